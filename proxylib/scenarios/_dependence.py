"""How the drivers move together."""

from typing import Literal

import numpy as np
from pydantic import field_validator
from scipy.special import ndtr

from proxylib.arrays import FloatArray
from proxylib.settings import Number, Settings


class Dependence(Settings):
    """A copula. Without a correlation matrix the drivers are independent."""

    copula: Literal["gaussian"] = "gaussian"
    correlation: list[list[Number]] | None = None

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
        if (smallest := np.linalg.eigvalsh(matrix).min(initial=1)) < 1e-12:
            raise ValueError(
                f"the matrix is not positive definite (an eigenvalue is {smallest:.3g}), "
                "so no drivers can have these correlations."
            )
        return rows

    def levels(self, generator: np.random.Generator, count: int, drivers: int) -> FloatArray:
        """Uniform variates, a column for each driver."""
        normal = generator.standard_normal((count, drivers))
        if self.correlation:
            normal = normal @ np.linalg.cholesky(self.correlation).T
        return np.asarray(np.clip(ndtr(normal), 2.0**-53, 1 - 2.0**-53))
