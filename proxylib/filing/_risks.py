"""The study's [templates]: which of the supervisor's risks each driver belongs to."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

from pydantic import Field, field_validator

from proxylib.errors import InputError, listed, suggest
from proxylib.firm import Firm
from proxylib.scenarios import Driver
from proxylib.settings import Number, Settings

Risk = Literal[
    "rates",
    "rate_volatility",
    "inflation",
    "equity",
    "equity_volatility",
    "property",
    "currency",
    "spread",
    "migration",
    "other_credit",
    "mortality",
    "longevity",
    "disability",
    "lapse",
    "expense",
    "revision",
    "catastrophe",
    "operational",
    "other",
]
MARKET: tuple[Risk, ...] = (
    *("rates", "rate_volatility", "inflation", "equity", "equity_volatility"),
    *("property", "currency", "spread", "migration"),
)
LIFE: tuple[Risk, ...] = (
    *("mortality", "longevity", "disability", "lapse", "expense", "revision", "catastrophe"),
)
_NAMES: dict[Risk, str] = {
    "rates": "rates rate interest interest_rate interest_rates",
    "rate_volatility": "rate_volatility interest_volatility interest_rate_volatility",
    "inflation": "inflation",
    "equity": "equity equities",
    "equity_volatility": "equity_volatility",
    "property": "property real_estate",
    "currency": "currency fx",
    "spread": "spread spreads credit_spread credit_spreads",
    "migration": "migration downgrade migration_and_default",
    "other_credit": "other_credit counterparty counterparty_default default",
    "mortality": "mortality",
    "longevity": "longevity",
    "disability": "disability morbidity disability_morbidity",
    "lapse": "lapse lapses mass_lapse persistency surrender",
    "expense": "expense expenses",
    "revision": "revision",
    "catastrophe": "catastrophe cat pandemic",
    "operational": "operational",
    "other": "other",
}
_USUAL = {name: risk for risk, names in _NAMES.items() for name in names.split()}
# Categories that only gather others. Under any other unknown one, "lapse" may not be life's.
_HEADINGS = {"market", "markets", "credit", "life", "health", "insurance", "underwriting"}
# A risk, and what a category within it may make of it.
_WITHIN: dict[tuple[Risk, str], Risk] = {
    ("rates", "volatility"): "rate_volatility",
    ("rates", "inflation"): "inflation",
    ("equity", "volatility"): "equity_volatility",
    ("mortality", "catastrophe"): "catastrophe",
}


class TemplateSettings(Settings):
    # By category or driver.
    rows: dict[str, Risk] = Field(default_factory=dict)
    # Those that the supervisor has set, by entity; "group" is the group's.
    add_ons: dict[str, Number] = Field(default_factory=dict)

    @field_validator("rows", mode="before")
    @classmethod
    def _paths(cls, given: Any) -> Any:
        """TOML reads an unquoted market.equity as a table within a table."""
        return dict(_flattened(given)) if isinstance(given, dict) else given

    def check(self, drivers: Mapping[str, Driver], firm: Firm) -> None:
        known = [*firm.drivers_by_category(), *drivers]
        for name in [name for name in self.rows if name not in known]:
            raise ValueError(
                f'templates.rows: there is no category or driver "{name}". {suggest(name, known)}'
            )
        known = ["group", *firm.entities]
        for name in [name for name in self.add_ons if name not in known]:
            raise ValueError(f'templates.add_ons: there is no "{name}". {suggest(name, known)}')

    def risk_of(self, driver: str, category: str | None) -> Risk | None:
        """By the driver's own row, its nearest category's, or else the usual names."""
        names = category.split(".") if category else []
        for key in (driver, *(".".join(names[:depth]) for depth in range(len(names), 0, -1))):
            if key in self.rows:
                return self.rows[key]
        return _usual(names) if names else _usual([driver]) or _usual(driver.split("_"))

    def risks(self, drivers: Mapping[str, Driver]) -> dict[str, Risk]:
        found = {name: self.risk_of(name, one.category) for name, one in drivers.items()}
        if lacking := [drivers[name].category or name for name, risk in found.items() if not risk]:
            raise InputError(
                f"The templates have no row for {listed(dict.fromkeys(lacking), 20)}. Give each "
                f'one under [templates.rows] in the study, like "{lacking[0]}" = "other". The rows '
                f"are {', '.join(_NAMES)}."
            )
        return {name: risk for name, risk in found.items() if risk}


def _flattened(table: Mapping[str, Any], path: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{path}{key}.")
        else:
            yield path + key, value


def _usual(path: Sequence[str]) -> Risk | None:
    names = [re.sub(r"[\W_]+", "_", name.casefold()).removesuffix("_risk") for name in path]
    names = [re.sub(r"(^|_)vol$", r"\1volatility", name) for name in names]
    first = next((at for at, name in enumerate(names) if name not in _HEADINGS), None)
    if first is None or (risk := _USUAL.get(names[first])) is None:
        return None
    if names[first] == "default" and first:
        return "migration"
    if risk == "other" and first:
        return None
    if risk == "inflation" and not set(names[:first]) <= {"market", "markets"}:
        return None
    for name in names[first + 1 :]:
        risk = _WITHIN.get((risk, _USUAL.get(name, name)), risk)
    return risk
