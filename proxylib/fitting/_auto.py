"""The default: whatever cross-validation on the fitting data shows to be best, and simplest."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from proxylib.arrays import BoolArray, FloatArray
from proxylib.exhibits import amount, share
from proxylib.fitting._adaptive import adaptive_path
from proxylib.fitting._function import ProxyFunction
from proxylib.fitting._gaussian_process import fitted_process
from proxylib.fitting._neural import MEMBERS, Ensemble, trained
from proxylib.fitting._path import Path
from proxylib.fitting._polynomial import Polynomial
from proxylib.fitting._relevance import relevant
from proxylib.fitting._sample import Sample
from proxylib.fitting._settings import FitSettings
from proxylib.fitting._stepwise import stepwise_path
from proxylib.fitting._variance import inverse_variances
from proxylib.threads import in_threads

# A polynomial whose error is under this share of the results' standard deviation is left alone.
_GOOD_ENOUGH = 0.005
# Folds are used until this many scenarios have been held out.
_ENOUGH_HELD_OUT = 12_000
# Stepwise is tried where scenarios times candidates are fewer than this.
_STEPWISE_WORK = 300_000_000
FEWEST_FOR_NETWORKS = 1000
# With fewer, a process is weighed if the noise is under this share of the standard deviation.
_ACCURATE = 0.2
# Where drivers are screened it is weighed on up to the first of these, and tuned on the second.
_MOST_FOR_PROCESS, _TO_TUNE = 2500, 400
# A rival must beat the simpler choice by this many standard errors.
_EVIDENCE = 2


@dataclass(frozen=True, eq=False)
class _Trial:
    """A way of selecting terms, averaged over the sizes that do about as well as its best."""

    settings: FitSettings
    kept: FloatArray  # the share kept of each step along the path
    errors: FloatArray  # in the scenarios held out, each times the root of its weight
    example: Polynomial  # fitted without the first fold

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean(self.errors**2)))


def auto(sample: Sample, settings: FitSettings) -> ProxyFunction:
    if not settings.screens(len(sample), sample.drivers):
        return _best(sample, settings)
    is_weighed = len(sample) <= _MOST_FOR_PROCESS and not settings.polynomial_only
    kept = relevant(sample, settings)
    places = np.arange(sample.drivers) if kept is None else kept
    function = _best(sample.only(places), settings, sample if is_weighed else None)
    if function.processes or kept is None:
        return function
    note = f"Screening kept {len(kept)} of the {sample.drivers} drivers."
    return replace(function.among(kept, sample.drivers), notes=(note, *function.notes))


def _best(sample: Sample, settings: FitSettings, wide: Sample | None = None) -> ProxyFunction:
    """`wide` has every driver, among which a process finds its own, if one is to be tried first."""
    folds, given = sample.folds(MEMBERS, settings.seed), sample
    rivals = [settings.using("adaptive"), settings.using("stepwise")]
    if rivals[1].limits().count(sample.drivers) * len(sample) > _STEPWISE_WORK:
        rivals.pop()

    contest = _Contest(sample, rivals, folds)
    pilot = _chosen(contest.trials(1))
    if pilot.rmse < _GOOD_ENOUGH * np.sqrt(sample.variance):
        note = (
            f"On a fifth of the scenarios, held out, {pilot.settings.method} selection has an RMSE "
            f"of {amount(pilot.rmse)}: under {share(_GOOD_ENOUGH)} of the results' standard "
            "deviation, so nothing more intricate was tried."
        )
        polynomial = _path(sample, pilot.settings).polynomial()
        return ProxyFunction(pilot.settings.method, polynomial, (note,))

    if wide:
        fitted = fitted_process(wide, settings, folds, _TO_TUNE)
        errors = fitted.errors[: len(pilot.errors)] * np.sqrt(sample.weights[folds[0]])
        if fitted.noise < _ACCURATE * np.sqrt(sample.variance) and _is_closer(errors, pilot.errors):
            return fitted.function.noting(
                f"On a fifth of the scenarios a polynomial's is {amount(pilot.rmse)}; "
                "polynomial_only would keep to that."
            )

    notes = []
    used = folds[: -(-_ENOUGH_HELD_OUT * len(folds) // len(sample))]
    rows = np.concatenate([np.flatnonzero(fold) for fold in used])
    trials = contest.trials(len(used))
    if settings.weighting == "auto" and np.ptp(sample.weights) == 0:
        residuals = sample.values - _chosen(trials).example(sample.points)
        weighted = sample.weighted(inverse_variances(sample.points, residuals))
        rerun = _Contest(weighted, rivals, folds).trials(len(used))
        plain = _chosen(rerun).errors / np.sqrt(weighted.weights[rows])
        if np.ptp(weighted.weights) and _weights_help(plain, _chosen(trials).errors):
            sample, trials = weighted, rerun
            notes.append("Scenarios are weighted by a fitted model of the noise's variance.")

    best = _chosen(trials)
    compared = " and ".join(f"{amount(t.rmse)} by {t.settings.method} selection" for t in trials)
    notes.append(f"The cross-validated RMSE is {compared}; it also sets the number of terms.")
    polynomial = _path(sample, best.settings).tapered(best.kept)
    function = ProxyFunction(best.settings.method, polynomial, tuple(notes))
    if settings.polynomial_only:
        return function
    if len(sample) < FEWEST_FOR_NETWORKS:
        # Any weights fitted above follow a polynomial's misfit, which a process would not share.
        fitted, root = fitted_process(given, settings, used), np.sqrt(sample.weights[rows])
        is_accurate = fitted.noise < _ACCURATE * np.sqrt(sample.variance)
        if is_accurate and _is_closer(fitted.errors * root, best.errors):
            rival = f"A polynomial's is {amount(best.rmse)}; polynomial_only would keep to that."
            return fitted.function.noting(rival)
        return function.noting(
            "A Gaussian process was tried, and did no better."
            if is_accurate
            else "The results are too noisy for a Gaussian process."
        )
    ensemble = trained(sample, folds, best.rmse**2, settings.seed)
    return _blended(function, ensemble, sample.take(rows), ensemble.held_out[rows], best.errors)


def _is_closer(errors: FloatArray, rivals: FloatArray) -> bool:
    """One remote scenario can hide a gain in squared errors, which absolute ones still show."""
    roots = np.sqrt(np.abs([errors, rivals]))
    is_plain = _beats(errors, rivals, _EVIDENCE) or _beats(roots[0], roots[1], _EVIDENCE)
    return is_plain and bool(errors @ errors < rivals @ rivals)


def _path(sample: Sample, settings: FitSettings) -> Path:
    if settings.method == "stepwise":
        return stepwise_path(sample, settings)
    path, size = adaptive_path(sample, settings)
    return Path(path.terms[:size], path.triangle[:size, :size], path.along[:size])


class _Contest:
    """Rival ways of selecting terms, each fitted without one fold after another."""

    def __init__(self, sample: Sample, rivals: list[FitSettings], folds: list[BoolArray]) -> None:
        self._sample, self._rivals, self._folds = sample, rivals, folds
        self._paths: dict[tuple[int, int], Path] = {}

    def trials(self, folds: int) -> list[_Trial]:
        """Each rival, judged on the first `folds` folds."""
        keys = product(range(len(self._rivals)), range(folds))
        wanted = [key for key in keys if key not in self._paths]
        self._paths.update(zip(wanted, in_threads(self._fit, wanted), strict=True))
        return [self._trial(rival, folds) for rival in range(len(self._rivals))]

    def _fit(self, key: tuple[int, int]) -> Path:
        return _path(self._sample.take(~self._folds[key[1]]), self._rivals[key[0]])

    def _trial(self, rival: int, folds: int) -> _Trial:
        paths = [self._paths[rival, fold] for fold in range(folds)]
        sizes, parts = max(len(path.terms) for path in paths), map(self._sample.take, self._folds)
        by_size = np.hstack(
            [
                (held.values - path.predictions(held.points, sizes)) * np.sqrt(held.weights)
                for path, held in zip(paths, parts, strict=False)
            ]
        )
        # Exponential weights, at the temperature of Leung and Barron (2006).
        losses = np.mean(by_size**2, axis=1)
        excess = (losses - losses.min()) / max(losses.min(), np.finfo(float).tiny)
        weights = np.exp(-excess * by_size.shape[1] / 4)
        weights /= weights.sum()
        kept = np.cumsum(weights[::-1])[::-1]
        # The whole sample supports more terms than four fifths of it.
        stretched = np.interp(np.arange(2 * sizes) / 1.1, np.arange(sizes + 1), [*kept, 0])
        return _Trial(self._rivals[rival], stretched, weights @ by_size, paths[0].tapered(kept))


def _chosen(trials: list[_Trial]) -> _Trial:
    return trials[-1] if _beats(trials[-1].errors, trials[0].errors, 1) else trials[0]


def _beats(errors: FloatArray, others: FloatArray, standard_errors: float) -> bool:
    gains = others**2 - errors**2
    return bool(gains.mean() > standard_errors * gains.std() / np.sqrt(len(gains)))


def _weights_help(errors: FloatArray, without: FloatArray) -> bool:
    """Judged with every scenario counting alike.

    Where errors are misfit and not noise, weights only neglect the hardest scenarios, and the
    squared error shows it.
    """
    typical = np.abs(errors).mean() <= np.abs(without).mean()
    return bool(typical and np.mean(errors**2) <= 1.05 * np.mean(without**2))


def _blended(
    function: ProxyFunction,
    ensemble: Ensemble,
    held: Sample,
    values: FloatArray,
    errors: FloatArray,
) -> ProxyFunction:
    """The mix of polynomial and networks with the least error in the scenarios held out."""
    root = np.sqrt(held.weights)
    towards = errors - (held.values - values) * root
    # Held out, each value is one member's. Their mean is nearer the polynomial by their variance
    # (Krogh and Vedelsby, 1995).
    members = np.array([member(held.points) for member in ensemble.members]) * root
    spread = max(np.mean(towards**2) - members.var(axis=0).mean(), 0.5 * np.mean(towards**2))
    agreement = errors * towards
    if agreement.mean() <= _EVIDENCE * agreement.std() / np.sqrt(len(agreement)):
        return function.noting("Neural networks were tried, and did no better.")
    weight = min(1.0, float(agreement.mean() / spread))
    rmse = np.sqrt(max(0, np.mean(errors**2) - 2 * weight * agreement.mean() + weight**2 * spread))
    terms, coefficients = function.polynomial.terms, function.polynomial.coefficients
    mixed = (1 - weight) * coefficients + weight * ensemble.mean * ~terms.any(axis=1)
    return replace(
        function,
        method="neural" if weight == 1 else f"{function.method} and neural",
        polynomial=Polynomial(terms, mixed).without((mixed == 0) & terms.any(axis=1)),
        networks=tuple(m.scaled(weight / len(ensemble.members)) for m in ensemble.members),
    ).noting(
        f"Giving {weight:.0%} of the weight to {len(ensemble.members)} neural networks lowers it "
        f"to {amount(rmse)}. The setting polynomial_only leaves them out."
    )
