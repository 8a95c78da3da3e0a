"""`what-if` and `plan`: questions to a stored calibration, with no server."""

from argparse import Namespace
from math import isfinite
from pathlib import Path

import numpy as np

from proxyflow.cli._files import warned, writable
from proxyflow.cli._options import named_numbers
from proxyflow.cli._reply import Reply
from proxyflow.cli._stress_paths import what_if_paths
from proxyflow.tasks.calibrate.inputs import INTERNAL_MODEL, Kept, current
from proxyflow.tasks.outcome import Solvency
from proxyflow.tasks.store import Store, find_run
from proxylib.capital import Capital, Planner, bounded_losses, capital_of, simulated_losses
from proxylib.errors import InputError
from proxylib.exhibits import amount, columns
from proxylib.monitoring import Move, Roll, RollForwardSettings, checked_levels
from proxylib.scenarios import Driver
from proxylib.study import load_study

# Without an exact run's bounds, this many RMSEs stand for them.
_RMSES = 4


def what_if(options: Namespace) -> Reply:
    if options.paths:
        return what_if_paths(options)
    kept, before, warnings = _calibration(options)
    store, record, calibration = kept.store, kept.record, kept.calibration
    domain, kinds = calibration.proxy.domain, kept.found.stresses
    stresses = named_numbers("--stress", options.stress, kinds)
    levels = named_numbers("--level", options.level, kinds)
    for name in stresses.keys() & levels.keys():
        raise InputError(f"{name} has both a --stress and a --level.")
    drivers = {n: Driver(stress=kind, base=calibration.levels.get(n)) for n, kind in kinds.items()}
    stresses |= Move.between(drivers, {}, checked_levels(levels, drivers, domain)).shifts
    scales = {name: 1 + s if kinds[name] == "relative" else 1.0 for name, s in stresses.items()}
    for name in [name for name, scale in scales.items() if scale <= 0]:
        raise InputError(f"--stress: {name} cannot fall by 100% or more. A fall of 20% is -0.20.")

    now = Roll(calibration, Move(stresses, scales), RollForwardSettings()).now
    losses = simulated_losses(now.proxy, record.stored(store, "simulations").load(), now.own_funds)
    after = capital_of(losses, now.own_funds, before.level, before.estimator)
    warnings += after.doubts()
    if now.proxy.domain.outside(domain.base())[0]:
        warnings.append(
            "The stress is itself outside the fitted domain: every figure is extrapolated."
        )
    keys = ("own_funds", "scr", "solvency_ratio")
    both = calibration.headline, calibration.carried(after.own_funds, after.scr)
    data = {
        "headline": both[1].model_dump(),
        "calibration": record.run_id,
        "stresses": stresses,
        **{key: getattr(after, key) for key in keys},
    }
    data |= {
        "before": {"headline": both[0].model_dump(), **{key: getattr(before, key) for key in keys}},
        "warnings": warned(warnings),
    }
    rows = [
        ("", "Calibrated", "Stressed"),
        ("Own funds", amount(before.own_funds), amount(after.own_funds)),
        ("SCR", *(amount(one.scr or 0) for one in both)),
        (
            "Solvency ratio",
            *(
                f"{one.solvency_ratio:,.0%}" if one.solvency_ratio is not None else ""
                for one in both
            ),
        ),
    ]
    return Reply(
        data,
        f"By calibration {record.run_id}, of {calibration.date}:\n{columns(rows)}\nThe stressed "
        f"SCR is {both[1].basis}.",
    )


def plan(options: Namespace) -> Reply:
    kept, capital, warnings = _calibration(options)
    store, record, found = kept.store, kept.record, kept.found
    warned(warnings)
    bound = options.bound
    if bound is None:
        bound = (found.exact and found.exact.half_width) or _RMSES * found.validation.rmse
    if not (isfinite(bound) and bound > 0 and options.budget > 0):
        raise InputError("--bound and --budget should each be above 0.")
    page = options.report and writable(options.report)
    planner = Planner.of(record.stored(store, "losses").load()["loss"].to_numpy(), capital.level)
    if capital.outside:
        limits = lambda at: (np.full(len(at), -bound), np.full(len(at), bound))  # noqa: E731
        proxy, blocks = (record.stored(store, name).load() for name in ("fit", "simulations"))
        planner = planner.with_outside(
            bounded_losses(proxy, limits, blocks, capital.own_funds), capital.scr
        )
    best, counts = planner.best(bound, options.budget), np.array([1e4, 1e5, 1e6, 1e7])
    single, adaptive = (np.ceil(planner.runs(counts, bound, adaptive=one)) for one in (False, True))
    runs = []
    for count, one_round, rounds in (
        np.column_stack([counts, single, adaptive]).astype(int).tolist()
    ):
        forecast = planner.forecast(count, bound, options.budget)
        fewest, most = forecast.span()
        runs.append(
            {
                "simulations": count,
                "fewest": fewest,
                "most": most,
                "adaptive": rounds,
                "single": one_round,
                "outside": forecast.outside,
            }
        )
    if page:
        from proxylib import report

        document = report.drawn(report.plan_report(record.study, planner, bound, options.budget))
        page.write_text(
            report.to_html(document, report.Stamp(byline=f"From run {record.run_id}")),
            encoding="utf-8",
        )
    lines = [
        f"Heavy runs for an exact SCR, with errors within ±{amount(bound)}:",
        columns(
            [
                ("SIMULATIONS", "IN ALL", "OF THE FEWEST, OUTSIDE THE DOMAIN"),
                *(
                    (
                        f"{r['simulations']:,}",
                        f"{r['fewest']:,} to {r['most']:,}",
                        f"{r['outside']:,}",
                    )
                    for r in runs
                ),
            ],
            "  ",
        ),
        "The fewest are by adaptive rounds, if the bounds hold. The most are if a breach widens "
        "them.",
        f"For a budget of {options.budget:,}, the total error is least with {best:,} simulations.",
    ]
    return Reply(
        {"bound": bound, "budget": options.budget, "best_simulations": best, "runs": runs},
        "\n".join(lines),
    )


def _calibration(options: Namespace) -> tuple[Kept, Capital, list[str]]:
    store, warnings = Store(options.store), []
    if Path(options.of).exists():
        if not (study := load_study(options.of)).settings.drivers:
            raise InputError("The study has only a [projection]. Use `what-if --paths TABLE`.")
        record = current(study, store).record
        warnings = [INTERNAL_MODEL] * bool(study.settings.standard_formula)
        if record.study_digest != study.digest:
            warnings.append(
                f"The study or its files have changed since calibration {record.run_id}. These "
                "figures do not allow for that."
            )
    else:
        record = find_run(store.open(), options.of)
    if record.flow != "calibrate" or not record.is_finished or record.outcome(Solvency).scr is None:
        raise InputError(f"Run {record.run_id} is not a finished calibration with an SCR.")
    if record.status == "findings" and not record.sign_off(store):
        warnings.append(f"Run {record.run_id} failed validation, and is not signed off.")
    return Kept(store, record), record.stored(store, "capital", Capital).load(), warnings
