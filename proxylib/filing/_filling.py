"""The templates, filled from one run."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from proxylib.change import Snapshot
from proxylib.errors import InputError, suggest
from proxylib.exhibits import Result, Style, Table
from proxylib.filing._figures import LEVEL, Figures, Found
from proxylib.filing._layout import CHECKS, GRIDS, Grid, label_of
from proxylib.filing._risks import Risk, TemplateSettings
from proxylib.firm import GROUP

_NO_DISTRIBUTION = "A sum or difference of VaRs has no distribution."


class Reported(NamedTuple):
    """What a run found beside its headlines."""

    # By node.
    before_tax: Mapping[str, float]
    # By set of drivers: the group's stand-alone capital over the proxy's.
    corrections: Mapping[frozenset[str], float]


class Row(Result):
    table: str
    row: str
    label: str
    # By column. Those that are not known are left out.
    cells: dict[str, float]
    source: str


class Gap(Result):
    table: str
    row: str
    columns: list[str]
    reason: str


class Check(Result):
    check: str
    terms: str
    difference: float
    holds: bool


class Filing(Result):
    entity: str | None
    risks: dict[str, Risk]
    rows: list[Row]
    empty: list[Gap]
    checks: list[Check]

    def sheets(self) -> dict[str, list[Table]]:
        found: dict[str, list[Table]] = {}
        for grid in GRIDS:
            styles: dict[str, Style] = {"Item": "text", "Row": "text"}
            styles |= dict.fromkeys(grid.columns, "amount")
            own = (one for one in self.rows if one.table == grid.code)
            rows = [(one.label, one.row, *map(one.cells.get, grid.columns)) for one in own]
            names = [("", "", *grid.columns.values())] if grid.mean else []
            table = Table.of(f"{grid.code}: {grid.title}", styles, [*names, *rows])
            found.setdefault(grid.sheet, []).append(table)
        return found | {
            "Sources": [
                _texts(
                    "Where each figure came from",
                    ["Table", "Row", "Item", "Source"],
                    [(one.table, one.row, one.label, one.source) for one in self.rows if one.cells],
                ),
                _texts("The risk of each driver", ["Driver", "Risk"], list(self.risks.items())),
            ],
            "Empty cells": [
                _texts(
                    "Cells that are empty because the model does not give them",
                    ["Table", "Row", "Columns", "Reason"],
                    [(one.table, one.row, _span(one.columns), one.reason) for one in self.empty],
                )
            ],
            "Checks": [
                Table.of(
                    "Cross-checks",
                    {"Check": "text", "Holds": "text", "Difference": "amount", "Cells": "text"},
                    [
                        (c.check, "yes" if c.holds else "NO", c.difference, c.terms)
                        for c in self.checks
                    ],
                )
            ],
        }


def fill_templates(
    snapshot: Snapshot, reported: Reported, settings: TemplateSettings, entity: str | None = None
) -> Filing:
    entities = snapshot.firm.entities
    if entity is not None and entity not in entities:
        hint = suggest(entity, entities) if entities else "Its study has no [entities]."
        raise InputError(f'Run {snapshot.run_id} has no entity "{entity}". {hint}')
    if snapshot.level != LEVEL or snapshot.estimator == "tvar":
        measure = "TVaR" if snapshot.estimator == "tvar" else "VaR"
        raise InputError(
            f"The templates ask for the 99.5% VaR, and run {snapshot.run_id} has the "
            f"{100 * snapshot.level:g}% {measure}. Change [capital], and use `proxyflow aggregate`."
        )
    node, risks = entity or GROUP, settings.risks(snapshot.drivers)
    add_on = settings.add_ons.get(entity or "group")
    before_tax, corrections = reported.before_tax[node], reported.corrections
    found = Figures(snapshot, node, risks, before_tax, add_on, corrections).all()
    rows = [
        _row(grid, code, name, found[name]) for grid in GRIDS for code, name in grid.rows.items()
    ]
    return Filing(
        entity=entity, risks=risks, rows=rows, empty=list(_gaps(rows)), checks=list(_checks(rows))
    )


def _row(grid: Grid, code: str, name: str, found: Found) -> Row:
    values = [] if found.value is None else [found.value, *found.distribution]
    cells = dict(zip(grid.columns, values, strict=False))
    return Row(table=grid.code, row=code, label=label_of(name), cells=cells, source=found.source)


def _gaps(rows: list[Row]) -> Iterator[Gap]:
    columns = {grid.code: grid.columns for grid in GRIDS}
    for one in rows:
        if lacking := [column for column in columns[one.table] if column not in one.cells]:
            reason = _NO_DISTRIBUTION if one.cells else one.source
            yield Gap(table=one.table, row=one.row, columns=lacking, reason=reason)


def _checks(rows: list[Row]) -> Iterator[Check]:
    """A row's figure is its first column's, and on S.25.05 that of the first table."""
    cells = {f"{r.table[:7]}:{r.row}": next(iter(r.cells.values()), 0.0) for r in reversed(rows)}
    for check, terms in CHECKS.items():
        values = [cells[term[1:]] * (-1 if term[0] == "-" else 1) for term in terms.split()]
        holds = abs(sum(values)) <= 1e-9 * max(map(abs, values))
        yield Check(check=check, terms=terms, difference=0.0 if holds else sum(values), holds=holds)


def _texts(title: str, columns: list[str], rows: list[tuple[str, ...]]) -> Table:
    return Table.of(title, dict.fromkeys(columns, "text"), rows)


def _span(columns: list[str]) -> str:
    return columns[0] if len(columns) == 1 else f"{columns[0]} to {columns[-1]}"
