from dataclasses import dataclass
from math import log

import numpy as np
import pandas as pd
import pytest
from scipy.special import eval_legendre

from proxylib.domain import Domain
from proxylib.fitting import FitSettings, fit


@dataclass
class Case:
    """Data on [-1, 1], with plain ways to fit them."""

    x: np.ndarray
    y: np.ndarray
    truth: np.ndarray

    @property
    def scenarios(self):
        return pd.DataFrame(self.x, columns=list("abcdefgh"[: self.x.shape[1]]))

    def proxy(self, errors=None, form=None, **settings):
        drivers = tuple(self.scenarios.columns)
        domain = Domain(drivers, (-1.0,) * len(drivers), (1.0,) * len(drivers))
        results = pd.DataFrame(
            {"y": self.y} | ({} if errors is None else {"y_standard_error": errors})
        )
        return fit(self.scenarios, results, FitSettings(**settings), domain=domain, form=form)

    def fit(self, **settings):
        return self.proxy(**settings).functions["y"]

    def design(self, terms):
        terms = np.array(terms)
        return np.prod(np.sqrt(2 * terms + 1) * eval_legendre(terms, self.x[:, None, :]), axis=2)

    def criterion(self, terms, cost=2):
        design = self.design(terms)
        errors = self.y - design @ np.linalg.lstsq(design, self.y)[0]
        return len(errors) * log(errors @ errors / len(errors)) + cost * len(terms)


@pytest.fixture
def case():
    def make(count=300, drivers=3, noise=0.1, seed=0):
        generator = np.random.default_rng(seed)
        x = generator.uniform(-1, 1, (count, drivers))
        truth = np.exp(x @ np.cos(np.arange(drivers)) / 2) + np.logaddexp(0, 3 * x[:, 0] * x[:, 1])
        return Case(x, truth + noise * generator.standard_normal(count), truth)

    return make
