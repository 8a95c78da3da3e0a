"""The drivers as normal scores, in which "most probable" does not depend on anyone's units."""

from collections.abc import Iterator
from copy import copy

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr, ndtri

from proxylib.arrays import FloatArray
from proxylib.review._copula_fit import ranks_of
from proxylib.review._model import Model
from proxylib.scenarios import log_density

_FINE = np.linspace(-6, 6, 2401)
_FEW_VALUES = 15
# A matrix at the edge of those possible, as a repaired one is, has no density to search.
_LEAST_EIGENVALUE = 1e-4


class Scores:
    """A tree of copulas, or a file of simulations, has no density. A Gaussian copula stands in."""

    def __init__(self, model: Model) -> None:
        self._names, dependence = list(model.proxy.domain.drivers), model.dependence
        self._curves = []
        # Of each driver that takes only a few values: its value at each of _FINE.
        self._steps: dict[str, FloatArray] = {}
        self._fixed: dict[str, float] = {}
        for name in self._names:
            known = model.drivers[name].distribution if dependence else None
            values = (
                known.quantile(ndtr(_FINE))
                if known
                else np.quantile(model.sample[name], ndtr(_FINE), method="inverted_cdf")
            )
            if len(np.unique(values)) <= _FEW_VALUES:
                self._steps[name] = values
            if known and known.name != "empirical":
                grid = np.linspace(-6, 6, 241)
                self._curves.append(PchipInterpolator(grid, known.quantile(ndtr(grid))))
            else:
                grid = np.linspace(-3, 3, 13)
                self._curves.append(
                    PchipInterpolator(grid, np.quantile(model.sample[name], ndtr(grid)))
                )
        self.is_exact = dependence is not None and not dependence.groups
        self._copula = (
            dependence if dependence and self.is_exact and dependence.copula != "gaussian" else None
        )
        # The matrix is in the study's order, which may no longer be the proxy's.
        signs = dict.fromkeys(self._names, 1)
        if dependence and self.is_exact:
            members = (dependence.signed(m, signs) for m in dependence.members or model.drivers)
            signs = {name: sign for sign, name in members}
        self._order = [self._names.index(name) for name in signs]
        self._signs = np.array(list(signs.values()))
        if dependence and self.is_exact:
            matrix = np.array(dependence.correlation or np.eye(len(self._names)))
        else:
            matrix = np.nan_to_num(
                np.atleast_2d(np.corrcoef(ndtri(ranks_of(model.sample[self._names])).T))
            )
        if np.linalg.eigvalsh(matrix)[0] < _LEAST_EIGENVALUE and self.is_exact:
            matrix = (1 - _LEAST_EIGENVALUE) * matrix + _LEAST_EIGENVALUE * np.eye(len(matrix))
            if self._copula:
                self._copula = self._copula.model_copy(update={"correlation": matrix.tolist()})
        self._precision = np.linalg.pinv(matrix)
        # Beyond 7.5 a probability can no longer be told from 1.
        self._limit = 7.5 if self._copula else 20.0

    def cases(self, worst: pd.DataFrame) -> Iterator["Scores"]:
        """With the discrete drivers fixed as they are in the very worst, or most, of `worst`."""
        if not self._steps:
            yield self
            return
        seen = worst[list(self._steps)]
        commonest = seen.value_counts().index.to_frame(index=False)
        for _, row in pd.concat([seen[:4], commonest[:8]]).drop_duplicates().iterrows():
            fixed = copy(self)
            fixed._fixed = {str(name): float(value) for name, value in row.items()}
            yield fixed

    def bounds(self) -> FloatArray:
        """The least and the most score of each driver. A fixed one has those of its value."""
        bounds = np.tile([-self._limit, self._limit], (len(self._names), 1))
        for name, value in self._fixed.items():
            ends = [np.searchsorted(self._steps[name], value, side) for side in ("left", "right")]
            bounds[self._names.index(name)] = _FINE.take(ends, mode="clip")
        return bounds

    def stresses(self, scores: FloatArray) -> pd.DataFrame:
        """Straight on, beyond the ends of each curve."""
        columns = {}
        for name, curve, own in zip(self._names, self._curves, scores.T, strict=True):
            inside = np.clip(own, curve.x[0], curve.x[-1])
            columns[name] = curve(inside) + curve(inside, 1) * (own - inside)
        return pd.DataFrame(columns).assign(**self._fixed)

    def of(self, stresses: pd.DataFrame) -> FloatArray:
        return np.column_stack(
            [
                np.interp(stresses[name], c(c.x), c.x)
                for name, c in zip(self._names, self._curves, strict=True)
            ]
        )

    def surprise(self, scores: FloatArray) -> FloatArray:
        """Minus the log of their density, but for a constant."""
        ordered = scores[:, self._order] * self._signs
        if self._copula is None:
            return np.asarray(((ordered @ self._precision) * ordered).sum(axis=1) / 2)
        return np.asarray((ordered**2).sum(axis=1) / 2 - log_density(self._copula, ndtr(ordered)))
