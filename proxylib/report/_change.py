"""The report of an analysis of change, and of the log of model changes."""

from collections.abc import Sequence

import numpy as np

from proxylib.change import CAUSES, Account, Analysis, Figures, LogEntry, ModelChangeSettings
from proxylib.exhibits import Chart, Style, Table, amount, share
from proxylib.report._document import Block, Document, Figure, Section, Text
from proxylib.report._waterfall import waterfall

_COLUMNS: dict[str, Style] = {"Own funds": "amount", "SCR": "amount", "Ratio, %": "points"}
_LOG: dict[str, Style] = {"Date": "text", "Run": "text", "Signed by": "text", "SCR": "amount"}
_LOG |= dict.fromkeys(["Ratio", "Size", "Since the last major change"], "share")
_LOG |= {"Verdict": "text"}
_SHAPLEY = (
    "Each cause has its Shapley value: its mean effect over every order in which the causes could "
    "be changed. Its parts are as in the usual order, and a last part makes up the difference."
)
_IN_ORDER = (
    "The causes are changed one at a time, in the order of the table, and each is measured with "
    "those above it changed already. Another order would share the same total differently."
)


def change_report(study: str, analysis: Analysis) -> Document:
    old, new, (first, second) = analysis.opening, analysis.closing, analysis.runs
    method = [
        _SHAPLEY if analysis.is_shapley else _IN_ORDER,
        "Every step uses the same random numbers, so a cause that did not change shows nothing. "
        "Dropped drivers are taken out first, and new ones are put in last. No heavy run was made.",
        *analysis.notes,
    ]
    entities = [
        Section(title=name, blocks=_blocks(one, told=True), is_folded=True)
        for name, one in analysis.entities.items()
    ]
    rows = [
        (name, *_cells(one.opening), *_cells(one.closing))
        for name, one in analysis.entities.items()
    ]
    columns = {
        f"{name} {when}": own for when in ("before", "after") for name, own in _COLUMNS.items()
    }
    each = Table.of("", {"Entity": "text", **columns}, rows)
    return Document(
        title=study,
        kind=f"Analysis of change, from {analysis.dates[0]} to {analysis.dates[1]}",
        figures=[
            Figure(label="Solvency ratio", value=_ratio(new), note=f"from {_ratio(old)}"),
            Figure(
                label="Own funds", value=amount(new.own_funds), note=f"from {amount(old.own_funds)}"
            ),
            Figure(label="SCR", value=amount(new.scr), note=f"from {amount(old.scr)}"),
        ],
        question="Why did it move?",
        status="warn" if analysis.warnings else "skipped",
        answer=" ".join([analysis.summary(), *analysis.sentences()]),
        asking="What is compared?",
        actions=[f"Run {first}, of {analysis.dates[0]}.", f"Run {second}, of {analysis.dates[1]}."],
        sections=[
            Section(title="The group" if entities else "The change", blocks=_blocks(analysis)),
            *([Section(title="Entities", blocks=[each], parts=entities)] if entities else []),
            Section(title="Method", blocks=[Text(text=text) for text in method]),
        ],
    )


def _ratio(figures: Figures) -> str:
    return "–" if figures.solvency_ratio is None else f"{figures.solvency_ratio:,.1%}"


def _cells(figures: Figures) -> tuple[float, float, float | None]:
    return figures.own_funds, figures.scr, figures.solvency_ratio


def _blocks(account: Account, *, told: bool = False) -> list[Block]:
    by_cause = Table.of(
        "By cause",
        {"Cause": "text", **_COLUMNS},
        [
            ("Opening", *_cells(account.opening)),
            *((CAUSES[one.cause][0], *_cells(one)) for one in account.changes),
            ("Closing", *_cells(account.closing)),
        ],
        "Own funds are the eligible ones, so they can move with the SCR.",
    )
    parts = [
        (CAUSES[c.cause][0], one.name, *_cells(one)) for c in account.changes for one in c.parts
    ]
    by_part = Table.of("Each step", {"Cause": "text", "Step": "text", **_COLUMNS}, parts)
    said = [Text(text=" ".join([account.summary(), *account.sentences()]))] * told
    style = {"is_whole": True, "like": account.like}
    tables = [one.model_copy(update=style) for one in (by_cause, by_part) if one.rows]
    return [*said, *_waterfalls(account), *tables]


def _waterfalls(account: Account) -> list[Chart]:
    moving = [one for one in account.changes if one.parts]
    names = ["Opening", *(CAUSES[one.cause][0] for one in moving), "Closing"]
    levels = np.cumsum(np.array([_cells(one) for one in (account.opening, *moving)], float), axis=0)
    charts = [
        waterfall("Own funds", names, levels[:, 0]),
        waterfall("SCR", names, levels[:, 1], good=-1),
    ]
    if np.isfinite(levels[:, 2]).all():
        ratio = waterfall("Solvency ratio", names, levels[:, 2], scale="share")
        charts.insert(0, ratio.model_copy(update={"wide": True}))
    return charts


def log_report(study: str, entries: Sequence[LogEntry], settings: ModelChangeSettings) -> Document:
    major = [one for one in entries if one.verdict.startswith("major")]
    limits = {"singly": settings.major, "cumulatively": settings.cumulative}
    stated = " or ".join(f"{share(limit)} {how}" for how, limit in limits.items() if limit)
    counted = ", ".join(CAUSES[cause][0].lower() for cause in settings.causes)
    table = Table.of(
        "Signed-off calibrations, oldest first",
        _LOG,
        [
            (
                *(str(one.date), one.run_id, one.by, one.headline.scr, one.headline.solvency_ratio),
                *(one.size, one.cumulative, one.verdict),
            )
            for one in entries
        ],
        f"Size is the effect on the SCR, as a share of the SCR before, of these causes: {counted}. "
        "Their effects are added without their signs, so that none offsets another.",
    )
    answer = f"A change is major at {stated}. " + (
        f"The last major one was signed off on {major[-1].at:%Y-%m-%d}."
        if major
        else "None has been so far."
    )
    return Document(
        title=study,
        kind="Log of model changes",
        figures=[
            Figure(label="Calibrations signed off", value=f"{len(entries):,}"),
            Figure(label="Major changes", value=f"{len(major):,}" if stated else "–"),
        ],
        question="Was any change major?",
        status="skipped" if not stated else "warn" if major else "pass",
        answer=answer if stated else "The study sets no threshold, so no change is judged.",
        actions=[f"See that the change in run {one.run_id} had its approval." for one in major]
        + ["Give your policy's thresholds in the study's [model_change]."] * (not stated),
        sections=[
            Section(
                title="The log",
                blocks=[table.model_copy(update={"is_whole": True})],
                parts=[_entry(one) for one in entries[1:]],
            )
        ],
    )


def _entry(entry: LogEntry) -> Section:
    effects = [(CAUSES[one.cause][0], *_cells(one)) for one in entry.changes if one.parts]
    table = Table.of("Its effect", {"Cause": "text", **_COLUMNS}, effects)
    signed = f"by {entry.by} on {entry.at:%Y-%m-%d}. {entry.comment}"
    changed = [[line] for line in entry.changed or ["Nothing in the study or its files."]]
    return Section(
        title=f"{entry.date}, run {entry.run_id}: {entry.verdict}",
        blocks=[
            Text(lead="Signed off", text=signed),
            *(Text(lead="Check:", text=warning) for warning in entry.warnings),
            Table.of("", {"What changed": "text"}, changed),
            table.model_copy(update={"like": (entry.headline.scr or 0) / 10 or None}),
        ],
    )
