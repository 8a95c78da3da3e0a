"""A roll-forward against heavy runs at the new date (IFoA, sections 7.4.2 and 7.5)."""

import pandas as pd

from proxylib.exhibits import Result, amount
from proxylib.files import STANDARD_ERROR
from proxylib.fitting import own_funds
from proxylib.headline import Headline
from proxylib.monitoring._roll import Roll
from proxylib.validation import Evidence, Validation, validate


class BackTest(Result):
    validation: Validation
    # The heavy model's figure less the rolled one.
    own_funds_error: float
    scr_error: float
    true_up: float

    @property
    def error(self) -> float:
        return max(abs(self.own_funds_error), abs(self.scr_error))

    def headline(self, roll: Roll, scr: float) -> Headline:
        """Heavy runs at the new levels outweigh what the calibration found at the old ones."""
        carried, scr = roll.headline(scr), scr + roll.scr_overlay
        if self.true_up:
            basis = f"by the proxy plus the back-test's true-up of {amount(self.true_up, scr)}"
            return Headline.of(roll.own_funds, scr + self.true_up, f"{basis}, before tax")
        if self.scr_error <= (carried.scr or 0.0) - scr <= 0:
            return carried
        return Headline.of(roll.own_funds, scr, "by the proxy, back-tested, before tax")


def as_rolled(runs: pd.DataFrame, roll: Roll) -> pd.DataFrame:
    """Results of a heavy model that still holds the calibration's business, at today's volumes."""
    factors = roll.volumes | {name + STANDARD_ERROR: v for name, v in roll.volumes.items()}
    return runs * pd.Series([factors.get(name, 1.0) for name in runs.columns], runs.columns)


def back_test(roll: Roll, evidence: Evidence, *, model_has_overlays: bool) -> BackTest:
    assert evidence.base is not None
    validation = validate(evidence)
    figures = next(iter(validation.tests["scr_misestimation"].findings.values())).figures
    funds = roll.own_funds if model_has_overlays else roll.now.own_funds
    covered = roll.scr_overlay if model_has_overlays else 0.0
    return BackTest(
        validation=validation,
        own_funds_error=float(own_funds(evidence.base, evidence.proxy.weights)[0]) - funds,
        scr_error=figures["understatement"] - covered,
        # The second mean reaches past the 1 in 200, as the IFoA asks.
        true_up=max(
            0.0, figures["understatement"] - covered, figures["smoothed_average"] - covered
        ),
    )
