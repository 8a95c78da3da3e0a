"""From outer scenarios to inner paths, a bounded number at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from proxylib.arrays import FloatArray, IntArray
from proxylib.exhibits import Result
from proxylib.rules import CURVE_SHOCK, Basis, Curve, as_published
from proxylib.scenarios.esg._noise import states_of, transition, walk
from proxylib.scenarios.esg._paths import Paths
from proxylib.scenarios.esg._settings import FACTORS, Dynamics, Factor
from proxylib.scenarios.esg._start import Start
from proxylib.streams import number_of, stream

# Paths times steps in one block: few enough to stay in cache.
_BLOCK_VALUES = 120_000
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
        volatilities: dict[Factor, FloatArray] = {}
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
        return Start(np.array(self.terms), rates, basis, levels, volatilities, shocks)

    def paths(self, stresses: pd.DataFrame, count: int) -> Iterator[tuple[IntArray, Paths]]:
        """Blocks of paths, each with every path's row in `stresses`. Neighbours are antithetic.

        A scenario's stream comes from the seed and its stresses, so its paths are the same in any
        batch, and more paths extend fewer.
        """
        states, (step, root) = states_of(self.model), transition(self.model)
        steps, base = len(self.model.times) - 1, self.start(pd.DataFrame(index=[0]))
        room, pairs = max(1, _BLOCK_VALUES // steps // 2), count // 2
        keys = stresses[[INNER_SEED]] if INNER_SEED in stresses else stresses
        together, values = max(1, room // pairs), keys.to_numpy(np.float64)
        for first in range(0, len(stresses), together):
            start = self.start(stresses.iloc[first : first + together])
            streams = [
                stream(self.seed, "inner", number_of(row))
                for row in values[first : first + together]
            ]
            for done in range(0, pairs, room):
                each = min(room, pairs - done)
                normals = np.empty((len(streams), each, steps, len(states)))
                for generator, own in zip(streams, normals, strict=True):
                    generator.standard_normal(out=own)
                noise = np.empty((len(states), 2 * each * len(streams), steps + 1))
                walk(normals.reshape(len(streams) * each, steps, len(states)), step, root, noise)
                outer = np.repeat(np.arange(len(streams)), 2 * each)
                yield (
                    first + outer,
                    Paths(self.model, start, base, outer, dict(zip(states, noise, strict=True))),
                )

    def equity_returns(self, count: int = 20_000) -> FloatArray:
        """Over one year from the base, in the real world."""
        model = self.model.model_copy(update={"measure": "real-world", "years": 1})
        blocks = self.model_copy(update={"model": model}).paths(pd.DataFrame(index=[0]), count)
        return np.concatenate([paths.equity[:, -1] - 1 for _, paths in blocks])

    def start_table(self, stresses: pd.DataFrame) -> pd.DataFrame:
        start = self.start(stresses)
        columns = {f"start_spot_{t}y": start.bond(t) ** (-1 / t) - 1 for t in _TERMS_SHOWN}
        columns |= {f"start_{factor}": level for factor, level in start.levels.items()}
        columns |= {f"start_{f}_volatility": start.volatilities[f] for f in self.model.random}
        return pd.DataFrame(columns, stresses.index)

    def trial_tables(self, stresses: pd.DataFrame, count: int) -> Iterator[pd.DataFrame]:
        """A row for each scenario, trial and timestep."""
        done = 0
        for rows, paths in self.paths(stresses, count):
            series = {"discount": paths.discount, "equity": paths.equity, "prices": paths.prices}
            series |= {f"spot_{term}y": paths.spot(term) for term in _TERMS_SHOWN}
            for issuer in ("corporate", "sovereign"):
                series[f"{issuer}_spot_10y"] = paths.spot(10, issuer)
                series[f"{issuer}_surviving"] = paths.surviving(issuer)
            width = len(paths.times)
            keys = {
                "trial": np.repeat((done + np.arange(len(paths))) % count + 1, width),
                "timestep": np.tile(np.arange(width), len(paths)),
                "time": np.tile(paths.times, len(paths)),
            }
            done += len(paths)
            yield pd.DataFrame(
                keys | {n: v.ravel() for n, v in series.items()},
                stresses.index[np.repeat(rows, width)],
            )
