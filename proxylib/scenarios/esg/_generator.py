"""From outer scenarios to inner paths, a bounded number at a time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from proxylib.arrays import FloatArray, IntArray
from proxylib.exhibits import Result
from proxylib.rules import CURVE_SHOCK, Basis, Curve, as_published
from proxylib.scenarios.esg._heston import draws, heston_walk
from proxylib.scenarios.esg._market import Market
from proxylib.scenarios.esg._noise import decayed, states_of, transition, walk
from proxylib.scenarios.esg._paths import Paths
from proxylib.scenarios.esg._settings import FACTORS, Dynamics, Factor, Motion
from proxylib.scenarios.esg._start import Start
from proxylib.scenarios.esg._vendor import Trials, VendorPaths
from proxylib.streams import number_of, stream

# Paths times steps in one block: few enough to stay in cache.
_BLOCK_VALUES = 120_000
# Of calibration and of reading a file. To change it costs users their heavy results.
_EDITION = 1
_TERMS_SHOWN = (1, 5, 10, 20)
# A column that scenarios may have beside the drivers. Those with one number in it share their
# random numbers.
INNER_SEED = "inner_seed"


def _plain(ultimate: float, alpha: float) -> Basis:
    return Basis(ultimate=ultimate, alpha=alpha, interest=as_published("2015").interest)


class Esg(Result):
    """All that is needed to make any scenario's paths again."""

    seed: int
    model: Dynamics
    terms: list[float]
    rates: list[float]
    ultimate: float
    alpha: float
    shapes: dict[str, list[float]]
    # For each driver used: whether its stress is relative, and its base.
    drivers: dict[str, tuple[bool, float | None]]
    # None for Smith-Wilson and the shocks of 2015 alone, so that such paths keep their identity.
    basis: Basis | None = Field(None, exclude_if=lambda basis: basis is None)
    market: Market | None = Field(None, exclude_if=lambda market: market is None)
    trials: Trials | None = Field(None, exclude_if=lambda trials: trials is None)
    # Once it is calibrated, the digest of what it was calibrated from.
    recipe: str | None = Field(None, exclude_if=lambda recipe: recipe is None)

    @property
    def digest(self) -> object:
        """Heavy results are known by the quotes, since an optimiser's last digits vary."""
        if self.recipe:
            return [self.recipe, self.model.measure, _EDITION]
        return self.model_dump(mode="json")

    @property
    def is_ready(self) -> bool:
        """If not, it has yet to be `calibrated`."""
        return bool(self.recipe or not (self.market or self.trials))

    @property
    def longest(self) -> float:
        """The longest term of a bond that the paths can price."""
        return self.trials.longest("risk-free") if self.trials else np.inf

    def available(self, count: int) -> int:
        """So many paths for a scenario, or all that a file has."""
        return min(count, self.trials.paired) if self.trials else count

    @classmethod
    def on(cls, curve: Curve, **keys: Any) -> "Esg":
        basis = curve.basis
        own = {"ultimate": basis.ultimate, "alpha": basis.alpha}
        basis_or_none = None if basis == _plain(basis.ultimate, basis.alpha) else basis
        return cls(**keys | dict(curve) | own | {"basis": basis_or_none})

    def start(self, stresses: pd.DataFrame) -> Start:
        def stressed(value: float, driver: str | None, unit: float = 1.0) -> FloatArray:
            if driver is None or driver not in stresses:
                return np.full(len(stresses), value)
            stress = stresses[driver].to_numpy(np.float64)
            return value * (1 + stress) if self.drivers[driver][0] else value + stress / unit

        rates = np.tile(self.rates, (len(stresses), 1))
        for driver, shape in self.shapes.items():
            rates += np.outer(stressed(0.0, driver), shape)
        levels: dict[Factor, FloatArray] = {}
        volatilities: dict[Motion, FloatArray] = {}
        for factor in FACTORS:
            part = getattr(self.model, factor)
            volatilities[factor] = np.maximum(stressed(part.volatility, part.volatility_driver), 0)
            if factor == "equity":
                unit = self.drivers[part.driver][1] if part.driver else None
                levels[factor] = np.maximum(stressed(1.0, part.driver, unit or 1.0), 1e-12)
            elif factor != "rates":
                levels[factor] = stressed(part.level, part.driver)
        shocks = stresses[CURVE_SHOCK].to_numpy() if CURVE_SHOCK in stresses else None
        basis = self.basis or _plain(self.ultimate, self.alpha)
        start = Start(np.array(self.terms), rates, basis, levels, volatilities, shocks)
        return self._with_models(start, stresses) if self.is_ready else start

    def volatility_stress(self, factor: Factor, stresses: pd.DataFrame) -> tuple[FloatArray, bool]:
        """In each scenario, and whether it is relative."""
        driver = getattr(self.model, factor).volatility_driver
        if driver is None or driver not in stresses:
            return np.zeros(len(stresses)), False
        return stresses[driver].to_numpy(np.float64), self.drivers[driver][0]

    def _with_models(self, start: Start, stresses: pd.DataFrame) -> Start:
        """With the parameters that match each scenario's quotes, or that follow the typed ones."""
        model, market, sizes = self.model, self.market or Market(), dict(start.volatilities)
        scales = sizes["rates"] / (model.rates.volatility or 1.0)
        if quotes := market.swaptions:
            stress, relative = self.volatility_stress("rates", stresses)
            base = replace(start, rates=np.array([self.rates]), curve_shocks=None, _known={})
            wanted = quotes.normal(stress, relative=relative)
            scales = quotes.scales(model, base, start, wanted, market.fitted)
        if quotes or model.rates.second:
            sizes |= {factor: scales * size for factor, size in model.rate_sizes.items()}

        (stress, relative), heston = self.volatility_stress("equity", stresses), model.equity.heston
        if market.refits:
            own = market.refits.at(stress, scales)
        elif heston:
            own = np.sqrt([heston.variance, heston.long_variance, heston.volatility_of_variance**2])
            own = own + np.outer(stress, own if relative else [1, 1, 0])
            own = np.maximum(own, 0.005)
        else:
            return replace(start, volatilities=sizes)
        if not heston:
            return replace(start, volatilities=sizes | {"equity": own[:, 0]})
        now, mean = own.T[:2] ** 2
        lasting = decayed(heston.mean_reversion, model.years) / model.years
        sizes["equity"] = np.sqrt(mean + (now - mean) * lasting)
        return replace(start, volatilities=sizes, heston=np.column_stack([now, mean, own[:, 2]]))

    def paths(self, stresses: pd.DataFrame, count: int) -> Iterator[tuple[IntArray, Paths]]:
        """Blocks of paths, each with every path's row in `stresses`. Neighbours are antithetic.

        A scenario's stream comes from the seed and its stresses, so its paths are the same in any
        batch, and more paths extend fewer.
        """
        assert self.is_ready
        model, base = self.model, self.start(pd.DataFrame(index=[0]))
        steps, moves = len(model.times) - 1, transition(model)
        room, pairs = max(1, _BLOCK_VALUES // steps // 2), self.available(count) // 2
        keys = stresses[[INNER_SEED]] if INNER_SEED in stresses else stresses
        together, values = max(1, room // pairs), keys.to_numpy(np.float64)
        for first in range(0, len(stresses), together):
            start = self.start(stresses.iloc[first : first + together])
            streams = [
                stream(self.seed, "inner", number_of(row))
                for row in values[first : first + together]
            ]
            firsts = self.trials.firsts(streams, pairs) if self.trials else np.zeros(0, np.int64)
            for done in range(0, pairs, room):
                each = min(room, pairs - done)
                outer = np.repeat(np.arange(len(streams)), 2 * each)
                bare = Paths(model, start, base, outer, {})
                if self.trials:
                    yield first + outer, VendorPaths.of(bare, self.trials, firsts + done, each)
                else:
                    yield first + outer, _drawn(bare, streams, moves)

    def equity_returns(self, count: int = 20_000) -> FloatArray:
        """Over one year from the base, in the real world."""
        model = self.model.model_copy(update={"measure": "real-world", "years": 1})
        blocks = self.model_copy(update={"model": model}).paths(pd.DataFrame(index=[0]), count)
        return np.concatenate([paths.equity[:, -1] - 1 for _, paths in blocks])

    def start_table(self, stresses: pd.DataFrame) -> pd.DataFrame:
        start = self.start(stresses)
        columns = {f"start_spot_{t}y": start.bond(t) ** (-1 / t) - 1 for t in _TERMS_SHOWN}
        columns |= {f"start_{factor}": level for factor, level in start.levels.items()}
        columns |= {f"start_{f}_volatility": start.volatilities[f] for f in self.model.motions}
        if start.heston is not None:
            names = "start_variance", "start_long_variance", "start_volatility_of_variance"
            columns |= zip(names, start.heston.T, strict=True)
        return pd.DataFrame(columns, stresses.index)

    def trial_tables(self, stresses: pd.DataFrame, count: int) -> Iterator[pd.DataFrame]:
        """A row for each scenario, trial and timestep."""
        done = 0
        for rows, paths in self.paths(stresses, count):
            series = {"discount": paths.discount, "equity": paths.equity, "prices": paths.prices}
            series |= {f"spot_{t}y": paths.spot(t) for t in _TERMS_SHOWN if t <= self.longest}
            for issuer in ("corporate", "sovereign") if self.longest >= 10 else ():
                series[f"{issuer}_spot_10y"] = paths.spot(10, issuer)
                series[f"{issuer}_surviving"] = paths.surviving(issuer)
            width = len(paths.times)
            keys = {
                "trial": np.repeat(
                    (done + np.arange(len(paths))) % self.available(count) + 1, width
                ),
                "timestep": np.tile(np.arange(width), len(paths)),
                "time": np.tile(paths.times, len(paths)),
            }
            done += len(paths)
            yield pd.DataFrame(
                keys | {n: v.ravel() for n, v in series.items()},
                stresses.index[np.repeat(rows, width)],
            )


def _drawn(
    bare: Paths, streams: list[np.random.Generator], moves: tuple[FloatArray, FloatArray]
) -> Paths:
    """The next paths of each stream."""
    model, states, heston = bare.model, states_of(bare.model), bare.model.equity.heston
    steps, size = len(model.times) - 1, len(states)
    more = draws(heston.mean_reversion, model.steps_a_year) if heston else 0
    normals = np.empty((len(bare) // 2, steps, size + more))
    for generator, own in zip(streams, np.split(normals, len(streams)), strict=True):
        generator.standard_normal(out=own)
    noise = np.empty((size, len(bare), steps + 1))
    walk(normals[..., :size], *moves, noise)
    paths = replace(bare, noise=dict(zip(states, noise, strict=True)))
    if not heston:
        return paths
    assert bare.start.heston is not None
    terms = heston.mean_reversion, heston.correlation, 1 / model.steps_a_year
    out, motion = np.empty((2, len(bare), steps + 1)), paths.noise["equity", False]
    heston_walk(normals[..., size:], motion, bare.start.heston, bare.outer, terms, out)
    return replace(paths, heston=out)
