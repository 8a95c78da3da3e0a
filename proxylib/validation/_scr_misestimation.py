"""Mis-estimation of the SCR, and the adjustments for it (IFoA, section 6.3.3 and Table 2)."""

import numpy as np
from scipy.optimize import brentq

from proxylib.arrays import FloatArray
from proxylib.exhibits import Chart, Layer, Table, amount, share
from proxylib.validation import _judging as judging
from proxylib.validation._evidence import Comparison, Subject
from proxylib.validation._finding import Check, Finding
from proxylib.validation._probes import Role

_MEASURES: dict[str, tuple[str, tuple[Role, ...]]] = {
    "biting": ("At the biting scenario", ("biting",)),
    "smoothed": ("At the smoothed biting scenario", ("smoothed",)),
    "biting_average": ("Mean of three biting scenarios", ("biting", "biting_around")),
    "smoothed_average": ("Mean of three smoothed scenarios", ("smoothed", "smoothed_around")),
    "window": ("Mean of the scenarios around the SCR", ("window",)),
}
_ADJUSTMENTS = {
    "error": "The understatement, whatever its size",
    "threshold": "The understatement, if it is over the tolerance",
    "trailing": "The mean understatement of up to four calibrations",
    "simulated": "The effect of such errors in every simulation",
}
_TRAILING = 4


def scr_misestimation(subject: Subject) -> Finding:
    if (window := subject.probed("window")) is None:
        return judging.skipped("It needs heavy runs of scenarios around the SCR.")
    under, scale = _understated(subject, window), subject.yardstick
    mean = float(under.mean())
    # To first order a percentile moves by the mean error among the losses near it.
    shared_noise = float(subject.base.noise[0])
    scatter = max(under.var(ddof=1) if len(under) > 1 else 0.0, np.mean(window.noise**2))
    error = float(np.sqrt(scatter / len(under) + shared_noise**2))
    p_value = judging.two_sided(mean, error, len(under) - 1)

    figures = {"understatement": mean, "standard_error": error}
    for name, (_, roles) in _MEASURES.items():
        if runs := subject.probed(*roles):
            figures[name] = float(_understated(subject, runs).mean())
    measured = [
        (label, figures[n], figures[n] / scale)
        for n, (label, _) in _MEASURES.items()
        if n in figures
    ]
    level = 100 * subject.evidence.level
    tables = [
        Table.of(
            "Heavy model's loss less the proxy's",
            {"Measure": "text", "Understatement": "amount", "Size": "share"},
            measured,
            f"The three are at the {(3 * level - 100) / 2:g}%, {level:g}% and "
            f"{(level + 100) / 2:g}% levels. The test is judged on the last row."
            * (len(measured) > 1),
        )
    ]
    if subject.is_own_funds and subject.evidence.scr and subject.evidence.scr > 0:
        adjustments = _adjustments(subject, under, window.noise)
        figures |= {f"adjustment_{name}": value for name, value in adjustments.items()}
        tables.append(
            Table.of(
                "Additions to the SCR",
                {"Rule": "text", "Addition": "amount", "Size": "share", "In use": "text"},
                [
                    (
                        label,
                        adjustments[n],
                        adjustments[n] / scale,
                        "yes" * (n == subject.settings.adjustment),
                    )
                    for n, label in _ADJUSTMENTS.items()
                    if n in adjustments
                ],
            )
        )
    word = "understates" if mean > 0 else "overstates"
    found = (
        f"In {len(under):,} scenarios around the SCR the proxy {word} the loss by "
        f"{amount(abs(mean))} on average, with a standard error of {amount(error, mean)}."
    )
    finding = judging.judged(
        subject,
        judging.Sign(f"around the SCR, which it {word}", abs(mean), p_value),
        found,
        f"{found} That could be chance.",
        figures=figures,
        charts=[_chart(subject, window, under)],
        tables=tables,
    )
    if (
        finding.status != "fail"
        and (doubt := (abs(mean) + 2 * error) / scale) > subject.settings.tolerance
    ):
        verdict = (
            f"{found} It could be {share(doubt)} of {subject.yardstick_name}: more tail "
            "scenarios would tell."
        )
        return finding.model_copy(
            update={"status": "warn", "verdict": verdict, "where": "too few scenarios to tell"}
        )
    return finding


def _understated(subject: Subject, runs: Comparison) -> FloatArray:
    return np.asarray(subject.heavy_losses(runs) - subject.losses(runs.stresses))


def _adjustments(subject: Subject, under: FloatArray, noise: FloatArray) -> dict[str, float]:
    evidence, scr, mean = subject.evidence, subject.yardstick, float(under.mean())
    earlier = evidence.previous.understatements[: _TRAILING - 1] if evidence.previous else ()
    found = {
        "none": 0.0,
        "error": mean,
        "threshold": mean * (mean > subject.settings.tolerance * scr),
        "trailing": scr * float(np.mean([mean / scr, *earlier])),
    }
    if evidence.simulations is not None:
        own = np.sqrt(max(0.0, 1 - np.mean(noise**2) / under.var())) if under.var() else 0.0
        losses = np.sort(subject.losses(evidence.simulations))
        with_errors = _percentile(losses, mean + own * (under - mean), evidence.level)
        found["simulated"] = with_errors - _percentile(losses, np.zeros(1), evidence.level)
    return {name: max(0.0, value) for name, value in found.items()}


def _percentile(losses: FloatArray, errors: FloatArray, level: float) -> float:
    """Of every sorted loss plus every error, which is the simulation done without chance."""
    shares = (np.arange(len(losses)) + 0.5) / len(losses)
    low, high = losses[0] + errors.min(), losses[-1] + errors.max()
    margin = 1e-9 * (high - low) or 1e-9

    def beyond(loss: float) -> float:
        return float(np.interp(loss - errors, losses, shares, 0, 1).mean()) - level

    return float(brentq(beyond, low - margin, high + margin, xtol=1e-3 * margin))


def _chart(subject: Subject, window: Comparison, under: FloatArray) -> Chart:
    limit = subject.settings.tolerance * subject.yardstick
    layers = [
        Layer(kind="across", y=[0], tone="quiet"),
        Layer(kind="points", x=subject.losses(window.stresses), y=under, label="Around the SCR"),
    ]
    if others := subject.probed("spread", "biting_around"):
        x, y = subject.losses(others.stresses), _understated(subject, others)
        layers.append(Layer(kind="points", x=x, y=y, tone="quiet", label="Other simulations"))
    if smoothed := subject.probed("smoothed", "smoothed_around"):
        x, y = subject.losses(smoothed.stresses), _understated(subject, smoothed)
        layers.append(Layer(kind="points", x=x, y=y, tone="second", label="Smoothed"))
    if np.abs(under).max() > limit / 4:
        layers.append(Layer(kind="across", y=[-limit, limit], tone="alarm", label="Tolerance"))
    return Chart(
        title="Understatement of the loss",
        x_label="The proxy's loss",
        y_label="Heavy model's loss less the proxy's",
        wide=True,
        layers=layers,
    )


CHECK = Check(
    title="SCR mis-estimation",
    tested="Whether the proxy's losses are the heavy model's in the scenarios that set the SCR.",
    statistic="Error in the SCR",
    action="Add the understatement to the SCR, and find its cause: an addition mends nothing.",
    source="6.3.3",
    run=scr_misestimation,
)
