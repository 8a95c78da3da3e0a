"""`explain` and `change-log`: why the figures moved."""

from argparse import Namespace
from pathlib import Path

from proxyflow.cli._files import warned, writable
from proxyflow.cli._reply import Reply
from proxyflow.tasks.briefing.changes import explained, logged
from proxyflow.tasks.briefing.templates import doubts_on
from proxyflow.tasks.store import Store, find_run
from proxylib import report
from proxylib.change import CAUSES, Account, Figures
from proxylib.errors import StoreError
from proxylib.exhibits import amount, columns, shown
from proxylib.study import read_settings


def explain(options: Namespace) -> Reply:
    store, pages = Store(options.store).open(), _pages(options)
    first, second = (find_run(store, wanted) for wanted in options.runs)
    found = explained(store, first, second, options.shapley)
    warnings = [*doubts_on(store, first), *doubts_on(store, second), *found.warnings]
    warnings = list(dict.fromkeys(warnings))
    byline = f"From run {first.run_id} to run {second.run_id}"
    stamp = report.Stamp(byline=byline, warnings=warnings)
    document = report.change_report(second.study, found)
    name = second.path(f"{'shapley' if options.shapley else 'explain'}-{first.run_id}")
    places = _written(document, stamp, pages, store, name)
    data = found.model_dump(mode="json") | {"sentences": found.sentences(), "warnings": warnings}
    order = "by Shapley's values" if found.is_shapley else "in this order"
    lines = [f"{byline}, {order}:", _table(found), "", found.summary(), *found.sentences()]
    warned(warnings)
    return Reply(data | places, "\n".join([*lines, *_named(places)]))


def change_log(options: Namespace) -> Reply:
    store, pages = Store(options.store).open(), _pages(options)
    settings = read_settings(options.study)
    entries = logged(store, settings)
    document = report.log_report(settings.name, entries, settings.model_change)
    stamp, name = report.Stamp(byline=f"From {store.url}"), f"runs/{entries[-1].run_id}/change-log"
    places = _written(document, stamp, pages, store, name)
    rows = [
        (
            *(one.date, one.run_id, one.by, shown(one.headline.scr, "amount")),
            *(shown(one.size, "share"), shown(one.cumulative, "share"), one.verdict),
        )
        for one in entries
    ]
    table = columns([("DATE", "RUN", "SIGNED BY", "SCR", "SIZE", "CUMULATIVE", "VERDICT"), *rows])
    data = {"study": settings.name, "log": [one.model_dump(mode="json") for one in entries]}
    return Reply(data | places, "\n".join([table, document.answer, *_named(places)]))


def _pages(options: Namespace) -> list[Path]:
    return [writable(options.report + ending) for ending in ("", ".xlsx") if options.report]


def _written(
    document: report.Document, stamp: report.Stamp, pages: list[Path], store: Store, name: str
) -> dict[str, str | None]:
    """To the files that were named, or else beside the run in the store."""
    document = report.drawn(document)
    forms = report.to_html(document, stamp).encode(), report.to_workbook(document, stamp)
    for page, content in zip(pages, forms, strict=False):
        page.write_bytes(content)
    if pages:
        return {"report": str(pages[0]), "workbook": str(pages[1])}
    try:
        for ending, content in zip((".html", ".xlsx"), forms, strict=True):
            store.write(name + ending, content)
    except StoreError as error:
        warned([f"{error} For the report, name a file with --report."])
        return {"report": None, "workbook": None}
    return {"report": store.location(f"{name}.html"), "workbook": store.location(f"{name}.xlsx")}


def _named(places: dict[str, str | None]) -> list[str]:
    return [f"{kind.capitalize()}: {place}" for kind, place in places.items() if place]


def _table(account: Account) -> str:
    def cells(one: Figures, *, is_change: bool = True) -> list[str]:
        like, ratio = account.like, one.solvency_ratio
        texts = [amount(one.own_funds, like), amount(one.scr, like)]
        if is_change:
            return [*texts, "" if ratio is None else f"{100 * ratio:+z,.1f}"]
        return [*texts, "" if ratio is None else f"{ratio:,.1%}"]

    rows = [
        ["", "OWN FUNDS", "SCR", "RATIO"],
        ["Opening", *cells(account.opening, is_change=False)],
    ]
    for effect in account.changes:
        rows.append([CAUSES[effect.cause][0], *cells(effect)])
        rows += [[f"  {part.name}", *cells(part)] for part in effect.parts]
    rows.append(["Closing", *cells(account.closing, is_change=False)])
    return columns([(row[0], *(cell.rjust(10) for cell in row[1:])) for row in rows], "  ")
