"""Our own simulation of sums whose distribution is known (Dacorogna, section 3.2.3)."""

from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import gammaincc

from proxylib.arrays import FloatArray
from proxylib.capital import estimate
from proxylib.exhibits import Chart, Layer, Table, Tone
from proxylib.review._part import Part
from proxylib.scenarios import Dependence, Distribution, Driver, simulate

LEVEL = 0.995
_ERRORS = 4
_CONVERGED = 0.05


@dataclass(frozen=True)
class Portfolio:
    """Pareto risks under a survival Clayton copula; or, with no `index`, Weibull under Gumbel."""

    index: float | None
    risks: int

    def __str__(self) -> str:
        return f"{self.risks} Pareto, α = {self.index:g}" if self.index else f"{self.risks} Weibull"

    def exact(self) -> tuple[float, float]:
        """The sum's VaR and TVaR."""
        n, alpha = self.risks, self.index
        if alpha:
            var = stats.betaprime.ppf(LEVEL, n, alpha)
            return var, n / (alpha - 1) * stats.betaprime.sf(var, n + 1, alpha - 1) / (1 - LEVEL)

        # The sum is 2 Z² times a Gamma(n) variate, with Z standard normal.
        def beyond(total: float, moment: int) -> float:
            def given(z: float) -> float:
                return float(
                    (2 * n * z**2) ** moment
                    * gammaincc(n + moment, total / (2 * z**2))
                    * 2
                    * np.exp(-(z**2) / 2)
                )

            return float(quad(given, 1e-9, 12, limit=200)[0] / np.sqrt(2 * np.pi))

        var = brentq(lambda total: beyond(total, 0) - (1 - LEVEL), 1e-3, 1e3 * n)
        return var, beyond(var, 1) / (1 - LEVEL)

    def benefit(self, tvar: float) -> float:
        """Of diversification: equation 1."""
        mean = self.risks * (1 / (self.index - 1) if self.index else 2)
        return 1 - (tvar - mean) / (self.risks * Portfolio(self.index, 1).exact()[1] - mean)

    def simulated(self, count: int, seed: int) -> FloatArray:
        if self.index:
            marginal = {"name": "lomax", "c": self.index}
            copula = Dependence(copula="survival-clayton", theta=1 / self.index)
        else:
            marginal = {"name": "weibull_min", "c": 0.5}
            copula = Dependence(copula="survival-gumbel", theta=2)
        drivers = dict.fromkeys(
            map(str, range(self.risks)), Driver(distribution=Distribution.model_validate(marginal))
        )
        return np.concatenate(
            [block.to_numpy().sum(axis=1) for block in simulate(drivers, copula, count, seed)]
        )


def aggregation_part(count: int) -> Part:
    portfolios = [Portfolio(3, 10), Portfolio(2, 10), Portfolio(1.1, 10), Portfolio(None, 10)]
    tones: list[Tone] = ["main", "second", "alarm", "good"]
    sizes, rows, layers, findings = np.geomspace(2000, count, 25).round().astype(int), [], [], []
    for portfolio, tone in zip(portfolios, tones, strict=True):
        sums, (var, tvar) = portfolio.simulated(count, 1), portfolio.exact()
        order, tail = estimate(sums, LEVEL, "order"), estimate(sums, LEVEL, "tvar")
        has_variance = (portfolio.index or np.inf) > 2
        is_wrong = abs(order.value - var) > _ERRORS * order.standard_error
        is_wrong |= has_variance and abs(tail.value - tvar) > _ERRORS * tail.standard_error
        findings += [f"The simulation of {portfolio} does not match its closed form."] * bool(
            is_wrong
        )
        status = (
            "fail" if is_wrong else "pass" if abs(tail.value / tvar - 1) < _CONVERGED else "warn"
        )
        rows.append(
            (
                str(portfolio),
                status,
                var,
                order.value / var - 1,
                tvar,
                tail.value / tvar - 1,
                portfolio.benefit(tvar),
                portfolio.benefit(tail.value),
            )
        )
        errors = [estimate(sums[:n], LEVEL, "tvar").value / tvar - 1 for n in sizes]
        layers.append(
            Layer(kind="line", x=sizes, y=np.minimum(errors, 1), label=str(portfolio), tone=tone)
        )
    table = Table.of(
        f"At 99.5%, by {count:,} simulations",
        {
            "Risks": "text",
            "Status": "status",
            "VaR": "amount",
            "Its error": "share",
            "TVaR": "amount",
            "TVaR's error": "share",
            "Diversification": "share",
            "As simulated": "share",
        },
        rows,
        f"A case fails at {_ERRORS} standard errors, and warns where TVaR is still "
        f"{_CONVERGED:.0%} out.",
    )
    chart = Chart(
        title="The error in TVaR",
        x_label="Simulations",
        x_scale="log",
        y_scale="share",
        layers=[Layer(kind="across", y=[0], tone="quiet"), *layers],
    )
    summary = (
        findings[0]
        if findings
        else "The engine's simulations match the Pareto-Clayton and Weibull-Gumbel closed forms."
    )
    if slow := [row[0] for row in rows if row[1] == "warn"]:
        summary += f" TVaR has not converged for {' or '.join(slow)}."
    return Part(
        summary=summary,
        findings=findings,
        figures={row[0]: {"var_error": row[3], "tvar_error": row[5]} for row in rows},
        exhibits=[table, chart],
    )
