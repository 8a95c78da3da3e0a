"""Copulas, each as a way to draw uniform variates."""

from functools import lru_cache
from typing import Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator
from scipy.special import gammaincinv, ndtr, ndtri, stdtr

from proxylib.arrays import FloatArray
from proxylib.scenarios._repair import ROUNDING
from proxylib.scenarios._tabulated import Tabulated
from proxylib.settings import Number, Settings
from proxylib.threads import in_threads, shares

_ROWS_A_THREAD, _ROWS_IN_CACHE = 10_000, 1024
# No uniform variate is nearer than this to 0 or 1.
EDGE = 2.0**-53

CopulaKind = Literal["gaussian", "t", "clayton", "gumbel", "survival-clayton", "survival-gumbel"]


class Copula(Settings):
    copula: CopulaKind = "gaussian"
    correlation: list[list[Number]] | None = None
    df: Number | None = Field(None, ge=1, le=1000)
    theta: Number | None = Field(None, gt=0, le=50)
    # Drivers or groups, in the order of the matrix.
    members: list[str] | None = Field(None, min_length=1)
    # Whether a matrix that is not positive semi-definite gives way to the nearest that is.
    repair: bool = Field(False, exclude_if=lambda repair: not repair)

    @field_validator("correlation")
    @classmethod
    def _a_correlation_matrix(cls, rows: list[list[float]]) -> list[list[float]]:
        for number, row in enumerate(rows, start=1):
            if len(row) != len(rows):
                raise ValueError(f"row {number} has {len(row)} entries, not {len(rows)}.")
        matrix = np.array(rows).reshape(len(rows), len(rows))
        for wrong, problem in (
            (np.diag(np.diag(matrix) != 1), "should be 1"),
            (np.abs(matrix) > 1, "is not between -1 and 1"),
            (np.abs(matrix - matrix.T) > 1e-12, "differs from its mirror image"),
        ):
            for i, j in np.argwhere(wrong):
                raise ValueError(f"row {i + 1}, column {j + 1}: {matrix[i, j]:g} {problem}.")
        if (smallest := np.linalg.eigvalsh(matrix).min(initial=1)) < -ROUNDING:
            raise ValueError(f"it is not positive semi-definite: an eigenvalue is {smallest:.3g}.")
        return rows

    @model_validator(mode="after")
    def _its_own_parameters(self) -> Self:
        needed = {"gaussian": None, "t": "df"}.get(self.copula, "theta")
        allowed = {needed} if needed == "theta" else {needed, "correlation"}
        for key in ("correlation", "df", "theta"):
            if key not in allowed and getattr(self, key) is not None:
                raise ValueError(f"{key} is not for the copula {self.copula}.")
        if needed and getattr(self, needed) is None:
            raise ValueError(f"the copula {self.copula} needs {needed}.")
        if self.copula.endswith("gumbel") and (self.theta or 0) < 1:
            raise ValueError("a Gumbel copula's theta is 1 or more.")
        return self

    def draw(
        self, generator: np.random.Generator, count: int, size: int, *, smooth: bool = False
    ) -> FloatArray:
        """`smooth` is slower, but a small change in a parameter then changes each draw a little."""

        def gamma(shape: float) -> FloatArray:
            if smooth:
                return np.asarray(gammaincinv(shape, generator.uniform(size=(count, 1))))
            return generator.gamma(shape, size=(count, 1))

        if self.theta is None:
            normal = generator.standard_normal((count, size))
            if self.correlation:
                normal = normal @ cholesky(np.array(self.correlation)).T
            if self.df is None:
                return np.asarray(ndtr(normal))
            normal /= np.sqrt(2 * gamma(self.df / 2) / self.df)
            parts = [normal[rows] for rows in shares(count, _ROWS_A_THREAD)]
            in_threads(lambda part: stdtr(self.df, part, out=part), parts)
            return normal
        logs, shape = np.log(generator.standard_exponential((count, size))), 1 / self.theta
        if self.copula.endswith("clayton"):
            frailty = np.log(gamma(shape + 1)) - generator.standard_exponential((count, 1)) / shape
        elif shape == 1:
            frailty = np.zeros((count, 1))
        else:
            angle = generator.uniform(1e-12, np.pi, (count, 1))
            frailty = _log_stable(shape, angle, generator.standard_exponential((count, 1)))
        return self._over_frailty(logs - frailty)

    def archimedean(self, levels: FloatArray, first: FloatArray, second: FloatArray) -> FloatArray:
        """As `draw`, from uniform variates: a column for each member, and two for the frailty."""
        assert self.theta is not None
        shape = 1 / self.theta
        if self.copula.endswith("clayton"):
            frailty = np.log(gammaincinv(shape + 1, second)) + np.log(first) / shape
        else:
            frailty = _log_stable(shape, np.pi * first, -np.log(second)) if shape < 1 else 0 * first
        return self._over_frailty(np.log(-np.log(levels)) - frailty)

    def _over_frailty(self, logs: FloatArray) -> FloatArray:
        """Marshall and Olkin's method, from the logarithms of exponentials over one frailty."""
        assert self.theta is not None
        shape, is_clayton = 1 / self.theta, self.copula.endswith("clayton")
        minus_logs = shape * np.logaddexp(0, logs) if is_clayton else np.exp(shape * logs)
        return np.asarray(
            -np.expm1(-minus_logs) if self.copula.startswith("survival") else np.exp(-minus_logs)
        )

    def scores(self, generator: np.random.Generator, count: int, size: int) -> FloatArray:
        """The normal scores of what `draw` gives, to 4e-8, with a row for each member."""
        if self.theta is not None:
            levels = np.clip(self.draw(generator, count, size), EDGE, 1 - EDGE)
            return np.asarray(ndtri(levels.T, order="C"))
        factor = cholesky(np.array(self.correlation)) if self.correlation else None
        scores = np.empty((size, count))
        for start in range(0, count, _ROWS_IN_CACHE):
            part = scores[:, start : start + _ROWS_IN_CACHE]
            normal = generator.standard_normal(part.shape[::-1]).T
            part[:] = normal if factor is None else factor @ normal
        if self.df is not None:
            scales = np.sqrt(self.df / (2 * generator.gamma(self.df / 2, size=count)))
            for row in scores:
                row *= scales
                normal_of_t(self.df).apply(row)
        return scores


@lru_cache(maxsize=64)
def normal_of_t(df: float) -> Tabulated:
    def exact(t: FloatArray) -> FloatArray:
        return np.asarray(np.copysign(ndtri(np.maximum(stdtr(df, -np.abs(t)), EDGE)), t))

    return Tabulated(exact, 16)


def cholesky(matrix: FloatArray) -> FloatArray:
    """A singular matrix, as with a correlation of 1, has a factor only if it is nudged."""
    is_singular = np.linalg.eigvalsh(matrix)[0] < 1e-12
    return np.asarray(np.linalg.cholesky(matrix + is_singular * 2 * ROUNDING * np.eye(len(matrix))))


def _log_stable(index: float, angle: FloatArray, wait: FloatArray) -> FloatArray:
    """Of a positive stable variate, by Kanter's formula."""
    ratio = np.log(np.sin((1 - index) * angle) / wait) * (1 - index) / index
    return np.asarray(np.log(np.sin(index * angle)) - np.log(np.sin(angle)) / index + ratio)
