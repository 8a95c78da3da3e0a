"""Least squares on a form that is given (IFoA, section 5.5.1)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from proxylib.arrays import BoolArray, FloatArray, IntArray
from proxylib.errors import InputError, listed, suggest
from proxylib.fitting._basis import design_matrix
from proxylib.fitting._polynomial import Polynomial
from proxylib.fitting._sample import Sample
from proxylib.fitting._settings import FitSettings

_BLOCK_VALUES = 16_000_000
# A term with less than this share of its length apart from those before it is a mix of them.
_ALIASED = 1e-9


@dataclass(frozen=True, eq=False)
class Form:
    """The functions to fit: the Legendre terms themselves, or the columns of `mixing` over them."""

    terms: IntArray
    names: Sequence[str] = ()
    mixing: FloatArray | None = None

    def __len__(self) -> int:
        return len(self.terms) if self.mixing is None else self.mixing.shape[1]


def form_terms(settings: FitSettings, drivers: Sequence[str]) -> IntArray:
    """Every term within the limits."""
    terms = settings.limits().terms(len(drivers))
    for key, fewest in (("minor_drivers", 3), ("max_orders", 1)):
        for name, order in (getattr(settings, key) or {}).items():
            if name not in drivers:
                raise InputError(f'{key}: there is no "{name}". {suggest(name, drivers)}')
            many = np.count_nonzero(terms, axis=1) >= fewest
            terms = terms[~many | (terms[:, list(drivers).index(name)] <= order)]
    return terms


def least_squares(sample: Sample, form: Form) -> Polynomial:
    triangle = triangular_factor(sample, form)
    if (mixed := aliased(triangle)).any():
        names = listed(np.array(form.names)[mixed]) if form.names else f"{mixed.sum()} terms"
        raise InputError(
            f"These scenarios cannot tell {names} from the other terms. Add scenarios that move "
            "those drivers together, lower the limits, or use a method that selects terms."
        )
    size = len(form)
    coefficients = solve_triangular(triangle[:size, :size], triangle[:size, size])
    return Polynomial(
        form.terms, coefficients if form.mixing is None else form.mixing @ coefficients
    )


def refitted(sample: Sample, terms: IntArray) -> Polynomial:
    """Least squares on those of the terms that the sample can tell apart."""
    terms = terms[: len(sample)]
    triangle = triangular_factor(sample, Form(terms))
    if (mixed := aliased(triangle)).any():
        return refitted(sample, np.delete(terms, np.argmax(mixed), axis=0))
    size = len(terms)
    return Polynomial(terms, solve_triangular(triangle[:size, :size], triangle[:size, size]))


def triangular_factor(sample: Sample, form: Form) -> FloatArray:
    """R of the weighted design matrix with the results as a last column, a block at a time."""
    triangle = np.zeros((0, len(form) + 1))
    step = max(2 * len(form), _BLOCK_VALUES // len(form.terms))
    for start in range(0, len(sample), step):
        rows = slice(start, start + step)
        design = design_matrix(sample.points[rows], form.terms)
        design = design if form.mixing is None else design @ form.mixing
        block = np.column_stack([design, sample.values[rows]]) * np.sqrt(sample.weights[rows, None])
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, block]), mode="r"))
    return np.pad(triangle, ((0, len(form) + 1 - len(triangle)), (0, 0)))


def aliased(triangle: FloatArray) -> BoolArray:
    return np.asarray(np.abs(np.diag(triangle)) <= _ALIASED * np.linalg.norm(triangle, axis=0))[:-1]
