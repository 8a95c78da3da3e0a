"""Simulations of a firm: their speed beside others', and the SCR's error by each sampling."""

import runpy
import tempfile
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pandas as pd
from firms import write_firm
from measure import run, seconds, target
from scipy import stats
from statsmodels.distributions.copula.api import CopulaDistribution, StudentTCopula

from proxylib.capital import aim_of, estimate
from proxylib.examples import copy_example
from proxylib.firm import Books
from proxylib.scenarios import Draws
from proxylib.study import load_study

COUNT = 1_000_000
# The peers are timed on a tenth as many.
FEWER = COUNT // 10
SEEDS = range(1, 51)


def drawing():
    with tempfile.TemporaryDirectory() as folder:
        own = load_study(copy_example("group", Path(folder))).settings
    shapes = [driver.distribution for driver in own.drivers.values()]
    marginals = [getattr(stats, shape.name)(**shape.parameters) for shape in shapes]
    matrix, df = np.array(own.dependence.correlation), own.dependence.df

    def by_scipy():
        levels = stats.t.cdf(stats.multivariate_t(shape=matrix, df=df).rvs(FEWER), df)
        return [one.ppf(column) for one, column in zip(marginals, levels.T, strict=True)]

    def by_statsmodels():
        return CopulaDistribution(StudentTCopula(matrix, df, len(matrix)), marginals).rvs(FEWER)

    ours, _ = seconds(lambda: list(Draws.of(own.drivers, own.dependence, COUNT, 1).blocks()))
    normals, _ = seconds(lambda: np.random.default_rng(1).standard_normal((COUNT, len(shapes))), 3)
    print(f"{ours:.2f} s, with the making of the tables; NumPy's normals take {normals:.2f} s")
    target("time over NumPy's", ours / normals, at_most=3)
    for name, peer in (("SciPy", by_scipy), ("statsmodels", by_statsmodels)):
        target(f"times as fast as {name}", seconds(peer)[0] * COUNT / FEWER / ours, at_least=1)


def spreads(name, counts):
    """Of a firm's SCR by brute force: across the seeds, and as its standard error has it."""
    with tempfile.TemporaryDirectory() as folder:
        study = load_study(write_firm(name, Path(folder), seed=0, fit="", capital=""))
        value, own = runpy.run_path(f"{folder}/model.py")["value"], study.settings
    books = Books.of(own.firm, own.weights, value(study.domain.base()).iloc[0])

    def losses(count, seed, aim):
        draws = Draws.of(own.drivers, own.dependence, count, seed, aim)
        return draws, pd.concat(pd.Series(books.loss(value(b)), b.index) for b in draws.blocks())

    aims, found = {"random": None, "sobol": {}, "aimed": aim_of(*losses(COUNT, 0, {}), 0.995)}, {}
    for (way, aim), count in zip(aims.items(), counts, strict=True):
        drawn = (losses(count, seed, aim)[1].to_numpy() for seed in SEEDS)
        scrs = [astuple(estimate(one, 0.995, "order", stratified=aim is not None)) for one in drawn]
        values, errors = np.array(scrs).T
        found[way] = seen, stated = values.std(ddof=1), np.sqrt(np.mean(errors**2))
        print(f"{name}, {count:,} {way}: {values.mean():.1f} ± {seen:.2f}, stated as {stated:.2f}")
    for way in ("sobol", "aimed"):
        # Fifty seeds tell a standard deviation to a tenth, so this allows two such errors.
        target(f"{way}: stated error over that seen", found[way][1] / found[way][0], at_least=0.8)
    return found


def a_fifth():
    found = spreads("group", [COUNT, COUNT // 5, COUNT // 5])
    print(f"Unaimed, a fifth have {found['sobol'][0] / found['random'][1]:.2f} of the error.")
    target(
        "error of a fifth, aimed, over that of all",
        found["aimed"][0] / found["random"][1],
        at_most=1,
    )


def other_firms():
    for name in ("bancassurer", "guarantor"):
        spreads(name, [COUNT // 5] * 3)


if __name__ == "__main__":
    run(drawing, a_fifth, other_firms)
