"""A review's stages: each gives those of its parts that can run, and the reason for the rest."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count

import numpy as np
import pandas as pd

from proxyflow.tasks.calibrate import shared
from proxyflow.tasks.calibrate.inputs import unvalidated
from proxyflow.tasks.calibrate.steps import given_proxy
from proxyflow.tasks.outcome import Judged
from proxyflow.tasks.review import steps
from proxyflow.tasks.review.outcome import Entry, Evidence, Reviewed
from proxyflow.tasks.running import Run, Subflow, keep_table, value_by, value_scenarios
from proxyflow.tasks.store import Runs, Stored
from proxylib import review
from proxylib.firm import GROUP
from proxylib.headline import headlines
from proxylib.review import Experience, Model, Part

_NO_MODEL = "The study has neither distributions nor simulations."
_ROUNDS = 5


def calibrated_model(run: Run, calibrate: Subflow) -> tuple[Model | None, Reviewed, Entry]:
    """The model under review, its figures, and what its calibration's own tests found."""
    settings = run.study.settings
    if (simulations := shared.real_world_simulations(run)) is None:
        return None, Reviewed(), Entry("proxy", "The proxy", _NO_MODEL)
    kept = None
    if run.study.can_be_validated:
        kept = next(iter(shared.calibrations_so_far(run)), None) or shared.calibrated(
            run, calibrate
        )
    calibration = kept.calibration if kept else unvalidated(run.study, run.day)
    shared.stand_on(run, calibration)
    run.stand_at(calibration.levels)
    proxy = kept.proxy if kept else given_proxy(calibration.proxy)
    books = calibration.books(settings.firm)
    simulated = shared.simulated_capital(run, proxy, simulations, books)
    capital, signed = simulated.capital.load(), kept.record.sign_off(run.store) if kept else None
    shared.doubt_groups(run, proxy.load())
    calibration = shared.with_margin(run, calibration, kept, simulations)
    books = replace(books, margins=calibration.own_margins)
    found = calibration.carried(books.firm, capital.scrs)
    best = headlines(books.firm, books.opening, found, books.margins)
    corrections = calibration.category_corrections(books.firm)
    detail = shared.broken_down(proxy, simulated, books, best, None, corrections)
    so_far = Reviewed(
        headline=best[GROUP],
        **capital.plain(),
        **detail.keys(),
        risk_margin=shared.margin_of(calibration),
        reviewed=calibration.run_id,
    )
    run.found(so_far)
    model = Model(
        proxy=proxy.load(),
        capital=capital,
        simulations=simulations,
        simulated_losses=simulated.losses,
        drivers=settings.drivers,
        dependence=None if settings.simulations else settings.dependence,
        seed=settings.seed,
        correction=calibration.correction,
        books=books,
        draws=simulations.draws,
        corrections={n: found[n].scr / scr for n, scr in capital.entities.items() if scr > 0},
    )
    part = steps.proxy_evidence(
        calibration.run_id, kept.found.findings if kept else [], signed.by if signed else None
    )
    return model, so_far, Entry("proxy", "The proxy", part)


def _lacking(*keys: str) -> str:
    return f"The study has no {' or '.join(f'review.{key}' for key in keys)}."


def _valued(run: Run, name: str, scenarios: pd.DataFrame) -> Runs | None:
    if not run.study.valuers or scenarios.empty:
        return None
    return value_scenarios(run, {name: keep_table.named(f"{name}-scenarios")(scenarios)})[0]


def calibration(run: Run, model: Model | None, history: pd.DataFrame | None) -> Iterator[Entry]:
    drivers, settings = run.study.settings.drivers, run.study.settings.review
    part = (
        None
        if history is None
        else steps.calibration(history, drivers, model, settings.significance)
    )
    yield Entry("calibration", "Calibration to history", part or _lacking("history"))
    part = steps.experts(settings, history) if settings.dependence else None
    yield Entry("experts", "Dependence from experts", part or _lacking("dependence"))


def back_tests(run: Run, model: Model | None, tables: list[pd.DataFrame]) -> Iterator[Entry]:
    settings = run.study.settings
    if not tables:
        yield Entry("back-test", "Back-tests", _lacking("back_tests"))
    for number, test, table in zip(count(1), settings.review.back_tests, tables):
        driver, name = settings.drivers.get(test.driver or ""), f"back-test-{number}"
        part = steps.back_test.named(name)(
            table,
            test,
            driver,
            model,
            esg=None if run.study.trials else run.study.generator,
            seed=settings.seed,
            significance=settings.review.significance,
        )
        yield Entry(name, f"Back-test: {test.name}", part)


def convergence(run: Run, model: Model | None) -> Iterator[Entry]:
    settings = run.study.settings.review
    part = model and steps.convergence(model, settings.seeds, settings.precision)
    yield Entry("convergence", "Convergence", part or _NO_MODEL)
    simulations = int(np.clip(run.study.simulation_count, 100_000, 1_000_000))
    yield Entry("aggregation", "The aggregation engine", steps.aggregation(simulations))


def reserve_risk(run: Run, given: Experience) -> Iterator[Entry]:
    own, part = None, None if given.triangle is None else steps.reserve_risk(given.triangle)
    yield Entry("reserve-risk", "One-year reserve risk", part or _lacking("triangle"))
    if given.estimator:
        trials = keep_table.named("trials")(review.trial_table())
        (own,) = value_by(run, {"trial": (trials, [given.estimator])})
    part = steps.reserve_methods(own) if own or part else None
    yield Entry(
        "reserve-methods", "Methods of reserve risk", part or _lacking("triangle", "estimator")
    )


def stress_tests(run: Run, model: Model | None) -> Iterator[Entry]:
    settings, part = run.study.settings.review, None
    yield Entry("sensitivity", "Sensitivity", steps.sensitivity(model) if model else _NO_MODEL)
    if model and settings.scenarios:
        valued = _valued(run, "named", review.named_scenarios(model, settings.scenarios))
        part = steps.scenarios(model, settings, valued)
    yield Entry(
        "scenarios", "Named scenarios", (part or _lacking("scenarios")) if model else _NO_MODEL
    )
    part = steps.attribution(model, settings) if model and settings.periods else None
    title = "Profit and loss attribution"
    yield Entry("attribution", title, (part or _lacking("periods")) if model else _NO_MODEL)


def reverse_stress(run: Run, model: Model | None) -> Iterator[Entry]:
    profit = run.study.settings.review.expected_profit
    yield Entry(
        "reverse-stress", "Reverse stress test", _confirmed(run, model) if model else _NO_MODEL
    )
    yield Entry("ruin", "Ruin and loss", steps.ruin(model, profit) if model else _NO_MODEL)
    yield Entry("outputs", "Outputs against drivers", steps.outputs(model) if model else _NO_MODEL)


def _confirmed(run: Run, model: Model) -> Stored[Part]:
    """Where the heavy model differs from the proxy, the search is run again allowing for it."""
    settings, near = run.study.settings, review.CONFIRMED * abs(model.capital.scr)
    corrections: dict[str, float] = {}
    for name in (f"reverse-{number}" for number in range(1, _ROUNDS + 1)):
        found = steps.reverse_search.named(name)(model, settings.review.ratio_limits, corrections)
        runs = _valued(run, name, found.load().scenarios())
        funds = steps.heavy_funds(model, found.load(), runs)
        if funds is None or np.abs(found.load().gaps(funds)).max() <= near:
            break
        corrections = found.load().corrections(funds)
    return steps.reverse_stress(model, found, runs, settings.validation.tolerance)


def outcome(run: Run, so_far: Reviewed, model: Model | None, found: Iterable[Entry]) -> Reviewed:
    entries, parts, findings = [], {}, []
    for entry in found:
        entries.append(entry)
        if isinstance(part := entry.loaded(), str):
            run.skip(entry.name, part)
            parts[entry.name] = {"status": "skipped", "summary": part}
        else:
            parts[entry.name] = {"status": part.status, **part.model_dump(exclude={"exhibits"})}
            findings += part.findings
    return Reviewed(
        **so_far.basis(),
        parts={name: Judged(**part) for name, part in parts.items()},
        synthetic=run.study.settings.review.synthetic,
        findings=findings,
        evidence=Evidence(model.capital if model else None, entries),
    )
