"""The generator's paths against what they must average to."""

from collections.abc import Callable, Iterator, Mapping
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd
from scipy.stats import norm

from proxylib.arrays import FloatArray
from proxylib.exhibits import Chart, Layer, Result, Table
from proxylib.scenarios.esg._generator import Esg
from proxylib.scenarios.esg._noise import decayed, integral_covariance
from proxylib.scenarios.esg._paths import Paths
from proxylib.scenarios.esg._settings import Factor
from proxylib.scenarios.esg._start import Start

PATHS = 20_000
# Among some hundreds of figures, one is often 3 standard errors out by chance.
_LIMIT = 4.5
_BOND_TERM = 10
_STRIKES = (0.8, 1.0, 1.2)

# Each path's payoffs, and the values that their means should have.
Claim = tuple[Callable[[Paths], FloatArray], FloatArray]


class EsgChecks(Result):
    table: Table
    charts: list[Chart]

    def failures(self) -> list[str]:
        failed = [row for row in self.table.rows if row[1] == "fail"]
        return [
            f"The ESG check fails for {row[0]}: it is {row[-1]:.1f} standard errors out."
            for row in failed
        ]


def check_esg(
    esg: Esg, stresses: pd.DataFrame, leakage: Mapping[str, tuple[float, float]], count: int = PATHS
) -> EsgChecks:
    """In one scenario, and as priced: real-world paths are checked without their premiums.

    `leakage` has each model's mean leakage and its standard error.
    """
    esg = esg.model_copy(update={"model": esg.model.model_copy(update={"measure": "risk-neutral"})})
    start, times = esg.start(stresses), esg.model.times
    martingales = dict(_martingales(esg, start))
    claims = martingales | dict(_options(esg, start)) | dict(_correlations(esg))
    sums = {name: np.zeros((2, len(exact))) for name, (_, exact) in claims.items()}
    for _, paths in esg.paths(stresses, count):
        for name, (payoff, exact) in claims.items():
            gaps = payoff(paths).reshape(-1, 2, len(exact)).mean(axis=1) - exact
            sums[name] += [gaps.sum(axis=0), (gaps**2).sum(axis=0)]

    rows, charts = [], []
    for name, (_, exact) in claims.items():
        gap, square = sums[name] / (count // 2)
        error = np.sqrt(np.maximum(square - gap**2, 0) / (count // 2 - 1))
        far = int(
            np.argmax(
                scores := np.abs(gap) / np.maximum(error, 1e-9 * np.maximum(np.abs(exact), 1))
            )
        )
        rows.append(_row(name, exact[far], exact[far] + gap[far], error[far], scores[far]))
        if name in martingales and error.max() > 1e-9:
            charts.append(_chart(name, times, gap / exact, error / exact))
    for name, (mean, size) in leakage.items():
        rows.append(_row(name, 0.0, mean, size, abs(mean) / max(size, 1e-9)))
    table = Table.of(
        "Each check, where it is furthest out",
        {
            "Check": "text",
            "Status": "status",
            "Exact": "number",
            "Simulated": "number",
            "Standard error": "number",
            "Errors out": "number",
        },
        rows,
        f"By {count:,} paths from the base. A check fails at {_LIMIT} standard errors.",
    )
    return EsgChecks(table=table, charts=charts)


def _row(name: str, exact: float, found: float, error: float, score: float) -> tuple[object, ...]:
    return name, "pass" if score < _LIMIT else "fail", exact, found, error, round(score, 2)


def _martingales(esg: Esg, start: Start) -> Iterator[tuple[str, Claim]]:
    times = esg.model.times
    later = times + _BOND_TERM
    yield "the curve", (lambda p: p.discount, np.exp(start.log_prices(times))[0])
    yield (
        "deflated equity",
        (lambda p: p.discount * p.equity, np.full(len(times), start.levels["equity"][0])),
    )
    yield (
        "a deflated bond",
        (lambda p: p.discount * p.bond(_BOND_TERM), np.exp(start.log_prices(later))[0]),
    )

    def risky(issuer: Literal["corporate", "sovereign", "inflation"]) -> Claim:
        def payoff(p: Paths) -> FloatArray:
            held = p.prices if issuer == "inflation" else p.surviving(issuer)
            return np.asarray(p.discount * held * p.bond(_BOND_TERM, issuer))

        return payoff, np.exp(start.log_prices(later, issuer))[0]

    for issuer in esg.model.random:
        if issuer != "rates" and issuer != "equity":
            yield f"a deflated {issuer.replace('inflation', 'index-linked')} bond", risky(issuer)


def _options(esg: Esg, start: Start) -> Iterator[tuple[str, Claim]]:
    """Puts around the forward price, by Black's formula with the model's variance."""
    model = esg.model
    place = min(10, model.years) * model.steps_a_year
    expiry, a = float(model.times[place]), model.reversion("rates")
    rates, equity = (float(start.volatilities[f][0]) for f in ("rates", "equity"))
    price = float(start.bond(expiry)[0])

    def puts(asset: Callable[[Paths], FloatArray], today: float, variance: float) -> Claim:
        spread = np.sqrt(variance)
        ratios = np.array(_STRIKES) ** min(1.0, 4 * spread)
        d = -np.log(ratios) / spread + spread / 2
        exact = today * (ratios * norm.cdf(spread - d) - norm.cdf(-d))
        strikes = ratios * today / price
        return (
            lambda p: p.discount[:, [place]] * np.maximum(strikes - asset(p)[:, [place]], 0),
            exact,
        )

    if equity:
        variance = equity**2 * expiry + rates**2 * integral_covariance(
            model, "rates", "rates", expiry
        )
        variance += (
            2 * model.rho("rates", "equity") * rates * equity * (expiry - decayed(a, expiry)) / a
        )
        yield (
            f"{expiry:g}-year equity puts",
            puts(lambda p: p.equity, float(start.levels["equity"][0]), float(variance)),
        )
    if rates:
        variance = (rates * decayed(a, _BOND_TERM)) ** 2 * decayed(2 * a, expiry)
        today = float(start.bond(expiry + _BOND_TERM)[0])
        yield (
            f"{expiry:g}-year bond puts",
            puts(lambda p: p.bond(_BOND_TERM), today, float(variance)),
        )


def _correlations(esg: Esg) -> Iterator[tuple[str, Claim]]:
    """Of the Brownian motions at the end, each recovered as x + a ∫x."""
    model = esg.model

    def product(pair: tuple[Factor, Factor]) -> Callable[[Paths], FloatArray]:
        def motion(p: Paths, factor: Factor) -> FloatArray:
            whole = p.noise[factor, True][:, -1] if factor != "equity" else 0.0
            return np.asarray(p.noise[factor, False][:, -1] + model.reversion(factor) * whole)

        return lambda p: motion(p, pair[0]) * motion(p, pair[1]) / model.years

    for pair in combinations(model.random, 2):
        yield (
            f"the correlation of {pair[0]} and {pair[1]}",
            (product(pair), np.array([model.rho(*pair)])),
        )


def _chart(name: str, times: FloatArray, gap: FloatArray, error: FloatArray) -> Chart:
    return Chart(
        title=f"Martingale test of {name}",
        x_label="Years",
        y_label="Mean over today's price, less 1",
        y_scale="share",
        layers=[
            Layer(
                kind="band",
                x=times,
                y=-3 * error,
                z=3 * error,
                tone="quiet",
                label="3 standard errors",
            ),
            Layer(kind="line", x=times, y=gap),
        ],
    )
