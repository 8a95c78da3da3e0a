import numpy as np
import pytest
from scipy import stats

from proxylib.capital import bootstrap, estimate, order_statistic, ordinal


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


def test_harrell_davis_window_and_tvar():
    losses = np.random.default_rng(0).standard_t(4, 20_000)
    worst = np.sort(losses)[::-1]
    expected = {
        "harrell-davis": stats.mstats.hdquantiles(losses, 0.995)[0],
        "window": worst[94:105].mean(),
        "tvar": worst[:100].mean(),
    }
    assert {name: estimate(losses, 0.995, name).value for name in expected} == pytest.approx(
        expected
    )


@pytest.mark.parametrize("estimator", ["harrell-davis", "window", "tvar"])
def test_standard_errors_are_the_scatter_of_repeats(estimator):
    found = [
        estimate(row, 0.99, estimator)
        for row in np.random.default_rng(0).normal(size=(400, 10_000))
    ]
    errors = np.sqrt(np.mean([one.standard_error**2 for one in found]))
    assert errors == pytest.approx(np.std([one.value for one in found]), rel=0.12)


def test_the_truncated_bootstrap_is_near_the_whole():
    losses = -stats.norminvgauss(0.6, -0.2, 200, 750).rvs(300_000, random_state=1)
    whole, truncated = bootstrap(losses, 0.995), bootstrap(losses, 0.995, truncated=True)
    assert truncated.standard_error == pytest.approx(whole.standard_error, rel=0.01)
    assert truncated.value == pytest.approx(whole.value, rel=1e-4)
