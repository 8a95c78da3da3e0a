"""What lies behind the SCR: each driver alone, and each driver's and output's part of it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from proxylib.arrays import IntArray
from proxylib.capital._categories import Category, capital_alone, categories_of
from proxylib.capital._quantiles import Estimator, ordinal, weights_of
from proxylib.capital._standalone import standalone, unstated_noise
from proxylib.errors import listed
from proxylib.exhibits import Result, amount
from proxylib.firm import Books
from proxylib.fitting import Proxy
from proxylib.scenarios import evenly

_SAMPLE = 1_000_000
_MOST_IN_WINDOW = 2000
_STEP = 1e-4
# Heavy runs contradict a stand-alone figure if they move it by both of these shares.
_OF_ITS_OWN, _OF_THE_SCR = 0.05, 0.005


class Allocation(Result):
    standalone: dict[str, float]
    # Each of these adds up to the SCR.
    by_driver: dict[str, float]
    by_output: dict[str, float]
    # What the stand-alone figures add up to, less the SCR before tax.
    diversification: float
    biting: dict[str, float]
    smoothed: dict[str, float]
    # For each driver that heavy runs corrected: the proxy's figure, and what the runs leave open.
    standalone_by_proxy: dict[str, float] = Field(default_factory=dict)
    standalone_range: dict[str, tuple[float, float]] = Field(default_factory=dict)
    contradicted: list[str] = Field(default_factory=list)
    categories: dict[str, Category] = Field(default_factory=dict, exclude_if=lambda own: not own)

    def corrections(self) -> dict[str, float]:
        """Stand-alone capital over the proxy's, where heavy runs corrected it."""
        return {
            n: self.standalone[n] / own for n, own in self.standalone_by_proxy.items() if own > 0
        }

    def doubts(self) -> list[str]:
        pairs = (
            f"{name} ({amount(self.standalone[name])}, not "
            f"{amount(self.standalone_by_proxy[name])})"
            for name in self.contradicted
        )
        spans = [self.standalone_range[name] for name in self.contradicted]
        advice = (
            " Where a range is left, capital.standalone_runs = true narrows it."
            if any(high - low > _OF_ITS_OWN * abs(high) for low, high in spans)
            else ""
        )
        mixed = [
            path
            for path, one in self.categories.items()
            if set(one.drivers) & set(self.contradicted)
            and one.standalone == one.standalone_by_proxy
        ]
        if mixed:
            advice = (
                f" The stand-alone capital of {listed(mixed)} is still the proxy's: "
                "capital.standalone_runs = true checks those, and narrows any range that is left."
            )
        return [
            f"Heavy runs contradict the proxy's stand-alone capital of {listed(pairs)}. Theirs is "
            "reported. Distrust the proxy where such a driver moves alone, as in a "
            f"what-if.{advice}"
        ] * bool(self.contradicted)


def allocate(
    proxy: Proxy,
    simulations: Iterable[pd.DataFrame],
    losses: "pd.Series[float]",
    level: float,
    estimator: Estimator,
    scr: float,
    *,
    runs: pd.DataFrame | None = None,
    books: Books | None = None,
    corrections: Mapping[str, float] | None = None,
    before_tax: float | None = None,
) -> Allocation:
    """Euler's allocation is each part's mean loss in the simulations that set the SCR.

    `runs` are accurate heavy runs, of which those along an axis correct stand-alone capital.
    `corrections` has a factor for that of some categories, and `before_tax` is the SCR then.
    """
    count, drivers = len(losses), list(proxy.domain.drivers)
    near, books = weights_of("window", level, count), books or Books.single(proxy.weights, 0.0)
    ranked = losses.nlargest(len(near)).index
    parts = []

    def noted() -> Iterator[pd.DataFrame]:
        for block in simulations:
            parts.append(block[block.index.isin(ranked)])
            yield block

    stresses = evenly(noted(), count, _SAMPLE)
    worst = pd.concat(parts).loc[ranked]
    window = worst.iloc[setting_ranks(level, estimator, count)]
    window = window[:: -(-len(window) // _MOST_IN_WINDOW)]

    firm, outputs = books.firm, proxy.predict(window)
    shares = firm.reaching(books.own_losses(outputs))
    weights = {
        name: weight * shares[node]
        for node, own in firm.own_weights(proxy.weights).items()
        for name, weight in own.items()
    }
    base, each = proxy.at_base(), _parts(proxy, window, weights)
    by_driver = adding_up(_means(each), scr)
    untaxed = Books.of(firm, proxy.weights, base).before_tax()
    valued = proxy.domain.base().iloc[:0] if runs is None else runs
    noise = unstated_noise(proxy, valued)
    every = {
        name: standalone(proxy, untaxed, valued, stresses[name], (level, estimator), noise)
        for name in drivers
    }
    alone = {name: one.value for name, one in every.items()}
    corrected = {name: one for name, one in every.items() if one.value != one.by_proxy}
    together = cache(
        lambda *names: capital_alone(proxy, firm, stresses[list(names)], level, estimator)
    )
    found = {}
    for path, names in firm.drivers_by_category().items():
        best = (by_proxy := together(*names)) * (corrections or {}).get(path, 1.0)
        if len(names) == 1 and runs is not None:
            best = alone[names[0]] if names[0] in corrected else by_proxy
        found[path] = best, by_proxy
    return Allocation(
        categories=categories_of(firm, found, alone, by_driver, each),
        standalone=alone,
        standalone_by_proxy={name: one.by_proxy for name, one in corrected.items()},
        standalone_range={name: one.span for name, one in corrected.items()},
        contradicted=[
            name
            for name, one in corrected.items()
            if one.gap > max(_OF_ITS_OWN * abs(one.value), _OF_THE_SCR * abs(scr))
        ],
        by_driver=by_driver,
        by_output=adding_up(
            {n: float(np.mean(weights[n] * (base[n] - outputs[n]))) for n in proxy.weights}, scr
        ),
        diversification=sum(alone.values()) - (scr if before_tax is None else before_tax),
        biting=worst.iloc[ordinal(level, count) - 1].to_dict(),
        smoothed=worst.iloc[np.flatnonzero(near)].mean().to_dict(),
    )


def setting_ranks(level: float, estimator: Estimator, count: int) -> IntArray:
    """The places, from the worst, of the simulations that set the SCR."""
    return np.flatnonzero(weights_of("tvar" if estimator == "tvar" else "window", level, count))


def loss_by_driver(proxy: Proxy, window: pd.DataFrame) -> dict[str, float]:
    """Each one's mean part of the loss in these scenarios."""
    return _means(_parts(proxy, window, proxy.weights))


def _means(parts: pd.DataFrame) -> dict[str, float]:
    return {name: float(parts[name].mean()) for name in parts.columns}


def _parts(proxy: Proxy, window: pd.DataFrame, weights: Mapping[str, Any]) -> pd.DataFrame:
    """Each driver's stress times the loss's slope in it, averaged on the line from base.

    These add up to the loss (Aumann and Shapley), and share a cross-term among its drivers.
    `weights` has each output's weight, or its weight in each scenario.
    """
    nodes, along = np.polynomial.legendre.leggauss(6)
    on_line = pd.concat([window * (node + 1) / 2 for node in nodes], ignore_index=True)
    parts = []
    for place, name in enumerate(proxy.domain.drivers):
        step = _STEP * np.tile(window[name], len(nodes))
        moved = {n: f for n, f in proxy.functions.items() if n in weights and f.depends_on(place)}
        up, down = (
            replace(proxy, functions=moved).predict(
                on_line.assign(**{name: on_line[name] + side * step})
            )
            for side in (1, -1)
        )
        falls = np.zeros((len(nodes), len(window)))
        for output in moved:
            falls += weights[output] * (down[output] - up[output]).to_numpy().reshape(falls.shape)
        parts.append(along @ falls / (4 * _STEP))
    return pd.DataFrame(dict(zip(proxy.domain.drivers, parts, strict=True)))


def adding_up(parts: Mapping[str, float], scr: float) -> dict[str, float]:
    """The window's mean loss is not quite the SCR. The gap is shared by the parts' sizes."""
    total, size = sum(parts.values()), sum(map(abs, parts.values()))
    return {
        name: part + (scr - total) * (abs(part) / size if size else 1 / len(parts))
        for name, part in parts.items()
    }
