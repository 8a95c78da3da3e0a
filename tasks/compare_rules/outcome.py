"""What the comparison found."""

import datetime
from typing import NamedTuple

from proxyflow.tasks.outcome import ForReport, Outcome, Perhaps, Rows
from proxylib import report
from proxylib.change import Bridge
from proxylib.exhibits import amount
from proxylib.monitoring.standard_formula import Assessment


class Evidence(NamedTuple):
    titles: tuple[str, str]
    formula: tuple[Assessment, Assessment] | None
    # Each regime's spot rates, if the study has a curve.
    curves: list[list[float]]


class RulesCompared(Outcome):
    date: datetime.date
    rules: tuple[str, str]
    standard_formula: Perhaps[Bridge] = None
    internal_model: Perhaps[Bridge] = None
    evidence: ForReport[Evidence] = None

    @property
    def bridges(self) -> dict[str, Bridge]:
        both = {"Standard Formula": self.standard_formula, "Internal model": self.internal_model}
        return {name: bridge for name, bridge in both.items() if bridge}

    def rows(self) -> Rows:
        for name, bridge in self.bridges.items():
            yield name, ""
            for rules, one in zip(self.rules, (bridge.old, bridge.new), strict=True):
                ratio = "no ratio" if one.solvency_ratio is None else f"{one.solvency_ratio:,.1%}"
                funds, scr = amount(one.own_funds or 0), amount(one.scr or 0)
                yield f"  Under {rules}", f"{ratio}: own funds {funds}, SCR {scr}"
            for change in bridge.changes:
                points = f"{100 * (change.solvency_ratio or 0):+z.1f} points"
                yield f"    {change.cause.replace('_', ' ')}", points

    def report(self, study: str) -> report.Document:
        assert self.evidence
        titles, formula, curves = self.evidence
        return report.rules_report(study, self.date, titles, self.bridges, formula, curves)
