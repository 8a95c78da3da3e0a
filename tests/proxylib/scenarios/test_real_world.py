import numpy as np
from pytest import approx
from scipy.linalg import expm

from proxylib.scenarios.real_world import RealWorld, factors_of, simulate_economy, start_of
from proxylib.scenarios.real_world._credit import generator_of

MODEL = RealWorld()


def economy(model=MODEL, count=100_000, years=1):
    normals = np.random.default_rng(0).standard_normal((count, years, 5))
    return simulate_economy(model, start_of(model), 0, normals)


def within(sample, exact, slack=0.0):
    return abs(sample.mean() - exact) < 3 * sample.std() / np.sqrt(len(sample)) + slack


def test_it_starts_on_the_market_and_any_state_can_be_found_again():
    paths = economy(count=300, years=8)
    observed = paths.observed()
    assert [values[0, 0] for values in observed.values()] == approx([0.005, 0.015, 0.018])
    found = factors_of(MODEL, *(values[:, -1] for values in observed.values()))
    np.testing.assert_allclose(found, paths.factors[..., -1], atol=1e-4)
    assert np.isnan(factors_of(MODEL, *np.array([[-0.01], [0.02], [0.5]]))).all()


def test_bond_prices_and_the_yearly_step_against_small_steps():
    def euler(long_run, years):
        generator, step = np.random.default_rng(1), 1 / 50
        x, y = np.repeat(start_of(MODEL)[:2], 20_000, axis=1)
        integral = 0
        for _ in range(50 * years):
            before, noise = np.exp(x), np.sqrt(step) * generator.standard_normal((2, len(x)))
            x = x + 0.4 * (y - x) * step + 0.35 * noise[0]
            y = y + 0.08 * (np.log(long_run) - y) * step + 0.2 * noise[1]
            integral += (before + np.exp(x)) / 2 * step
        return x, np.exp(-integral)

    assert within(euler(0.045, 8)[1], economy(count=1).bond(8)[0, 0], 3e-4)
    fine, yearly = euler(0.035, 3)[0], economy(years=3).factors[0, :, -1]
    assert within(fine, yearly.mean(), 0.005)
    assert fine.std() == approx(yearly.std(), rel=0.02)


def test_credit_prices_and_the_multiple_against_small_steps():
    generator, step = np.random.default_rng(2), 1 / 100
    multiple, clock = np.full(20_000, start_of(MODEL)[2, 0]), 0
    for _ in range(800):
        clock += multiple * step
        noise = 0.9 * np.sqrt(multiple * step) * generator.standard_normal(len(multiple))
        multiple = np.abs(multiple + 0.2 * (3 - multiple) * step + noise)
    times = np.linspace(0, clock.max(), 300)
    defaulted = np.interp(
        clock, times, [expm(generator_of(MODEL.credit) * t)[2, -1] for t in times]
    )
    paths = economy(years=8)
    assert within(1 - 0.65 * defaulted, (paths.bond(8, "A") / paths.bond(8))[0, 0], 1e-4)
    assert within(multiple, paths.factors[2, :, -1].mean(), 0.02)
    assert multiple.std() == approx(paths.factors[2, :, -1].std(), rel=0.03)


def test_a_funds_defaults_are_the_matrixs_and_with_no_premium_it_earns_cash():
    paths = economy()
    lost = 1 - paths.bond_fund({"B": 1}, 1) * paths.bond(1, "B")[:, :1]
    assert within(lost, 0.65 * expm(generator_of(MODEL.credit))[5, -1])
    assert np.corrcoef(lost[:, 0], paths.observed()["spread"][:, 1])[0, 1] > 0.3

    fair = {"multiple": 1, "volatility": 0.01, "spread": 0.0037, "spread_correlation": 0}
    model = RealWorld(rates={"priced_long_run": 0.035}, credit=fair)
    normals = np.random.default_rng(3).standard_normal((100_000, 1, 5))
    paths = simulate_economy(model, np.vstack([start_of(model)[:2], [[1.0]]]), 0, normals)
    assert within(paths.bond_fund({"A": 0.7, "BBB": 0.3}, 8) / paths.cash, 1, 1e-4)
