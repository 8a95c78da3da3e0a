"""LASSO, relaxed LASSO and the elastic net (IFoA, section 5.5.6).

With results scaled to unit variance, each minimises, over every coefficient but the intercept,

    mean(error²) / 2 + penalty × (l1_ratio × Σ|β| + (1 − l1_ratio) × Σβ² / 2).

All the folds go down the path of penalties together. Inner products are taken only among the
*working* terms, those that have been near to entering; one pass over the data at each penalty shows
that no other term should (Tibshirani and others, 2012). Those products are in float32, which costs
no accuracy: they only steer a step, and each step starts from slopes measured on the residuals.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from proxylib.arrays import BoolArray, FloatArray, IntArray
from proxylib.fitting._basis import Basis
from proxylib.fitting._candidates import candidates_for
from proxylib.fitting._function import ProxyFunction
from proxylib.fitting._kernels import Floats, compiled
from proxylib.fitting._least_squares import refitted
from proxylib.fitting._polynomial import Polynomial
from proxylib.fitting._sample import Sample
from proxylib.fitting._settings import FitSettings
from proxylib.threads import in_threads

FOLDS = 5
_STEP = 10 ** (-1 / 12)
_MOST_STEPS = 96
# The path ends this many penalties after the best, or sooner once many more terms have not helped.
_PATIENCE = 4
_BLOCK = 768
# With more working terms than this, one admitted in vain costs more than another pass.
_CHEAP_TERMS = 500


class _Problem:
    """Fit k leaves out fold k; the last fit leaves out nothing."""

    def __init__(self, sample: Sample, terms: IntArray, folds: list[BoolArray]) -> None:
        self._parts = [sample.take(fold) for fold in folds]
        self._bases = [Basis(part, int(terms.max())) for part in self._parts]
        self._terms, self._factors = terms, self._bases[0].factors(terms)
        sizes = np.array([part.weights.sum() for part in self._parts])
        self._used = np.vstack([1 - np.eye(len(folds)), np.ones(len(folds))])
        self._used /= (self._used @ sizes)[:, None]
        self.slopes = self._used @ np.vstack(
            [basis.correlate(self._factors, basis.target[None, :]) for basis in self._bases]
        )
        self.working = np.zeros(0, np.int64)
        self._grams = np.zeros((len(self._used), 0, 0), np.float32)
        self.coefficients = np.zeros((len(self._used), 0))
        self._admit(np.zeros(1, np.int64))

    def solve(self, lasso: float, ridge: float) -> None:
        margin = 2 - 1 / _STEP if len(self.working) < _CHEAP_TERMS else 0.95
        wanted = np.abs(self.slopes).max(axis=0) > lasso * margin
        while True:
            self._admit(np.setdiff1d(np.flatnonzero(wanted), self.working))
            slopes = np.ascontiguousarray(self.slopes[:, self.working])
            in_threads(
                lambda k: _descend(self._grams[k], slopes[k], self.coefficients[k], lasso, ridge),  # noqa: B023
                range(len(self._used)),
            )
            self._measure()
            wanted = np.abs(self.slopes).max(axis=0) > lasso
            wanted[self.working] = False
            if not wanted.any():
                return

    def polynomial(self, fit: int, *, relaxed: bool = False) -> Polynomial:
        active = np.flatnonzero((self.coefficients[fit] != 0) | (self.working == 0))
        coefficients = self.coefficients[fit, active]
        if relaxed:
            try:
                factor = cho_factor(self._grams[fit][np.ix_(active, active)], check_finite=False)
                coefficients += cho_solve(factor, self.slopes[fit, self.working[active]])
            except LinAlgError:
                pass  # more terms than these scenarios can tell apart, so the shrunken fit stands
        return Polynomial(self._terms[self.working[active]], coefficients)

    def held_out_error(self, *, relaxed: bool) -> float:
        return sum(
            float(
                part.weights @ (part.values - self.polynomial(k, relaxed=relaxed)(part.points)) ** 2
            )
            for k, part in enumerate(self._parts)
        )

    def _measure(self) -> None:
        fits = [self.polynomial(fit) for fit in range(len(self._used))]
        self.slopes = np.zeros_like(self.slopes)
        for part, basis, used in zip(self._parts, self._bases, self._used.T, strict=True):
            errors = np.array([part.values - fit(part.points) for fit in fits])
            errors *= np.sqrt(part.weights) * used[:, None]
            self.slopes += basis.correlate(self._factors, errors, single=True)

    def _admit(self, new: IntArray) -> None:
        known, size = len(self.working), len(self.working) + len(new)
        self.working = np.append(self.working, new)
        self.coefficients = np.pad(self.coefficients, ((0, 0), (0, len(new))))
        if size > (room := self._grams.shape[1]):
            old, larger = self._grams, min(len(self._terms), size + size // 2)
            self._grams = np.zeros((len(old), larger, larger), np.float32)
            self._grams[:, :room, :room] = old
        factors, used = self._factors[self.working], self._used.astype(np.float32)
        for start in range(known, size, _BLOCK):
            rows = slice(start, min(size, start + _BLOCK))
            entering = [basis.columns(factors[rows], single=True) for basis in self._bases]
            for first in range(0, rows.stop, _BLOCK):
                others = slice(first, min(rows.stop, first + _BLOCK))
                by_fold = [
                    columns @ basis.columns(factors[others], single=True).T
                    for basis, columns in zip(self._bases, entering, strict=True)
                ]
                block = np.tensordot(used, by_fold, 1)
                self._grams[:, rows, others] = block
                self._grams[:, others, rows] = block.transpose(0, 2, 1)


@compiled
def _descend(gram: Floats, slopes: FloatArray, beta: FloatArray, l1: float, l2: float) -> None:
    """Coordinate descent, in place. The first coefficient is the intercept."""
    size = len(beta)
    for _ in range(2000):
        largest = 0.0
        for j in range(size):
            pull = slopes[j] + gram[j, j] * beta[j]
            shrunk = np.sign(pull) * max(abs(pull) - l1, 0.0) / (gram[j, j] + l2 + 1e-300)
            change = (shrunk if j else pull / gram[j, j]) - beta[j]
            if change:
                beta[j] += change
                largest = max(largest, abs(change) * gram[j, j])
                for i in range(size):
                    slopes[i] -= change * gram[j, i]
        if largest < 1e-4 * l1:
            break


def penalised(sample: Sample, settings: FitSettings) -> ProxyFunction:
    ratio = settings.l1_ratio if settings.method == "elastic-net" else 1.0
    relaxed, most = settings.method == "relaxed-lasso", settings.most_terms(len(sample))
    mean, scale = sample.mean, np.sqrt(sample.variance)
    scaled = replace(sample, values=(sample.values - mean) / scale)
    terms = candidates_for(sample, settings.limits())
    problem = _Problem(scaled, terms, sample.folds(FOLDS, settings.seed))

    best, least, chosen, since = problem.polynomial(-1), np.inf, 0.0, 0
    for penalty in _penalties(np.abs(problem.slopes[-1]).max() / ratio, settings.penalty):
        problem.solve(penalty * ratio, penalty * (1 - ratio))
        if len((polynomial := problem.polynomial(-1)).terms) > most + 1:
            break
        error = problem.held_out_error(relaxed=relaxed)
        since = since + 1 if error > least * (1 + 1e-9) else 0
        if settings.penalty or error < least:
            best, least, chosen = polynomial, error, penalty
        overgrown = since >= 2 and len(polynomial.terms) > 1.5 * len(best.terms) + 100
        if (since >= _PATIENCE or overgrown) and not settings.penalty:
            break

    how = "as given" if chosen == settings.penalty else f"by {FOLDS}-fold cross-validation"
    if len(polynomial.terms) > most + 1 and not since:
        how = f"the least that keeps to {most:,} terms"
    coefficients = scale * best.coefficients + mean * ~best.terms.any(axis=1)
    fitted = refitted(sample, best.terms) if relaxed else Polynomial(best.terms, coefficients)
    return ProxyFunction(settings.method, fitted, (f"The penalty is {chosen:.4g}, {how}.",))


def _penalties(largest: float, last: float | None) -> Iterator[float]:
    path = max(largest, 1e-12) * _STEP ** np.arange(_MOST_STEPS)
    yield from path[path > (last or 0)].tolist()
    yield from filter(None, [last])
