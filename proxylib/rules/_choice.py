"""The study's [rules]: which regime holds on a date, and the figures that it changes in each."""

import datetime
import tomllib
from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Literal, Self, get_args

from pydantic import Field, ValidationError, model_validator

from proxylib.errors import suggest
from proxylib.explain import explain
from proxylib.rules._correlations import Direction, matrices
from proxylib.rules._regime import Name, Regime
from proxylib.settings import Settings

NEW_RULES = datetime.date(2027, 1, 30)
NAMES: tuple[Name, ...] = get_args(Name)
Choice = Literal["by-date", "2015", "2027", "uk"]


@cache
def _table(name: Name) -> dict[str, Any]:
    own = tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))
    return own if name == "2015" else _merged(_table("2015"), own)


def _merged(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    both = [key for key in new if isinstance(old.get(key), dict) and isinstance(new[key], dict)]
    return {**old, **new} | {key: _merged(old[key], new[key]) for key in both}


def _keys(table: Mapping[str, Any], start: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _keys(value, f"{start}{key}.")
        else:
            yield start + key, value


class Rules(Settings):
    regime: Choice = "by-date"
    # Whether the supervisor has given leave to phase in the extrapolation of 2027.
    phase_in: bool = False
    # By regime. A study writes each as [rules.2027].
    figures: dict[Name, dict[str, Any]] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _by_regime(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return {"regime": str(given)} if isinstance(given, str | int) else given
        own = {key: value for key, value in given.items() if key not in NAMES}
        if isinstance(own.get("regime"), int):
            own["regime"] = str(own["regime"])
        figures = {name: given[name] for name in NAMES if name in given}
        return own | {"figures": figures} if figures else own

    @model_validator(mode="after")
    def _each_table_holds(self) -> Self:
        for name in self.figures:
            try:
                regime = Regime.model_validate(_merged(_table(name), self.figures[name]))
            except ValidationError as error:
                raise ValueError(f"{name}.{explain(error, Regime)[0]}") from None
            known = _table(name)["shocks"]["sizes"]
            for key in sorted(regime.shocks.sizes.keys() - known):
                raise ValueError(f"{name}.shocks.sizes.{key}: unknown key. {suggest(key, known)}")
            for direction in get_args(Direction):
                matrices(direction, regime.correlation)
        return self

    @cached_property
    def _regimes(self) -> dict[Name, Regime]:
        return {
            name: Regime.model_validate(_merged(_table(name), self.figures.get(name, {})))
            for name in NAMES
        }

    def name_on(self, date: datetime.date) -> Name:
        if self.regime != "by-date":
            return self.regime
        return "2027" if date >= NEW_RULES else "2015"

    def on(self, date: datetime.date, name: Name | None = None) -> Regime:
        """Before 2027, a phase-in is at its start."""
        regime = self._regimes[name or self.name_on(date)]
        alphas = regime.curve.phase_in[max(date.year - NEW_RULES.year, 0) :] * self.phase_in
        if not alphas:
            return regime
        curve = regime.curve.model_copy(update={"alpha": alphas[0]})
        return regime.model_copy(update={"curve": curve})

    def changes(self) -> list[datetime.date]:
        """The days on which the regime differs from the day before's."""
        years = range(1, len(self._regimes["2027"].curve.phase_in) + 1)
        days = [NEW_RULES, *(datetime.date(NEW_RULES.year + year, 1, 1) for year in years)]
        return [day for day in days if self.on(day) != self.on(day - datetime.timedelta(days=1))]

    def own_figures(self, name: Name) -> dict[str, Any]:
        """Those that the study has changed, by their keys."""
        return dict(_keys(self.figures.get(name, {})))


@cache
def as_published(name: Name) -> Regime:
    return Rules().on(NEW_RULES, name)
