"""Instruments whose price is known in closed form, and whose payoff can be read from a path."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np

from proxylib.arrays import FloatArray
from proxylib.scenarios.esg._options import puts
from proxylib.scenarios.esg._paths import Paths
from proxylib.scenarios.esg._settings import Dynamics
from proxylib.scenarios.esg._start import Issuer, Start
from proxylib.scenarios.esg._swaptions import Swaps

_BONDS = {"risk-free": "", "inflation": "index-linked "}


class Instrument(NamedTuple):
    """It is sold or exercised in `year`, when a bond or a swap has `term` years to run."""

    kind: Literal["bond", "equity", "put", "payer", "receiver"]
    year: int
    term: int = 0
    strike: float = 0.0
    issuer: Issuer = "risk-free"

    def described(self) -> str:
        sold = f", sold in year {self.year}" if self.year else ", sold now"
        match self.kind:
            case "bond" if not self.year + self.term:
                return "Cash"
            case "bond":
                issuer = _BONDS.get(self.issuer, f"{self.issuer} ")
                return f"A {self.year + self.term}-year {issuer}bond" + sold * bool(self.term)
            case "equity":
                return "Equity" + sold
            case "put":
                return f"A {self.year}-year put at {self.strike:.3g}"
        return f"A {self.kind} swaption, {self.year} into {self.term} years at {self.strike:.2%}"


def payoffs(instruments: Sequence[Instrument], paths: Paths) -> FloatArray:
    """Discounted, by path and instrument."""
    found, bonds, holdings = np.empty((len(instruments), len(paths))), {}, {}

    def bond(step: int, term: int, issuer: Issuer = "risk-free") -> FloatArray:
        if (key := (step, term, issuer)) not in bonds:
            bonds[key] = paths.bond_at(*key) if term else np.ones(len(paths))
        return bonds[key]

    for row, (kind, year, term, strike, issuer) in enumerate(instruments):
        step = year * paths.model.steps_a_year
        if kind == "bond":
            if issuer not in holdings:
                holdings[issuer] = paths.held(issuer)
            paid = holdings[issuer][:, step] * bond(step, term, issuer)
        elif kind == "equity":
            paid = paths.equity[:, step]
        elif kind == "put":
            paid = np.maximum(strike - paths.equity[:, step], 0)
        else:
            swap = 1 - bond(step, term) - strike * sum(bond(step, t + 1) for t in range(term))
            paid = np.maximum(swap if kind == "payer" else -swap, 0)
        found[row] = paid * paths.discount[:, step]
    return found.T


def prices(instruments: Sequence[Instrument], model: Dynamics, start: Start) -> FloatArray:
    """By outer scenario and instrument."""
    columns = [
        _prices(list(some), model, start)
        for _, some in groupby(instruments, lambda one: (one.kind, one.year, one.issuer))
    ]
    return np.hstack([np.empty((len(start.rates), 0)), *columns])


def _prices(alike: Sequence[Instrument], model: Dynamics, start: Start) -> FloatArray:
    kind, year, *_, issuer = alike[0]
    terms, strikes = np.array([one.term for one in alike]), np.array([one.strike for one in alike])
    level = start.levels["equity"][:, None]
    if kind == "bond":
        return np.asarray(np.exp(start.log_prices(terms + float(year), issuer)))
    if kind == "equity":
        return np.tile(level, len(alike))
    if kind == "put":
        return level * puts(model, start, year, strikes * start.bond(year)[:, None] / level)
    swaps = Swaps(start, np.full(len(alike), float(year)), terms)
    scales = start.volatilities["rates"] / (model.rates.volatility or 1.0)
    unit = model.rates.model_copy(update={"volatility": model.rates.volatility or 1.0})
    found = swaps.prices(model.model_copy(update={"rates": unit}), strikes[None], scales)
    return np.asarray(found - (kind == "receiver") * swaps.annuities * (swaps.forwards - strikes))


def issuers_of(model: Dynamics) -> list[Issuer]:
    """Those whose bonds move otherwise than the risk-free ones, and those too."""
    own: list[Issuer] = ["corporate", "sovereign", "inflation"]
    return ["risk-free", *(n for n in own if n in model.random or getattr(model, n).driver)]


def options_on(
    model: Dynamics, base: Start, year: int, deviations: Sequence[float], tenors: Sequence[int]
) -> Iterator[Instrument]:
    """Puts and swaptions, struck so many standard deviations from the base's forward price."""
    if "equity" in model.random:
        spread = max(float(base.volatilities["equity"][0]), 0.02) * np.sqrt(year)
        for far in deviations:
            yield Instrument("put", year, 0, float(np.exp(far * spread) / base.bond(year)[0]))
    if "rates" in model.random and tenors:
        swaps = Swaps(base, np.full(len(tenors), float(year)), np.array(tenors))
        spreads = np.maximum(swaps.volatilities(model, np.ones(1))[0], 0.001) * np.sqrt(year)
        for far in deviations:
            for tenor, strike in zip(tenors, swaps.forwards[0] + far * spreads, strict=True):
                yield Instrument("payer" if far > 0 else "receiver", year, tenor, float(strike))
