"""Fitting and evaluation at the IFoA's sizes, beside scikit-learn and NumPy."""

from unittest.mock import patch

import numpy as np
import pandas as pd
from measure import alone, run, seconds, target
from numpy.polynomial.legendre import legvander
from sklearn.linear_model import LassoCV, OrthogonalMatchingPursuit

from proxylib.fitting import FitSettings, fit
from proxylib.fitting._basis import Basis

LIMITS = {"max_order": 3, "max_degree": 8, "max_interaction": 4}
TERMS = FitSettings(**LIMITS).limits().terms(8)


def data(count, drivers=8, noise=0.0, seed=0):
    generator = np.random.default_rng(seed)
    x = generator.uniform(-1, 1, (count, drivers))
    slopes = np.cos(np.arange(drivers)) / np.sqrt(drivers)
    y = np.exp(1.5 * x @ slopes) + np.logaddexp(0, 3 * (x[:, 0] - x[:, 1] * x[:, 2]))
    y += noise * generator.standard_normal(count)
    return pd.DataFrame(x).add_prefix("x"), pd.DataFrame({"y": y})


def design(x, terms):
    """The plain NumPy design matrix, with each term made from only the drivers that it has."""
    scales = np.sqrt(2 * np.arange(terms.max() + 1) + 1)
    tables = np.ascontiguousarray(
        (legvander(np.asarray(x), terms.max()) * scales).transpose(1, 2, 0)
    )
    matrix = np.ones((len(terms), len(x)))
    for row, term in zip(matrix, terms, strict=True):
        for driver in np.flatnonzero(term):
            row *= tables[driver, term[driver]]
    return matrix.T


def timed_fit(count, drivers, settings, repeats=1, noise=0.0):
    fit(*data(3000, drivers), settings.model_copy(update={"max_terms": 20}))  # loads the kernels
    scenarios, results = data(count, drivers, noise)
    return seconds(lambda: fit(scenarios, results, settings), repeats)


def stepwise():
    settings = FitSettings(method="stepwise", max_terms=150, **LIMITS)
    (ours, proxy), memory = alone(timed_fit, 20_000, 8, settings, 3)
    x, y = data(20_000)
    peer = OrthogonalMatchingPursuit(n_nonzero_coefs=150, precompute=False)
    theirs, _ = seconds(lambda: peer.fit(design(x, TERMS[1:]), y["y"]), 2)
    print(f"{proxy.terms} of {len(TERMS):,} terms: {ours:.2f} s against {theirs:.2f} s")
    target("times as fast as OrthogonalMatchingPursuit", theirs / ours, at_least=4)
    target("GB", memory, at_most=1)
    (larger, _), memory = alone(timed_fit, 200_000, 8, settings, 2)
    target("time at ten times the scenarios", larger / ours, at_most=11)
    target("GB at ten times the scenarios", memory, at_most=4)


def stepwise_profile():
    """Its passes over the candidates, beside BLAS on a design matrix that is already made."""
    settings, passes = FitSettings(method="stepwise", max_terms=150, **LIMITS), []
    timed_fit(20_000, 8, settings)

    def timed(*arguments, correlate=Basis.correlate, **keys):
        took, products = seconds(lambda: correlate(*arguments, **keys))
        passes.append(took)
        return products

    scenarios, results = data(20_000)
    with patch.object(Basis, "correlate", timed):
        whole, _ = seconds(lambda: fit(scenarios, results, settings))
    matrix, vectors = np.ones((len(TERMS), 20_000), np.float32), np.ones((20_000, 32), np.float32)
    bare, _ = seconds(lambda: matrix @ vectors, 5)
    print(f"{len(passes)} passes take {sum(passes):.2f} s of {whole:.2f} s")
    target("a pass, over BLAS's bare product", np.median(passes) / bare, at_most=1.5)


def evaluation():
    proxy = fit(*data(20_000), FitSettings(method="stepwise", max_terms=150, **LIMITS))
    function, points = proxy.functions["y"], data(1_000_000)[0].to_numpy().copy("C")
    terms, coefficients = function.polynomial.terms, function.polynomial.coefficients

    def blocked(rows):
        blocks = range(0, len(points), rows)
        return np.concatenate([design(points[i : i + rows], terms) @ coefficients for i in blocks])

    ours, values = seconds(lambda: function(points), 5)
    theirs, expected = min(
        (seconds(lambda n=n: blocked(n), 2) for n in (4096, 16_384)), key=lambda r: r[0]
    )
    np.testing.assert_allclose(values, expected, atol=1e-10)
    print(f"a million scenarios: {ours:.3f} s against {theirs:.3f} s")
    target("times as fast as blocked NumPy", theirs / ours, at_least=5)


def lasso():
    settings = FitSettings(method="lasso", **LIMITS)
    (ours, proxy), _ = alone(timed_fit, 20_000, 8, settings, 1, 0.1)
    (x, y), (fresh, truth) = data(20_000, noise=0.1), data(10_000, seed=1)
    theirs, peer = seconds(lambda: LassoCV(cv=5).fit(design(x, TERMS[1:]), y["y"]))
    errors = [proxy.own_funds(fresh), peer.predict(design(fresh, TERMS[1:]))] - truth[
        "y"
    ].to_numpy()
    own, other = np.sqrt(np.mean(errors**2, axis=1))
    print(f"{proxy.terms} terms: {ours:.1f} s against {theirs:.1f} s")
    target("times as fast as LassoCV", theirs / ours, at_least=5)
    target("error beside LassoCV's", own / other, at_most=1.05)
    (larger, proxy), memory = alone(timed_fit, 200_000, 8, settings, 1, 0.1)
    print(f"{proxy.terms} terms at ten times the scenarios")
    target("time at ten times the scenarios", larger / ours, at_most=11)
    target("GB at ten times the scenarios", memory, at_most=4)


def many_drivers():
    (taken, proxy), memory = alone(timed_fit, 50_000, 50, FitSettings(method="adaptive"))
    print(f"50 drivers and 50,000 scenarios: {proxy.terms} terms in {taken:.1f} s")
    target("GB", memory, at_most=4)


if __name__ == "__main__":
    run(stepwise, stepwise_profile, evaluation, lasso, many_drivers)
