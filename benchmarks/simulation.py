"""A million simulations of the example `group`, beside NumPy's normals and others' copulas."""

import tempfile
from pathlib import Path

import numpy as np
from measure import run, seconds, target
from scipy import stats
from statsmodels.distributions.copula.api import CopulaDistribution, StudentTCopula

from proxylib.examples import copy_example
from proxylib.scenarios import Draws
from proxylib.study import load_study

COUNT = 1_000_000
# The peers are timed on a tenth as many.
FEWER = COUNT // 10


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


if __name__ == "__main__":
    run(drawing)
