"""The report of a review."""

from collections import Counter
from collections.abc import Sequence

from proxylib.capital import Capital
from proxylib.exhibits import Table
from proxylib.headline import Headline
from proxylib.report._capital import capital_figures
from proxylib.report._document import Block, Document, Figure, Section, Status, Text
from proxylib.review import Part

# A part's kind and title, and the part itself or the reason that it did not run.
Entry = tuple[str, str, Part | str]

_GOVERNANCE = "It is the firm's to show: no calculation can."
# Article 124 is the Directive's, and the others are of Regulation 2015/35.
_REQUIREMENTS: list[tuple[str, str, list[str] | str]] = [
    (
        "124",
        "A regular cycle of validation",
        "The store's runs give the dates; the cycle is the firm's.",
    ),
    ("124", "Results tested against experience", ["back-test", "attribution"]),
    (
        "124",
        "A statistical process that supports the capital figure",
        ["proxy", "convergence", "aggregation"],
    ),
    (
        "124",
        "The forecast distribution tested on losses and new data",
        ["back-test", "calibration", "scenarios"],
    ),
    ("124", "Stability, and sensitivity to key assumptions", ["convergence", "sensitivity"]),
    (
        "124",
        "Data that are accurate, complete and appropriate",
        "Files are checked as they are read, and kept. Whether they suit is not tested.",
    ),
    (
        "241(1)",
        "Every part of the model is covered",
        ["proxy", "calibration", "experts", "aggregation", "reserve-risk", "reserve-methods"],
    ),
    ("241(2)", "Validators are independent of the model's builders", _GOVERNANCE),
    ("241(3)", "Methods, frequency, owners and escalation are specified", _GOVERNANCE),
    (
        "242(1)",
        "Results and assumptions tested yearly, singly and in aggregate",
        ["calibration", "back-test", "attribution", "outputs"],
    ),
    ("242(2)", "Profit and loss attribution set against the modelled risks", ["attribution"]),
    ("242(3)", "Current techniques, and an understanding of the theory", _GOVERNANCE),
    ("242(4)", "Sensitivities to key assumptions are explained", ["sensitivity"]),
    (
        "242(4)",
        "Those include future management actions",
        "They are inside the heavy model. Calibrate with other settings, and compare by "
        "proxyflow diff.",
    ),
    ("242(5)", "The same inputs give stable outputs", ["convergence"]),
    ("242(6)", "A reverse stress test finds the likeliest threats", ["reverse-stress", "ruin"]),
]


def review_report(
    name: str,
    capital: Capital | None,
    headline: Headline | None,
    entries: Sequence[Entry],
    *,
    synthetic: bool,
) -> Document:
    parts = [part for _, _, part in entries if isinstance(part, Part)]
    counts = Counter(_status(part) for _, _, part in entries)
    findings = [f for part in parts for f in part.findings]
    doubts = [d for part in parts for d in part.doubts]
    answer = (
        f"No: {counts['fail']} of its parts fail."
        if findings
        else "Nothing that was tested says otherwise."
    )
    answer += f" Of {len(entries)} parts, {counts['skipped']} lack their inputs." * bool(
        counts["skipped"]
    )
    answer += (
        " The experience is synthetic, so this shows the method and is no evidence." * synthetic
    )
    return Document(
        title=name,
        kind="Review of the internal model",
        figures=[
            *(capital_figures(headline, capital) if capital and headline else []),
            Figure(label="Parts run", value=f"{len(parts)} of {len(entries)}"),
        ],
        question="Does the model match the world?",
        status="fail" if findings else "warn" if doubts or counts["skipped"] else "pass",
        answer=answer,
        actions=[*findings, *doubts] or ["Nothing."],
        overview=Table.of(
            "",
            {"Part": "text", "Status": "status", "Found": "text"},
            [
                (
                    title,
                    _status(part),
                    part.summary if isinstance(part, Part) else f"Not run. {part}",
                )
                for _, title, part in entries
            ],
        ),
        sections=[
            _requirements(entries),
            *(
                _section(title, part)
                for _, title, part in entries
                if isinstance(part, Part) and part.exhibits
            ),
        ],
    )


def _status(part: Part | str) -> Status:
    return part.status if isinstance(part, Part) else "skipped"


def _section(title: str, part: Part) -> Section:
    blocks: list[Block] = [
        Text(text=part.summary),
        *(Text(lead="To do:", text=line) for line in (*part.findings, *part.doubts)),
        *part.exhibits,
    ]
    if part.for_study:
        blocks.append(Text(lead="For a study:", text=part.for_study, is_code=True))
    return Section(title=title, status=part.status, blocks=blocks)


def _requirements(entries: Sequence[Entry]) -> Section:
    rows = []
    for article, requirement, kinds in _REQUIREMENTS:
        own = (
            []
            if isinstance(kinds, str)
            else [(title, _status(part)) for kind, title, part in entries if kind in kinds]
        )
        shown, lacking = (
            [title for title, status in own if (status == "skipped") == absent]
            for absent in (False, True)
        )
        statuses = {status for _, status in own}
        status = (
            "skipped"
            if not shown
            else "fail"
            if "fail" in statuses
            else "pass"
            if statuses == {"pass"}
            else "warn"
        )
        absence = kinds if isinstance(kinds, str) else "; ".join(lacking)
        rows.append(
            (
                f"Article {article}: {requirement}",
                "absent" if status == "skipped" else status,
                "; ".join(shown),
                absence,
            )
        )
    columns = {"Requirement": "text", "Status": "status", "Evidence": "text", "Lacking": "text"}
    note = "Article 124 is of Directive 2009/138/EC, and the others are of Regulation 2015/35."
    return Section(title="Requirements and evidence", blocks=[Table.of("", columns, rows, note)])  # type: ignore[arg-type]
