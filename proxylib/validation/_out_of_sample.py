"""The out-of-sample relative error test (IFoA, section 6.3.1)."""

import numpy as np
from scipy.stats import norm

from proxylib.exhibits import Chart, Layer, Table, share
from proxylib.validation._evidence import Subject
from proxylib.validation._finding import Check, Finding, Status


def out_of_sample(subject: Subject) -> Finding:
    runs, base, limits = subject.validation, subject.base, subject.settings
    moves = runs.heavy - base.heavy
    errors = runs.errors - base.errors
    noise = np.hypot(runs.noise, base.noise)

    counted = np.abs(moves) > limits.minimum_move * subject.yardstick
    missed = counted & (np.abs(errors) - 2 * noise > limits.relative_error * np.abs(moves))
    passing = 1 - missed.sum() / max(1, counted.sum())
    # Noise alone would pass this many standard errors somewhere in one set of runs in a hundred.
    chance = norm.isf(0.005 / len(runs)) * noise
    largest = float(np.max(np.abs(errors) - chance, initial=0)) / subject.yardstick
    typical = runs.proxy_rmse / subject.yardstick

    status: Status = "pass"
    if largest > limits.maximum_error:
        status = "fail"
    elif passing < limits.pass_share or not counted.any():
        status = "fail" if typical > limits.tolerance else "warn" if counted.any() else "pass"
    verdict = (
        f"{counted.sum() - missed.sum():,} of the {counted.sum():,} scenarios with a large enough "
        f"move are within {share(limits.relative_error)} of it, and {share(limits.pass_share)} "
        f"must be. The RMSE is {share(typical)} of {subject.yardstick_name}; the largest error is "
        f"{share(largest)}, against a limit of {share(limits.maximum_error)}."
    )
    if noise.any():
        verdict += (
            " Both are with the Monte Carlo error of the heavy runs taken out; with it, the RMSE "
            f"is {share(runs.rmse / subject.yardstick)}."
        )
    ends = [moves.min(), moves.max()]
    worst = np.argsort(-np.abs(errors), kind="stable")[:5]
    scaled = subject.evidence.proxy.domain.scale(runs.stresses.iloc[worst])
    return Finding(
        status=status,
        verdict=verdict,
        where=f"most in scenario {runs.stresses.index[worst[0]]}" * (status != "pass"),
        statistic=typical,
        tolerance=limits.tolerance,
        figures={"pass_share": passing, "largest_error": largest, "counted": counted.sum()},
        charts=[
            Chart(
                title="Proxy against heavy model",
                x_label="Heavy model's move from base",
                y_label="Proxy's move from base",
                layers=[
                    Layer(kind="line", x=ends, y=ends, tone="quiet"),
                    Layer(kind="points", x=moves, y=moves - errors),
                ],
            ),
            Chart(
                title="Error against the size of the move",
                x_label="Heavy model's move from base",
                y_label="Error (heavy − proxy)",
                layers=[
                    Layer(kind="across", y=[0], tone="quiet"),
                    Layer(kind="points", x=moves[~missed], y=errors[~missed]),
                    Layer(
                        kind="points",
                        x=moves[missed],
                        y=errors[missed],
                        tone="alarm",
                        label=f"Over {share(limits.relative_error)} of the move",
                    ),
                ],
            ),
        ],
        tables=[
            Table.of(
                "Largest errors",
                {"Scenario": "text", "Move": "amount", "Error": "amount", "Main stresses": "text"},
                [
                    (str(runs.stresses.index[i]), moves[i], errors[i], _main(subject, i, point))
                    for i, point in zip(worst, scaled, strict=True)
                ],
            )
        ],
    )


def _main(subject: Subject, row: int, point: np.ndarray[tuple[int], np.dtype[np.float64]]) -> str:
    stresses = subject.validation.stresses.iloc[row].iloc[np.argsort(-np.abs(point))[:3]]
    return ", ".join(f"{name} {stress:+.3g}" for name, stress in stresses.items())


CHECK = Check(
    title="Out-of-sample error",
    tested="Whether the proxy moves from base as the heavy model does, in scenarios not fitted.",
    statistic="RMSE",
    action="Find what the failing scenarios have in common, and refit with more terms or "
    "scenarios. Until then, record the limitation and hold an addition to the SCR.",
    source="6.3.1",
    run=out_of_sample,
)
