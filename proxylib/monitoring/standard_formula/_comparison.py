"""The proxies against full calculations (Vedani and Ramaharobandro, section 4.1.4)."""

import datetime
from collections.abc import Sequence

import numpy as np
import pandas as pd
from pydantic import Field

from proxylib.exhibits import Result, Table
from proxylib.fitting import own_funds
from proxylib.monitoring._gauge import on_date, ratio_of
from proxylib.monitoring.standard_formula._gauge import FormulaGauge
from proxylib.monitoring.standard_formula._settings import part_of
from proxylib.monitoring.standard_formula._shocks import LOSS, NOISE

STEPS = 10
# A gap counts once it is this many of the full calculation's standard errors past the tolerance.
_ERRORS = 3


class Comparison(Result):
    labels: list[str]
    proxy_ratios: list[float]
    full_ratios: list[float]
    ratios: Table
    deviations: Table
    failures: list[str]
    # The largest gap in the ratio that could have passed.
    allowed: float = 0.0
    gains: list[str] = Field(default_factory=list)


def worst_case_steps(gauge: FormulaGauge, date: datetime.date) -> pd.DataFrame:
    """The base, and ten steps to the corner where each driver is at the worse end of its zone."""
    zone = gauge.zone
    ends = pd.DataFrame(
        np.vstack([np.diag(zone.low), np.diag(zone.high)]), columns=list(zone.drivers)
    )
    low, high = np.split(ratio_of(on_date(gauge, ends, date)), 2)
    worst = np.where(low < high, zone.low, zone.high)
    steps = pd.DataFrame(np.outer(np.arange(STEPS + 1) / STEPS, worst) + 0.0, columns=ends.columns)
    return gauge.adjusted(steps, pd.DatetimeIndex([date] * len(steps)))


def compare(
    gauge: FormulaGauge,
    moves: pd.DataFrame,
    dates: pd.DatetimeIndex,
    full: pd.DataFrame,
    labels: Sequence[str],
) -> Comparison:
    """`full` has the heavy model's results by transition."""
    weights, shocks = gauge.proxy.weights, gauge.formula.settings.names
    fitted = gauge.proxy.predict(moves)
    output = max(weights, key=lambda name: abs(weights[name]))
    nudged = full.assign(**{output: full[output] + full[NOISE] / weights[output]})
    by_proxy, in_full, with_noise = (
        ratio_of(gauge.figures_from(values, moves, dates)) for values in (fitted, full, nudged)
    )
    gaps, errors = by_proxy - in_full, np.abs(with_noise - in_full)
    allowed = gauge.formula.settings.tolerance + _ERRORS * errors
    # Written so that a ratio that does not exist fails too.
    failed = ~(np.abs(gaps) <= allowed)

    failures = []
    if failed.any():
        worst = int(np.argmax(np.where(failed, np.nan_to_num(np.abs(gaps), nan=np.inf), 0)))
        failures.append(
            f"At {labels[worst]} the proxies give a ratio of {by_proxy[worst]:.1%} and a full "
            f"calculation {in_full[worst]:.1%}. Raise standard_formula.scenarios, or narrow the "
            "zone."
        )
    failures += ignored(full, shocks)

    def funds(values: pd.DataFrame) -> pd.DataFrame:
        losses = values[[LOSS + name for name in shocks]].to_numpy()
        return pd.DataFrame(
            own_funds(values, weights)[:, None] - np.c_[np.zeros(len(values)), losses]
        )

    deviations = (funds(fitted) - funds(full)) / funds(full).abs()
    statuses = np.where(failed, "fail", "pass").tolist()
    return Comparison(
        labels=list(labels),
        proxy_ratios=by_proxy.tolist(),
        full_ratios=in_full.tolist(),
        ratios=Table.of(
            "The solvency ratio",
            {
                "At": "text",
                "Status": "status",
                "Proxies": "share",
                "Full calculation": "share",
                "Gap": "share",
                "Standard error": "share",
            },
            zip(labels, statuses, by_proxy, in_full, gaps, errors, strict=True),
            "The standard error is from the inner noise of central own funds alone.",
        ),
        deviations=Table.of(
            "Own funds by the proxy less those in full, as a share of them",
            {"At": "text", "Central": "share", **dict.fromkeys(shocks, "share")},
            [(label, *row) for label, row in zip(labels, deviations.to_numpy(), strict=True)],
        ),
        failures=failures,
        allowed=float(np.nan_to_num(allowed).max()),
        gains=gains(full, shocks),
    )


def ignored(full: pd.DataFrame, shocks: Sequence[str]) -> list[str]:
    return [
        f"The shock {name} leaves own funds as they were. Make the heavy model apply it, or "
        "remove it."
        for name in shocks
        if not full[LOSS + name].any()
    ]


def gains(full: pd.DataFrame, shocks: Sequence[str]) -> list[str]:
    """The shocks that always raise own funds, and have no other way to go."""
    return [name for name in shocks if name == part_of(name) and (full[LOSS + name] < 0).all()]


def gain_doubt(shock: str) -> str:
    return (
        f"The shock {shock} raises own funds, so it has no charge. Is its sign right? A fall is "
        "negative, and in a mapping -1 turns the law's shock round."
    )
