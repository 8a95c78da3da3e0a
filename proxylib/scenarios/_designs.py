"""Scenarios to fit a proxy on, and others to validate it on (IFoA, section 5.4)."""

import numpy as np
import pandas as pd
from scipy.stats import qmc

from proxylib.domain import Domain


def sobol(domain: Domain, count: int, generator: np.random.Generator) -> pd.DataFrame:
    """A scrambled Sobol sequence. A larger `count` extends a smaller one."""
    sequence = qmc.Sobol(len(domain.drivers), rng=generator)
    return domain.unscale(2 * sequence.random_base2((count - 1).bit_length())[:count] - 1)


def random(domain: Domain, count: int, generator: np.random.Generator) -> pd.DataFrame:
    """Independent uniform draws, as the statistical tests assume of validation scenarios."""
    return domain.unscale(generator.uniform(-1, 1, (count, len(domain.drivers))))
