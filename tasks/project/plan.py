"""The capital plan's stage of a projection."""

from collections.abc import Iterator

from proxyflow.tasks.calibrate import shared
from proxyflow.tasks.project import steps
from proxyflow.tasks.project.inputs import planning_of
from proxyflow.tasks.project.outcome import Projected
from proxyflow.tasks.running import Run
from proxylib.errors import listed
from proxylib.monitoring import Calibration
from proxylib.projection import PLAN, CapitalPlan


def with_plan(run: Run, so_far: Projected) -> Projected:
    calibration, kept = shared.calibration_of(run)
    study, simulations = run.study, shared.real_world_simulations(run)
    assert simulations
    if kept and not kept.is_of(study):
        run.warn(f"The heavy model or a driver's base has changed since {calibration.name}.")
    calibration = shared.with_margin(run, calibration, kept, simulations)
    measure = study.settings.capital.level, study.settings.capital.estimator
    planning = planning_of(study, calibration, kept)
    plan = steps.capital_plan(planning, simulations, study.simulation_count, measure).load()
    run.warn(*_doubts(run, calibration, plan))
    return Projected(
        **so_far.basis("findings"),
        calibration=calibration.run_id,
        capital_plan=plan,
        findings=[*so_far.findings, *_breaches(plan)],
    )


def _breaches(plan: CapitalPlan) -> Iterator[str]:
    for path, years in plan.paths.items():
        where = "On the plan" if path == PLAN else f'On the path "{path}"'
        ratios = {"the ratio": [one.solvency_ratio for one in years]}
        for name in years[0].entities:
            ratios[f"the ratio of {name}"] = [one.entities[name].solvency_ratio for one in years]
        for whose, own in ratios.items():
            if under := {year: r for year, r in enumerate(own) if r is not None and r < 1}:
                yield (
                    f"{where} {whose} is under 100% in year{'s' * (len(under) > 1)} "
                    f"{listed(under, 10)}, and at its lowest is {min(under.values()):.0%}."
                )


def _doubts(run: Run, calibration: Calibration, plan: CapitalPlan) -> Iterator[str]:
    study, last = run.study, plan.paths[PLAN][-1].date
    assert study.settings.capital_plan
    for path, years in plan.paths.items():
        if outside := dict.fromkeys(name for one in years for name in one.outside):
            yield (
                f'On "{path}" the 1-in-200 stress to {listed(outside)} leaves the fitted domain, '
                "so the SCR is extrapolated."
            )
    if calibration.reach and len(plan.paths) > 1:
        yield (
            "The calibration's budget was spent for its own markets, so after a large move the "
            "plan's SCR may be several per cent out."
        )
    planned = study.settings.capital_plan.outputs
    if level := [name for name, w in study.settings.weights.items() if w and name not in planned]:
        yield f"The plan gives no volumes for {listed(level)}, so those stay as they are."
    if study.takes_curve and study.on(last).models_digest != study.models_digest:
        yield (
            "The rules change the curve during the plan, but the best estimate stays on the "
            "calibration's. `proxyflow compare-rules` shows the effect today."
        )
