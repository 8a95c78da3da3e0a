"""The comparison's stages: each model's figures after each part of the rules is changed."""

import datetime
from dataclasses import replace

import pandas as pd

from proxyflow.tasks.calibrate import formula, shared
from proxyflow.tasks.calibrate.inputs import Kept
from proxyflow.tasks.calibrate.outcome import Simulated
from proxyflow.tasks.calibrate.steps import given_proxy
from proxyflow.tasks.compare_rules import steps
from proxyflow.tasks.running import Run, value_by
from proxylib.capital import Terms
from proxylib.change import Bridge, regimes_between
from proxylib.errors import InputError
from proxylib.firm import GROUP, Books
from proxylib.headline import Best, Headline, headlines
from proxylib.monitoring import Calibration
from proxylib.monitoring.standard_formula import Assessment
from proxylib.rules import Regime

Both = tuple[Regime, Regime]


def start(run: Run) -> tuple[datetime.date, tuple[Calibration, Kept | None] | None]:
    """The date and markets are those of the calibration in force, or else the study's."""
    settings = run.study.settings
    try:
        calibration, kept = shared.calibration_of(run, warn=False)
    except InputError as error:
        if not settings.standard_formula:
            raise
        run.skip("internal-model", str(error))
        return settings.date or run.day, None
    run.stand_at(calibration.levels)
    return calibration.date, (calibration, kept)


def doubt(run: Run, regimes: Both) -> None:
    study, margin = run.study, run.study.settings.risk_margin
    if regimes[0].curve != regimes[1].curve and not study.takes_curve:
        run.warn(
            "No heavy model takes the study's curve, so the best estimate is the same under both "
            "sets of rules, and the curve's effect is not measured. See heavy_model.curve."
        )
    if not (margin and margin.deduct):
        run.warn("The study takes no risk margin off own funds, so its change is in no ratio.")
    for regime in regimes if study.liquid else ():
        assert study.liquid
        run.warn(*study.liquid.doubts(regime))


def by_formula(
    run: Run, date: datetime.date, regimes: Both
) -> tuple[Bridge, tuple[Assessment, Assessment]]:
    whole, (old, new) = formula.whole_formula(run, date), regimes
    states = [formula.assessed(run, replace(whole, regime=old), date, "formula-old").load()]
    for cause, regime in regimes_between(old, new):
        name = f"formula-{cause.replace('_', '-')}"
        states.append(formula.assessed(run, replace(whole, regime=regime), date, name, new).load())
    first, last = states[0], states[-1]
    run.warn(*first.failures, *first.doubts, *last.doubts)
    margins = (first.figures["risk_margin"], last.figures["risk_margin"]) if whole.carried else None
    every = [{GROUP: one.headline, **one.entities} for one in states]
    return Bridge.of(every, margins), (first, last)


def by_model(run: Run, calibration: Calibration, kept: Kept | None, regimes: Both) -> Bridge:
    """Only the curve and the risk margin bear on it."""
    study, simulations = run.study, shared.real_world_simulations(run)
    assert simulations
    if kept and not kept.is_of(study):
        raise InputError(
            f"The heavy model or a driver's base has changed since {calibration.name}. Calibrate "
            "again with `proxyflow run`."
        )
    calibration = shared.with_margin(run, calibration, kept, simulations)
    proxy, books = given_proxy(calibration.proxy), calibration.books(study.settings.firm)
    simulated = shared.simulated_capital(run, proxy, simulations, books, tail_only=True)
    found = calibration.carried(books.firm, simulated.capital.load().scrs)
    old, new = (
        _on_curve(run, name, regime, simulated, books, found)
        for name, regime in zip(("old", "new"), regimes, strict=True)
    )

    def margins(curve: Regime, cost: Regime) -> dict[str, float]:
        if not (calibration.margin and study.liquid):
            return {}
        own = Terms(
            start=datetime.date.min,
            title="",
            cost=cost.risk_margin,
            curve=study.liquid.under(curve),
        )
        return calibration.margin.model_copy(update={"terms": [own]}).at(calibration.proxy, {})

    def state(own: tuple[dict[str, float], dict[str, Best]], *rules: Regime) -> dict[str, Headline]:
        is_deducted = calibration.margin and calibration.margin.is_deducted
        return headlines(books.firm, *own, margins(*rules) if is_deducted else None)

    (before, after), between = regimes, state(new, regimes[1], regimes[0])
    totals = sum(margins(before, before).values()), sum(margins(after, after).values())
    states = [state(old, before, before), *[between] * 4, state(new, after, after)]
    return Bridge.of(states, totals if calibration.margin else None)


def _on_curve(
    run: Run, name: str, regime: Regime, simulated: Simulated, books: Books, found: dict[str, Best]
) -> tuple[dict[str, float], dict[str, Best]]:
    """Own funds and SCRs, moved by what the heavy model makes of this regime's curve."""
    own, other = run.study, run.study.under(regime)
    if not own.takes_curve or other.models_digest == own.models_digest:
        return dict(books.opening), found
    table = steps.around_each_scr(simulated, books.firm)
    funds, losses = [], []
    for label, study in (("calibrated", own), (name, other)):
        (runs,) = value_by(run, {f"probe-{label}": (table, study.valuers_for("probe"))})
        results: pd.DataFrame = runs.results.load()
        heavy = Books.of(books.firm, books.weights, dict(results.iloc[0]))
        funds.append(heavy.opening)
        losses.append(heavy.losses(results[1:]))
    moved = {}
    for place, (node, best) in enumerate((node, found[node]) for node in losses[0]):
        rows = slice(place * steps.WINDOW, (place + 1) * steps.WINDOW)
        change = float((losses[1][node] - losses[0][node])[rows].mean())
        moved[node] = Best(
            best.scr + change, "by the proxy, moved by heavy runs on the other curve"
        )
    return {n: one + funds[1][n] - funds[0][n] for n, one in books.opening.items()}, moved


def curves(run: Run, regimes: Both) -> list[list[float]]:
    if (liquid := run.study.liquid) is None:
        return []
    where = run.position.composed(run.study.domain.base())
    return [liquid.under(regime).spots(where)[0].tolist() for regime in regimes]
