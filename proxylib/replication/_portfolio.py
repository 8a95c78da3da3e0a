"""A replicating portfolio, by matching present values path by path.

A holding's units may be a polynomial in the stresses. That is how a risk which no market trades
comes in, and how cash takes up what no instrument explains.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from pydantic import Field

from proxylib.arrays import FloatArray
from proxylib.domain import Domain
from proxylib.exhibits import Result, amount, share
from proxylib.fitting import FitSettings, Proxy, design_matrix, fit
from proxylib.replication._matching import Match, Matched
from proxylib.replication._pooled import Nested
from proxylib.scenarios import sobol
from proxylib.scenarios.esg import Esg, Instrument, issuers_of, options_on, payoffs, prices
from proxylib.streams import stream

METHOD = "replicating-portfolio"
_YEARS = (1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50, 75, 100)
_STRIKES, _TENORS = np.arange(-3, 2.1, 0.5).tolist(), (5, 10)
_USUAL_MOST, _SCENARIOS_A_HOLDING = 30, 10
_CASH = Instrument("bond", 0)
_PRICED, _BLOCK = 8192, 1024
_CARRIER = FitSettings(
    method="adaptive", criterion="bic", max_order=10, max_degree=10, max_terms=400
)


class Portfolio(Result):
    """Of one output. Its value is the sum of units × term × price, over its holdings."""

    instruments: list[Instrument]
    terms: list[list[int]]
    units: list[float]
    # The share of the results' variance that it explains, path by path.
    matched: float

    def value(self, esg: Esg, stresses: pd.DataFrame, points: FloatArray) -> FloatArray:
        distinct = sorted(set(self.instruments))
        places = [distinct.index(one) for one in self.instruments]
        found = [
            prices(distinct, esg.model, esg.start(stresses.iloc[first : first + _BLOCK]))
            for first in range(0, len(stresses), _BLOCK)
        ]
        terms = design_matrix(points, np.array(self.terms))
        return np.asarray((np.vstack(found)[:, places] * terms) @ self.units)

    def held(self, esg: Esg, stresses: pd.DataFrame, point: FloatArray) -> pd.DataFrame:
        """Each instrument's units and price in one scenario."""
        table = {
            "units": design_matrix(point, np.array(self.terms))[0] * self.units,
            "price": prices(self.instruments, esg.model, esg.start(stresses))[0],
        }
        names = [one.described() for one in self.instruments]
        by_name = pd.DataFrame(table, names).groupby(level=0, sort=False)
        return by_name.agg({"units": "sum", "price": "first"})


class Portfolios(Result):
    """By output."""

    chosen: dict[str, Portfolio]
    # Each holding in the base: its name, units and price.
    holdings: dict[str, list[tuple[str, float, float]]]
    # The error in each fitting scenario, when that alone is left out.
    left_out: dict[str, list[float]]
    # Those that other judgements give, by description.
    rivals: dict[str, dict[str, Portfolio]] = Field(default_factory=dict)


def portfolios_of(
    nested: Nested,
    scenarios: pd.DataFrame,
    results: pd.DataFrame,
    domain: Domain,
    settings: FitSettings,
) -> Portfolios:
    """`results` has each output's mean over the scenario's paths."""
    esg, points = nested.esg, np.ascontiguousarray(domain.scale(scenarios))
    candidates = [_CASH, *sorted(set(_candidates(esg)) - {_CASH})]
    paid = nested.means(scenarios, partial(payoffs, candidates))
    most = min(settings.max_terms or _USUAL_MOST, max(1, len(points) // _SCENARIOS_A_HOLDING))
    is_market = np.array([name in esg.drivers for name in domain.drivers])
    base, every = domain.base(), np.arange(len(candidates))
    found = Portfolios(chosen={}, holdings={}, left_out={})
    for name in results.columns:
        match = Match(paid, points, results[name].to_numpy(), is_market, settings.remainder)
        match = match.weighted(every, most)
        best = match.best(every, most)
        found.chosen[name], errors = _portfolio(candidates, best), best.left_out
        found.left_out[name] = errors.tolist()
        held = found.chosen[name].held(esg, nested.composed(base), domain.scale(base))
        found.holdings[name] = list(held.itertuples(name=None))
        used = [candidates.index(one) for one in set(found.chosen[name].instruments) - {_CASH}]
        others = {
            "Half as many instruments": (every, max(1, len(used) // 2)),
            "Other instruments": (np.setdiff1d(every, used), most),
        }
        for label, choice in others.items():
            found.rivals.setdefault(label, {})[name] = _portfolio(candidates, match.best(*choice))
    return found


def _portfolio(candidates: Sequence[Instrument], found: Matched) -> Portfolio:
    return Portfolio(
        instruments=[candidates[at] for at, _ in found.holdings],
        terms=[list(powers) for _, powers in found.holdings],
        units=found.units.tolist(),
        matched=found.explained,
    )


def _candidates(esg: Esg) -> Iterator[Instrument]:
    model, base = esg.model, esg.start(pd.DataFrame(index=[0]))
    yield Instrument("equity", 0)
    for year in {model.years, *(year for year in _YEARS if year < model.years)}:
        yield Instrument("equity", year)
        for issuer in issuers_of(model):
            yield Instrument("bond", year, issuer=issuer)
            yield Instrument("bond", 0, year, issuer=issuer)
            yield Instrument("bond", year, _TENORS[-1], issuer=issuer)
        yield from options_on(model, base, year, _STRIKES, ())
        yield from options_on(model, base, year, (-2, -1, 0, 1, 2), _TENORS)


def as_proxy(
    nested: Nested,
    portfolios: Mapping[str, Portfolio],
    domain: Domain,
    weights: Mapping[str, float],
    count: int = _PRICED,
) -> Proxy:
    """A polynomial through the closed-form values, which is far quicker and goes anywhere."""
    scenarios = sobol(domain, count + count // 8, stream(1, "pricing"))
    points, functions = np.ascontiguousarray(domain.scale(scenarios)), {}
    for name, own in portfolios.items():
        values = own.value(nested.esg, nested.composed(scenarios), points)
        table = pd.DataFrame({name: values}, scenarios.index)
        function = fit(scenarios[:count], table[:count], _CARRIER, domain=domain).functions[name]
        error = np.sqrt(np.mean((function(points[count:]) - values[count:]) ** 2))
        note = (
            f"It is the value of {len(set(own.instruments))} instruments, which match "
            f"{share(own.matched)} of the results' variance path by path. The polynomial follows "
            f"their closed-form prices with an RMSE of {amount(error, values.std() / 100)}."
        )
        functions[name] = replace(function, method=METHOD, notes=(note,))
    return Proxy(domain, functions, weights)


def rival_proxies(
    nested: Nested, found: Portfolios, domain: Domain, weights: Mapping[str, float]
) -> dict[str, Proxy]:
    return {
        label: as_proxy(nested, own, domain, weights, _PRICED // 2)
        for label, own in found.rivals.items()
    }
