"""Distributions fitted to one driver's history, by maximum likelihood."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from proxylib.arrays import FloatArray

_FAMILIES = ("norm", "t", "skewnorm", "laplace", "gumbel_r", "gumbel_l")


@dataclass(frozen=True)
class Marginal:
    name: str
    parameters: dict[str, float]
    aic: float

    @property
    def frozen(self) -> Any:
        return getattr(stats, self.name)(**self.parameters)


def fitted_marginals(values: FloatArray, *, relative: bool) -> list[Marginal]:
    """The best by AIC first."""
    centre, size, candidates = values.mean(), values.std(), []
    for name in _FAMILIES:
        family = getattr(stats, name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the search passes through impossible parameters
            *shapes, loc, scale = family.fit((values - centre) / size)
        parameters = dict(zip((family.shapes or "").split(), shapes, strict=True))
        candidates.append(
            (
                name,
                {**parameters, "loc": centre + size * loc, "scale": size * scale},
                len(shapes) + 2,
            )
        )
    if relative and values.min() > -1:
        logs = np.log1p(values)
        candidates.append(
            ("lognorm", {"s": logs.std(), "loc": -1, "scale": np.exp(logs.mean())}, 2)
        )
    marginals = [
        Marginal(
            name,
            {key: float(v) for key, v in given.items()},
            2 * count - 2 * float(getattr(stats, name).logpdf(values, **given).sum()),
        )
        for name, given, count in candidates
    ]
    return sorted((one for one in marginals if np.isfinite(one.aic)), key=lambda one: one.aic)
