"""`plan`: what an exact SCR would cost, from a stored calibration."""

from argparse import Namespace
from dataclasses import replace
from math import isfinite

import numpy as np

from proxyflow.cli._files import warned, writable
from proxyflow.cli._reply import Reply
from proxyflow.cli._what_if import asked_of
from proxylib.capital import Capital, Planner, bounded_losses
from proxylib.errors import InputError
from proxylib.exhibits import amount, columns

# Without an exact run's bounds, this many RMSEs stand for them.
_RMSES = 4


def plan(options: Namespace) -> Reply:
    _, _, kept, warnings = asked_of(options)
    if kept is None:
        raise InputError(
            "The imported proxy has not passed validation here, so has no known error."
        )
    store, record, found = kept.store, kept.record, kept.found
    capital = record.stored(store, "capital", Capital).load()
    if found.entities:
        warnings.append(
            "These runs are for the group's SCR alone. A dry run counts the entities' too."
        )
    warned(warnings)
    bound = options.bound
    if bound is None:
        bound = (found.exact and found.exact.half_width) or _RMSES * found.validation.rmse
    if not (isfinite(bound) and bound > 0 and options.budget > 0):
        raise InputError("--bound and --budget should each be above 0.")
    page = options.report and writable(options.report)
    planner = Planner.of(record.stored(store, "losses").load()["loss"].to_numpy(), capital.level)
    planner = replace(planner, narrowing=capital.narrowing or 1.0)
    if capital.outside and not found.budget:
        limits = lambda at: (np.full(len(at), -bound), np.full(len(at), bound))  # noqa: E731
        proxy, blocks = (record.stored(store, name).load() for name in ("fit", "simulations"))
        books = kept.calibration.books(kept.calibration.firm)
        planner = planner.with_outside(bounded_losses(proxy, limits, blocks, books), capital.scr)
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
