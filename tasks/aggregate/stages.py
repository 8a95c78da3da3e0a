"""An aggregation's stages: each picks what its steps are given."""

from dataclasses import replace

from proxyflow.tasks.aggregate import steps
from proxyflow.tasks.aggregate.outcome import Aggregated, Evidence
from proxyflow.tasks.calibrate import shared
from proxyflow.tasks.calibrate.inputs import Kept
from proxyflow.tasks.calibrate.outcome import Simulated
from proxyflow.tasks.running import Run
from proxyflow.tasks.store import Stored
from proxylib.firm import GROUP
from proxylib.fitting import Proxy
from proxylib.headline import headlines
from proxylib.monitoring import Calibration


def source(run: Run) -> tuple[Calibration, Kept | None]:
    (calibration, kept), study = shared.calibration_of(run), run.study
    shared.doubt_groups(run, calibration.proxy)
    if kept and (kept.found.models != study.models_digest or kept.rebased(study)):
        run.warn(
            f"The heavy model or a driver's base has changed since {calibration.name}. These "
            "figures do not allow for that."
        )
    return calibration, kept


def outcome(
    run: Run,
    calibration: Calibration,
    kept: Kept | None,
    proxy: Stored[Proxy],
    simulated: Simulated,
) -> Aggregated:
    settings, capital = run.study.settings, simulated.capital.load()
    books = replace(calibration.books(settings.firm), margins=calibration.own_margins)
    found = calibration.carried(books.firm, capital.scrs)
    best = headlines(books.firm, books.opening, found, books.margins)
    runs = kept.accurate_runs() if kept else []
    corrections = calibration.category_corrections(books.firm)
    detail = shared.broken_down(proxy, simulated, books, best, runs, corrections)
    allocation = detail.by_driver()
    assert allocation
    run.warn(*capital.doubts(), *allocation.doubts())
    dependence = None if settings.simulations else settings.dependence
    correlations = steps.correlations(proxy, simulated, dependence)
    return Aggregated(
        headline=best[GROUP],
        **capital.plain(),
        **detail.keys(),
        risk_margin=shared.margin_of(calibration),
        calibration=calibration.run_id,
        date=calibration.date,
        levels=dict(calibration.levels),
        tail_outside=capital.tail_outside,
        tail_unvalidated=1.0 if calibration.caveat else capital.tail_outside,
        drivers=run.study.extremes,
        allocation=allocation,
        evidence=Evidence(
            calibration,
            simulated.capital,
            correlations,
            run.study.repairs,
            bool(kept and kept.found.findings),
        ),
    )
