"""What the internal model's risk margin is worked out from. `what-if` needs it with no flow."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from proxyflow.tasks.calibrate.inputs import Kept
from proxylib.capital import Estimator, RiskMargin, Terms
from proxylib.errors import InputError
from proxylib.firm import run_off
from proxylib.fitting import Proxy
from proxylib.monitoring import Move
from proxylib.scenarios import evenly
from proxylib.study import Study

_FOR_MARGIN = 1_000_000


def carriers_at_hand(study: Study, kept: Kept | None) -> pd.DataFrame:
    """The study's file's, or those that the heavy model gave the calibration."""
    if study.carriers is not None:
        return study.carriers
    if study.settings.carriers is None:
        return pd.DataFrame()
    if kept and kept.record.has_output("carriers"):
        carriers: pd.DataFrame = kept.record.stored(kept.store, "carriers").load()
        if set(study.settings.carriers.from_model) <= set(carriers):
            return carriers
    raise InputError(
        "carriers.from_model: the calibration in force has not these carriers. `proxyflow run` "
        "takes them from the heavy model's base run."
    )


@dataclass(frozen=True, eq=False)
class MarginTerms:
    """All that a study and a calibration settle about the internal model's risk margin."""

    blank: RiskMargin
    risks: list[list[str]]
    measure: tuple[float, Estimator]
    simulations: int

    @classmethod
    def of(
        cls, study: Study, date: datetime.date, levels: Mapping[str, float], carriers: pd.DataFrame
    ) -> "MarginTerms":
        settings, rules = study.settings, study.settings.chosen_rules
        assert settings.risk_margin and study.liquid
        risks = settings.risk_margin.by_carrier(settings.drivers, settings.firm)
        regimes = {day: rules.on(day) for day in (datetime.date.min, *rules.changes())}
        blank = RiskMargin(
            is_deducted=settings.risk_margin.deduct,
            firm=settings.firm,
            run_off=run_off(carriers, risks, "risk_margin.risks").tolist(),
            exposures={},
            terms=[
                Terms(
                    start=day, title=one.title, cost=one.risk_margin, curve=study.liquid.under(one)
                )
                for day, one in regimes.items()
            ],
            date=date,
            position=dict(Move.between(settings.drivers, {}, levels).shifts),
        )
        measure = settings.capital.level, settings.capital.estimator
        return cls(blank, list(risks.values()), measure, study.simulation_count)

    def margin(self, proxy: Proxy, simulations: Iterable[pd.DataFrame]) -> RiskMargin:
        sample = evenly(simulations, self.simulations, _FOR_MARGIN)
        return self.blank.measured(proxy, sample, self.risks, self.measure)


def has_margin(study: Study) -> bool:
    return bool(study.settings.risk_margin and study.settings.risk_margin.risks)
