"""Bounds on the proxy's error in loss: the heavy model's loss less the proxy's."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.capital._settings import Elimination
from proxylib.fitting import Proxy

Bounds = Callable[[FloatArray], tuple[FloatArray, FloatArray]]

_FEWEST_TO_VARY = 100
# Outside the domain the truth may differ by this many times the move that the proxy extrapolates.
_DISTRUST = 2


def fit_bounds(
    points: FloatArray, errors: FloatArray, settings: Elimination, least: float
) -> Bounds:
    """The lower and upper edge of these errors, each pushed out by the margin and by `least`."""
    if not isinstance(given := settings.bounds, str):
        return lambda at: (np.full(len(at), given[0]), np.full(len(at), given[1]))
    centre = float(errors.mean())
    sizes = np.abs(errors - centre) + least
    scale = (
        _scale(points, sizes)
        if given == "varying" and len(points) >= _FEWEST_TO_VARY
        else lambda at: np.ones(len(at))
    )
    scaled = (errors - centre) / scale(points)
    edges = settings.margin * scaled.min(), settings.margin * scaled.max()

    def bounds(at: FloatArray) -> tuple[FloatArray, FloatArray]:
        size = scale(at)
        return centre + edges[0] * size - least, centre + edges[1] * size + least

    return bounds


def _scale(points: FloatArray, sizes: FloatArray) -> Callable[[FloatArray], FloatArray]:
    """A gamma regression of the errors' size, on each stress and its square."""
    from sklearn.linear_model import GammaRegressor

    def features(at: FloatArray) -> FloatArray:
        return np.hstack([at, at**2])

    model = GammaRegressor(alpha=2 * points.shape[1] / len(points) / 10, max_iter=500)
    model.fit(features(points), sizes / sizes.mean())
    # Few validation scenarios lie near the base, where simulations do, so it may not shrink there.
    floor = np.quantile(model.predict(features(points)), 0.25)
    return lambda at: np.asarray(np.maximum(model.predict(features(at)), floor))


def bounded_losses(
    proxy: Proxy, bounds: Bounds, simulations: Iterable[pd.DataFrame], own_funds: float
) -> pd.DataFrame:
    """Each simulation's `loss` by the proxy, and its `lower` and `upper` bound.

    `beyond` is how far outside the domain it lies, and `face` says by which driver and end.
    """
    tables = []
    for block in simulations:
        points = proxy.domain.scale(block)
        loss, outside = own_funds - proxy.own_funds(block), proxy.domain.outside(block)
        lower, upper = bounds(np.clip(points, -1, 1))
        slack = np.zeros(len(block))
        beyond = np.zeros(len(block), np.float32)
        face = np.zeros(len(block), np.int16)
        if outside.any():
            far = points[outside]
            at_edge = own_funds - proxy.own_funds(proxy.domain.unscale(far))
            slack[outside] = _DISTRUST * np.abs(loss[outside] - at_edge)
            beyond[outside] = np.maximum(np.abs(far).max(axis=1) - 1, 1e-9)
            face[outside] = np.hstack([far, -far]).argmax(axis=1)
        columns = {"loss": loss, "lower": loss + lower - slack, "upper": loss + upper + slack}
        tables.append(pd.DataFrame(columns | {"beyond": beyond, "face": face}, block.index))
    return pd.concat(tables)
