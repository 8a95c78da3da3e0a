"""The SCR with each parameter moved, on common random numbers (Dacorogna, section 3.3)."""

from collections.abc import Callable, Iterator, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from proxylib.arrays import FloatArray
from proxylib.capital import Estimator, estimate
from proxylib.exhibits import Chart, Layer, Table, share
from proxylib.review._model import Model
from proxylib.review._part import Part
from proxylib.scenarios import Copula, Dependence, Distribution
from proxylib.streams import stream

_STEP = 0.1
_SIMULATIONS = 100_000
# Correlations are moved between this many drivers at most: those that bear most on the SCR.
_MOST_MEMBERS = 10
_BARS = 20
_MATERIAL = 0.1

# A parameter's name, its value, and the simulations with it moved down (-1) or up (1).
Change = tuple[str, float, Callable[[int], tuple[float, pd.DataFrame]]]


def sensitivity_part(model: Model) -> Part:
    def scr(stresses: pd.DataFrame) -> float:
        """Smoothed, since one order statistic would jump as a parameter moves."""
        smooth: Estimator = "tvar" if model.capital.estimator == "tvar" else "harrell-davis"
        return estimate(model.loss(stresses), model.capital.level, smooth).value

    def measured(
        changes: Iterator[Change],
    ) -> Iterator[tuple[str, float, float, float, float, float]]:
        for name, value, moved in changes:
            ends = []
            for direction in (-1, 1):
                try:
                    tried, stresses = moved(direction)
                    ends += [tried, scr(stresses) / central - 1]
                except ValidationError:  # the parameter cannot go so far
                    ends += [np.nan, np.nan]
            yield name, value, ends[0], ends[2], ends[1], ends[3]

    if model.dependence is None:
        central = scr(model.sample)
        rows = list(measured(_scalings(model.sample)))
    else:
        draws = _Draws(model, model.dependence)
        central = scr(draws.base)
        rows = list(measured(draws.marginal_changes()))
        effects = {n: abs(scr(draws.base.assign(**{n: 0.0})) - central) for n in model.drivers}
        rows += measured(
            draws.dependence_changes(sorted(effects, key=lambda n: -effects[n])[:_MOST_MEMBERS])
        )
    rows.sort(key=lambda row: -np.abs(np.nan_to_num(row[4:])).max())
    downs, ups = np.nan_to_num([row[4:] for row in rows[:_BARS]]).T
    is_down_longer = np.abs(downs) > np.abs(ups)
    chart = Chart(
        title="The parameters that matter most",
        x_label="Change in the SCR",
        x_scale="share",
        names=[row[0] for row in rows[:_BARS]],
        wide=True,
        # Where both go one way, the shorter bar is drawn last.
        layers=[
            Layer(kind="bars", x=downs, label="Parameter down", tone="second"),
            Layer(kind="bars", x=ups, label="Parameter up"),
            Layer(kind="bars", x=downs * ~is_down_longer, tone="second"),
        ],
    )
    table = Table.of(
        "Every parameter",
        {
            "Parameter": "text",
            "Value": "number",
            "Down to": "number",
            "Up to": "number",
            "SCR, down": "share",
            "SCR, up": "share",
        },
        rows,
        f"Each moves by {_STEP:.0%}; a correlation by {_STEP:g}, and a location by {_STEP:g} "
        "standard deviations.",
    )
    sizes = {row[0]: float(np.abs(np.nan_to_num(row[4:])).max()) for row in rows}
    return Part(
        summary=f"Of {len(rows)} parameters, {rows[0][0]} moves the SCR most: by "
        f"{share(sizes[rows[0][0]])}.",
        doubts=[
            f"Explain why {name} moves the SCR by {share(size)}."
            for name, size in sizes.items()
            if size > _MATERIAL
        ],
        figures={row[0]: list(row[4:]) for row in rows},
        exhibits=[chart, table],
    )


def _scalings(stresses: pd.DataFrame) -> Iterator[Change]:
    for name in stresses.columns:

        def scaled(way: int, name: str = name) -> tuple[float, pd.DataFrame]:
            return 1 + way * _STEP, stresses.assign(**{name: stresses[name] * (1 + way * _STEP)})

        yield f"{name}: size", 1.0, scaled


class _Draws:
    def __init__(self, model: Model, dependence: Dependence) -> None:
        self._seed, self._dependence = model.seed, dependence
        self._marginals = {n: d.distribution for n, d in model.drivers.items() if d.distribution}
        self._levels = self._levels_under(dependence)
        self.base = self._stresses(self._levels)

    def _levels_under(self, dependence: Dependence) -> dict[str, FloatArray]:
        names = list(self._marginals)
        levels = dependence.levels(
            stream(self._seed, "sensitivity"), _SIMULATIONS, names, smooth=True
        )
        return dict(zip(names, levels.T, strict=True))

    def _stresses(self, levels: Mapping[str, FloatArray]) -> pd.DataFrame:
        return pd.DataFrame(
            {
                name: self.base[name]
                if levels is not self._levels and np.array_equal(own, self._levels[name])
                else self._marginals[name].quantile(own)
                for name, own in levels.items()
            }
        )

    def marginal_changes(self) -> Iterator[Change]:
        yield from (
            c
            for c, m in zip(_scalings(self.base), self._marginals.values(), strict=True)
            if m.values
        )
        for name, marginal in self._marginals.items():
            for key, value in marginal.with_defaults.items():
                step = _STEP * (float(self.base[name].std()) if key == "loc" else abs(value) or 1)

                def moved(
                    way: int, name: str = name, key: str = key, step: float = step
                ) -> tuple[float, pd.DataFrame]:
                    own = self._marginals[name]
                    given: dict[str, Any] = {"name": own.name, **own.with_defaults}
                    other = Distribution.model_validate(given | {key: given[key] + way * step})
                    return other.parameters[key], self.base.assign(
                        **{name: other.quantile(self._levels[name])}
                    )

                yield f"{name}: {key}", value, moved

    def dependence_changes(self, main: list[str]) -> Iterator[Change]:
        top = self._dependence
        for group, node in [("", top), *top.groups.items()]:
            members = node.members or list(self._marginals)
            for key in ("df", "theta"):
                if (value := getattr(node, key)) is not None:
                    yield (
                        f"{group or 'copula'}: {key}",
                        value,
                        self._mover(group, node, key, value, _STEP * value, None),
                    )
            wanted = [
                place for place, name in enumerate(members) if name in main or name in top.groups
            ]
            for pair in combinations(wanted, 2) if node.theta is None else ():
                value = node.correlation[pair[0]][pair[1]] if node.correlation else 0.0
                yield (
                    f"{members[pair[0]]} with {members[pair[1]]}",
                    value,
                    self._mover(group, node, "correlation", value, _STEP, (*pair, len(members))),
                )

    def _mover(
        self,
        group: str,
        node: Copula,
        key: str,
        value: float,
        step: float,
        place: tuple[int, int, int] | None,
    ) -> Callable[[int], tuple[float, pd.DataFrame]]:
        def moved(way: int) -> tuple[float, pd.DataFrame]:
            keys, tried = self._dependence.model_dump(exclude_none=True), value + way * step
            own = keys["groups"][group] if group else keys
            own[key] = tried
            if place:
                matrix = np.array(node.correlation or np.eye(place[2]))
                matrix[place[0], place[1]] = matrix[place[1], place[0]] = tried
                own[key] = matrix.tolist()
            return tried, self._stresses(self._levels_under(Dependence.model_validate(keys)))

        return moved
