import numpy as np
import pytest
from scipy import stats

from proxylib.capital import order_statistic, ordinal


def test_the_ordinal_is_not_put_off_by_floating_point():
    assert [ordinal(0.995, count) for count in (10**6, 1000, 1001)] == [5000, 5, 6]


def test_the_standard_error_is_the_bootstraps():
    generator = np.random.default_rng(0)
    losses = generator.standard_normal(4000)
    found = order_statistic(losses, 0.995)
    assert found.value == np.sort(losses)[-20]
    resampled = np.sort(generator.choice(losses, (3000, 4000)))[:, -20]
    assert found.standard_error == pytest.approx(resampled.std(), rel=0.05)


def test_a_published_quantile():
    gains = stats.norminvgauss(0.6, -0.2, 200, 750).rvs(10**6, random_state=1)
    found = order_statistic(-gains, 0.995)
    assert abs(found.value - 4465.22) < 3 * found.standard_error
