"""The study's [carriers] and [risk_margin]."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from proxylib.arrays import FloatArray
from proxylib.errors import InputError, suggest
from proxylib.files import ReadOptions
from proxylib.firm._firm import Firm
from proxylib.settings import Count, Settings

MOST_YEARS = 150
# A carrier that ends above this share of its start has been cut short.
_RUN_OFF = 0.05


class CarrierSettings(ReadOptions):
    file: str | None = None
    # For each of these the heavy model gives columns like `in_force_0`, up to that of `years`.
    from_model: list[str] = Field(default_factory=list)
    years: Count | None = Field(None, ge=1, lt=MOST_YEARS)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.file) == bool(self.from_model):
            raise ValueError('give either a file, or from_model = ["NAME", …].')
        if bool(self.from_model) != bool(self.years):
            raise ValueError("from_model and years go together.")
        return self

    @property
    def columns(self) -> list[str]:
        return [f"{n}_{year}" for n in self.from_model for year in range((self.years or 0) + 1)]

    def table(self, results: pd.DataFrame) -> pd.DataFrame:
        """From the heavy model's results in one scenario."""
        values = results[self.columns].to_numpy().reshape(len(self.from_model), -1)
        return pd.DataFrame(values.T, columns=self.from_model).rename_axis("year")


def run_off(carriers: pd.DataFrame, names: Iterable[str], key: str) -> FloatArray:
    """Each as a share of its start, by year and carrier. `key` is where the study names them."""
    names = list(names)
    for name in names:
        if name not in carriers:
            raise InputError(
                f'{key}: there is no carrier "{name}". {suggest(name, carriers.columns)}'
            )
        if not carriers[name].iloc[0]:
            raise InputError(f'{key}: the carrier "{name}" is 0 in year 0, so has no run-off.')
        for year in carriers.index[carriers[name] * carriers[name].iloc[0] < 0]:
            raise InputError(f'{key}: the carrier "{name}" changes its sign in year {year}.')
    if len(carriers) > MOST_YEARS:
        raise InputError(f"carriers: there are {len(carriers)} years. The most is {MOST_YEARS}.")
    own = carriers[names].to_numpy(np.float64)
    return np.asarray(own / own[0])


class MarginSettings(Settings):
    # Whether it is taken off own funds: the heavy model's may be net of it already.
    deduct: bool = False
    # The carrier of each risk that cannot be hedged: the internal model's, by driver or category;
    # and the Standard Formula's, by module or part.
    risks: dict[str, str] = Field(default_factory=dict)
    modules: dict[str, str] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _some_risk(self) -> Self:
        if not (self.risks or self.modules):
            raise ValueError('give risks, like { longevity = "annuities" }, or modules.')
        return self

    def by_carrier(self, drivers: Iterable[str], firm: Firm) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for driver, carrier in by_driver(self.risks, drivers, firm, "risk_margin.risks").items():
            found.setdefault(carrier, []).append(driver)
        return found

    def doubts(self, carriers: pd.DataFrame) -> Iterator[str]:
        for key in ("risks", "modules"):
            names = list(dict.fromkeys(getattr(self, key).values()))
            left = run_off(carriers, names, f"risk_margin.{key}")[-1]
            for name, share in zip(names, left, strict=True):
                if share > _RUN_OFF:
                    yield (
                        f'The carrier "{name}" ends in year {len(carriers) - 1} at {share:.0%} of '
                        "its start. The risk margin has nothing for later years."
                    )


def by_driver(
    given: Mapping[str, str], drivers: Iterable[str], firm: Firm, key: str
) -> dict[str, str]:
    """What is given by driver or by category, for each driver. The narrower counts."""
    names = list(drivers)
    members = firm.drivers_by_category() | {name: [name] for name in names}
    for name in [name for name in given if name not in members]:
        raise ValueError(f'{key}: "{name}" is no driver or category. {suggest(name, members)}')
    widest = sorted(given, key=lambda name: (name in names, name.count(".")))
    found = {driver: given[name] for name in widest for driver in members[name]}
    return {name: found[name] for name in names if name in found}
