"""The SCR with each parameter moved, on common random numbers (Dacorogna, section 3.3)."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError
from scipy.special import ndtr

from proxylib.capital import Case, Estimator, Measure, Variations, weights_of, worst_losses
from proxylib.exhibits import Chart, Layer, Table, share
from proxylib.review._model import Model
from proxylib.review._part import Part
from proxylib.scenarios import Copula, Dependence, Distribution, Draws

_STEP = 0.1
_SIMULATIONS = 100_000
# Correlations are moved between this many drivers at most: those that bear most on the SCR.
_MOST_MEMBERS = 10
_BARS = 20
_MATERIAL = 0.1

# A parameter's name, its value, the simulations with it moved down (-1) or up (1), and how it
# moves.
Change = tuple[str, float, Callable[[int], tuple[float, pd.DataFrame]], str]


def sensitivity_part(model: Model) -> Part:
    draws = _Draws(model, model.dependence) if model.dependence else None
    base = draws.base if draws else model.sample
    # Smoothed, since one order statistic would jump as a parameter moves.
    smooth: Estimator = "tvar" if model.capital.estimator == "tvar" else "harrell-davis"
    weights = weights_of(smooth, model.capital.level, len(base))
    case = Case(model.proxy, model.opening, [Measure.at(model.opening.firm)])
    losses = Variations(case, len(weights), base)

    def scr(stresses: pd.DataFrame) -> float:
        return float(weights @ worst_losses(losses.of(stresses), len(weights)))

    def measured(
        changes: Iterator[Change],
    ) -> Iterator[tuple[str, float, float, float, float, float]]:
        for name, value, moved, how in changes:
            hows[name] = how
            ends = []
            for direction in (-1, 1):
                try:
                    tried, stresses = moved(direction)
                    ends += [tried, scr(stresses) / central - 1]
                except ValidationError:  # the parameter cannot go so far
                    ends += [np.nan, np.nan]
            yield name, value, ends[0], ends[2], ends[1], ends[3]

    hows: dict[str, str] = {}
    central = scr(base)
    if draws is None:
        rows = list(measured(_widening(base, name, "size", 1.0) for name in base.columns))
    else:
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
            "What was changed": "text",
        },
        [(*row, hows[row[0]]) for row in rows],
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


def _widening(
    stresses: pd.DataFrame, name: str, key: str, value: float, median: float | None = None
) -> Change:
    """About the median, since a lognormal's `scale`, say, would move its centre too."""
    centre = float(stresses[name].median()) if median is None else median

    def widened(way: int) -> tuple[float, pd.DataFrame]:
        factor = 1 + way * _STEP
        return value * factor, stresses.assign(
            **{name: centre + factor * (stresses[name] - centre)}
        )

    how = f"Each distance from the median of {centre:z.4g}, by {_STEP:.0%}"
    return f"{name}: {key}", value, widened, how


class _Draws:
    def __init__(self, model: Model, dependence: Dependence) -> None:
        """Sobol's, whatever the study's are, since those move smoothly with every parameter."""
        aim = (model.draws and model.draws.aim) or {}
        self._draws = Draws.of(model.drivers, dependence, _SIMULATIONS, model.seed, aim)
        self._dependence, self._marginals = dependence, self._draws.distributions
        (self.base,), (self._scores,) = self._draws.blocks(), self._draws.scores()

    def marginal_changes(self) -> Iterator[Change]:
        for name, marginal in self._marginals.items():
            parameters, median = marginal.with_defaults, float(marginal.quantile([0.5])[0])
            is_continuous = "scale" in parameters
            width = "scale" if is_continuous else "size"
            yield _widening(self.base, name, width, parameters.pop("scale", 1.0), median)
            for key, value in parameters.items():
                step, how = _STEP * (abs(value) or 1), f"The parameter, by {_STEP:.0%}"
                held = median if is_continuous and key != "loc" else None
                if key == "loc":
                    step = _STEP * float(self.base[name].std())
                    how = f"Every value, by {_STEP:g} standard deviations"
                moved = partial(self._moved, name, key, step, held)
                yield (
                    f"{name}: {key}",
                    value,
                    moved,
                    how + ", with the median held" * (held is not None),
                )

    def _moved(
        self, name: str, key: str, step: float, median: float | None, way: int
    ) -> tuple[float, pd.DataFrame]:
        own = self._marginals[name]
        given: dict[str, Any] = {"name": own.name, **own.with_defaults}
        other = Distribution.model_validate(given | {key: given[key] + way * step})
        shift = 0.0 if median is None else median - other.quantile([0.5])[0]
        stresses = other.quantile(ndtr(self._scores[name].to_numpy())) + shift
        return other.parameters[key], self.base.assign(**{name: stresses})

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
                        f"The parameter, by {_STEP:.0%}",
                    )
            wanted = [
                place
                for place, member in enumerate(members)
                if top.signed(member, self._marginals)[1] in (*main, *top.groups)
            ]
            for pair in combinations(wanted, 2) if node.theta is None else ():
                value = node.correlation[pair[0]][pair[1]] if node.correlation else 0.0
                yield (
                    f"{members[pair[0]]} with {members[pair[1]]}",
                    value,
                    self._mover(group, node, "correlation", value, _STEP, (*pair, len(members))),
                    f"The correlation, by {_STEP:g}",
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
            other = self._draws.model_copy(update={"dependence": Dependence.model_validate(keys)})
            return tried, next(other.blocks())

        return moved
