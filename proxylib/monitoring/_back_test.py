"""A roll-forward against heavy runs at the new date (IFoA, sections 7.4.2 and 7.5)."""

from collections.abc import Mapping

import pandas as pd
from pydantic import Field

from proxylib.exhibits import Result, amount
from proxylib.files import STANDARD_ERROR
from proxylib.firm import GROUP
from proxylib.fitting import own_funds
from proxylib.headline import Best, Headline, headlines
from proxylib.monitoring._roll import Roll
from proxylib.validation import Evidence, Validation, validate


class BackTest(Result):
    validation: Validation
    # The heavy model's figure less the rolled one.
    own_funds_error: float
    scr_error: float
    true_up: float
    # Those last two, for each entity.
    entities: dict[str, tuple[float, float]] = Field(default_factory=dict)

    @property
    def error(self) -> float:
        return max(abs(self.own_funds_error), abs(self.scr_error))

    def headlines(self, roll: Roll, scrs: Mapping[str, float]) -> dict[str, Headline]:
        """Heavy runs at the new levels outweigh what the calibration found at the old ones."""
        found = roll.carried(scrs)
        for node, (error, true_up) in {
            GROUP: (self.scr_error, self.true_up),
            **self.entities,
        }.items():
            scr = scrs[node] + roll.scr_overlay * (node == GROUP)
            if true_up:
                how = f"by the proxy plus the back-test's true-up of {amount(true_up, scr)}"
                found[node] = Best(scr + true_up, how)
            elif roll.calibration.caveat or not error <= found[node].scr - scr <= 0:
                found[node] = Best(scr, "by the proxy, back-tested")
        return headlines(roll.firm, roll.closing.opening, found, roll.closing.margins)


def final_headlines(
    roll: Roll, scrs: Mapping[str, float], tested: BackTest | None
) -> dict[str, Headline]:
    return tested.headlines(roll, scrs) if tested else roll.headlines(scrs)


def as_rolled(runs: pd.DataFrame, roll: Roll) -> pd.DataFrame:
    """Results of a heavy model that still holds the calibration's business, at today's volumes."""
    factors = roll.volumes | {name + STANDARD_ERROR: v for name, v in roll.volumes.items()}
    return runs * pd.Series([factors.get(name, 1.0) for name in runs.columns], runs.columns)


def back_test(roll: Roll, evidence: Evidence, *, model_has_overlays: bool) -> BackTest:
    assert evidence.base is not None
    validation = validate(evidence)
    funds = roll.own_funds if model_has_overlays else roll.now.own_funds

    def errors(node: str) -> tuple[float, float]:
        figures = validation.around(node).figures
        covered = roll.scr_overlay if model_has_overlays and node == GROUP else 0.0
        error = figures["understatement"] - covered
        # The second mean reaches past the 1 in 200, as the IFoA asks.
        return error, max(0.0, error, figures["smoothed_average"] - covered)

    scr_error, true_up = errors(GROUP)
    return BackTest(
        validation=validation,
        own_funds_error=float(own_funds(evidence.base, evidence.proxy.weights)[0]) - funds,
        scr_error=scr_error,
        true_up=true_up,
        entities={name: errors(name) for name in evidence.entities},
    )
