"""Bounds on the proxy's error in loss: the heavy model's loss less the proxy's."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.capital._settings import Elimination
from proxylib.firm import GROUP, Books, Firm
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
    proxy: Proxy,
    bounds: Bounds | Mapping[str, Bounds],
    simulations: Iterable[pd.DataFrame],
    opening: float | Books,
) -> pd.DataFrame:
    """Each simulation's `loss` by the proxy, and its `lower` and `upper` bound.

    `beyond` is how far outside the domain it lies, and `face` says by which driver and end. With
    entities, the bounds are on each node's own outputs, as `lower:NAME`, and pass up from there.
    """
    books, tables = Books.single(proxy.weights, opening), []
    for block in simulations:
        points, outside = proxy.domain.scale(block), proxy.domain.outside(block)
        inside, far = np.clip(points, -1, 1), points[outside]
        losses = books.own_losses(proxy.predict(block))
        at_edge = books.own_losses(proxy.predict(proxy.domain.unscale(far)))
        own: dict[str, dict[str, FloatArray]] = {"loss": losses, "lower": {}, "upper": {}}
        for node, loss in losses.items():
            lower, upper = (bounds[node] if isinstance(bounds, Mapping) else bounds)(inside)
            slack = np.zeros(len(block))
            slack[outside] = _DISTRUST * np.abs(loss[outside] - at_edge[node])
            own["lower"][node], own["upper"][node] = loss + lower - slack, loss + upper + slack
        beyond, face = np.zeros(len(block), np.float32), np.zeros(len(block), np.int16)
        beyond[outside] = np.maximum(np.abs(far).max(axis=1) - 1, 1e-9)
        face[outside] = np.hstack([far, -far]).argmax(axis=1)
        tables.append(bounds_table(own, books.firm, block.index).assign(beyond=beyond, face=face))
    return pd.concat(tables)


def bounds_table(
    own: Mapping[str, Mapping[str, FloatArray]], firm: Firm, ids: "pd.Index[int]"
) -> pd.DataFrame:
    """`own` has the `loss` and its `lower` and `upper` bound, for each node's own outputs."""
    columns = {kind: firm.losses(each)[GROUP] for kind, each in own.items()}
    if firm.entities:
        columns |= {f"{k}:{node}": one for k, each in own.items() for node, one in each.items()}
    return pd.DataFrame(columns, ids)
