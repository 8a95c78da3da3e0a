"""A roll-forward's stages: each picks what its steps and heavy runs are given."""

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import replace

from prefect import get_run_logger

from proxyflow.tasks.calibrate import shared
from proxyflow.tasks.calibrate import steps as calibration
from proxyflow.tasks.calibrate.inputs import Kept
from proxyflow.tasks.calibrate.outcome import Simulated
from proxyflow.tasks.outcome import Tested
from proxyflow.tasks.roll_forward import steps
from proxyflow.tasks.roll_forward.inputs import position_of
from proxyflow.tasks.roll_forward.outcome import Errors, Evidence, Rolled
from proxyflow.tasks.running import Run, value_scenarios
from proxyflow.tasks.store import Blocks, Stored, find_run
from proxylib.capital import Capital
from proxylib.exhibits import amount
from proxylib.firm import GROUP
from proxylib.fitting import Proxy
from proxylib.monitoring import BackTest, Position, date_from, final_headlines

_FEWEST_IN_TAIL = 10
_NEEDS = {"asset_mix": "roll_forward.asset_mix", "ratio": "an SCR above 0"}
_ACTIONS = {"alert": "Judge whether to recalibrate.", "recalibrate": "It calls for recalibration."}


def position(run: Run, levels: Mapping[str, float], date: str | None) -> Position:
    day = date_from(date) or run.day
    today = position_of(run.study, run.store, levels, day, run.started)
    run.keep_inputs(price.file for price in today.prices.values())
    indicators = run.study.settings.indicators
    run.keep_inputs(part.file for name in today.prices for part in indicators.get(name, ()))
    run.warn(*today.doubts)
    priced = {name: price.level for name, price in today.prices.items()}
    run.pin(levels={**priced, **levels}, date=day.isoformat())
    run.stand_at(today.levels)
    shared.stand_on(run, today.roll.calibration)
    if not today.is_same_model:
        run.warn(
            "The heavy model has changed since the calibration. Only a back-test shows how much."
        )
    elif today.rebased:
        run.warn(
            f"The base of {', '.join(today.rebased)} has changed since the calibration, and the "
            "heavy model has not. Moves are from the old base. If that was wrong, calibrate again."
        )
    if run.study.settings.date and day < today.roll.calibration.date:
        run.warn(f"{day} is before the calibration's date, {today.roll.calibration.date}.")
    return today


def with_margin(run: Run, today: Position, simulations: Stored[Blocks]) -> Position:
    before = today.roll.calibration
    kept = Kept(run.store, find_run(run.store, before.run_id)) if before.run_id else None
    calibration = shared.with_margin(run, before, kept, simulations)
    if calibration.margin == before.margin:
        return today
    return replace(today, roll=replace(today.roll, calibration=calibration))


def announced(run: Run, today: Position, capital: Capital) -> Rolled:
    """The figures go into the log and the record as soon as there are any."""
    roll = today.roll
    headline, overlay = roll.headlines(capital.scrs)[GROUP], roll.own_funds - capital.own_funds
    rolled = Rolled(
        headline=headline,
        **capital.plain(overlay, roll.scr_overlay),
        risk_margin=shared.margin_of(roll.calibration, roll),
        date=today.date,
        calibration=roll.calibration.run_id,
        levels=dict(today.levels),
        moves=dict(roll.move.shifts),
    )
    run.found(rolled)
    get_run_logger().info("Now %s. The triggers are next.", headline.sentence())
    return rolled


def opening_scrs(run: Run, today: Position, simulated: Simulated) -> dict[str, float] | None:
    """The calibration's own, if it had these simulations, entities and measure."""
    before, now = today.roll.calibration, simulated.capital.load()
    if not before.run_id or before.firm.entities != today.roll.firm.entities:
        return None
    record = find_run(run.store, before.run_id)
    if record.stored(run.store, "simulations").output != simulated.simulations.output:
        return None
    then = record.stored(run.store, "capital", Capital).load()
    return then.scrs if (then.level, then.estimator) == (now.level, now.estimator) else None


def back_test(
    run: Run, today: Position, proxy: Stored[Proxy], simulated: Simulated
) -> Stored[BackTest] | None:
    study, settings = run.study, run.study.settings
    if not study.valuers:
        run.skip("back-test", "The study has no heavy model.")
        return None
    window = max(settings.validation.tail_scenarios, _FEWEST_IN_TAIL)
    probes = calibration.pick_probes(proxy, simulated, window, 0, settings.firm, study.lattice)
    sets = {
        "base": calibration.base_scenario(study.domain),
        "back-test": steps.back_test_scenarios(
            simulated, settings.roll_forward.back_test_scenarios
        ),
        "axis": calibration.axis_scenarios(study.domain, study.lattice),
        "probe": calibration.probe_scenarios(probes),
    }
    return steps.back_test(
        today, probes, value_scenarios(run, sets), simulated, settings.validation
    )


def outcome(
    run: Run, so_far: Rolled, evidence: Evidence, proxy: Stored[Proxy], simulated: Simulated
) -> Rolled:
    roll, capital, triggers = (
        evidence.today.roll,
        evidence.capital.load(),
        evidence.readings.load().triggers,
    )
    scr, tested = (
        capital.scr + roll.scr_overlay,
        evidence.tested.load() if evidence.tested else None,
    )
    run.warn(*capital.doubts(), *() if tested else roll.calibration.doubts(roll.move))
    for reading in [reading for reading in triggers if reading.status == "not measured"]:
        needs = _NEEDS.get(reading.measure, "a back-test")
        run.warn(f'Trigger "{reading.name}" was not measured: it needs {needs}.')
    addition = tested.true_up if tested else roll.carried_adjustment(scr)
    best = final_headlines(roll, capital.scrs, tested)
    corrections = roll.calibration.category_corrections(roll.firm)
    detail = shared.broken_down(proxy, simulated, roll.closing, best, None, corrections)
    return Rolled(
        **so_far.basis("headline"),
        headline=best[GROUP],
        **detail.keys(),
        scr_adjustment=addition,
        adjusted_scr=(so_far.scr or 0.0) + addition,
        triggers=triggers,
        back_test=Errors(**tested.model_dump(exclude={"validation", "entities"}))
        if tested
        else None,
        validation=Tested(**tested.validation.summary()) if tested else None,
        findings=[*_findings(evidence, tested, scr), *_new_rules(run, evidence.today.date)],
        evidence=evidence,
    )


def _findings(evidence: Evidence, tested: BackTest | None, scr: float) -> Iterator[str]:
    readings, domain = evidence.readings.load(), evidence.today.roll.now.proxy.domain
    for reading in [reading for reading in readings.triggers if reading.breached]:
        yield reading.described() + f" {_ACTIONS[reading.action]}" * (reading.measure != "ratio")
    yield from readings.events
    ends = zip(domain.drivers, domain.low, domain.high, strict=True)
    if beyond := [name for name, low, high in ends if not low <= 0 <= high]:
        yield (
            f"The move in {', '.join(beyond)} is itself outside the fitted domain, so every figure "
            "is an extrapolation. Recalibrate."
        )
    if tested:
        yield from tested.validation.failures()
        if abs(gap := tested.own_funds_error) > evidence.tolerance * scr:
            yield f"The heavy model's own funds differ from the rolled by {amount(gap)}."


def _new_rules(run: Run, date: datetime.date) -> Iterator[str]:
    if run.study.takes_curve and run.study.on(date).models_digest != run.study.models_digest:
        yield (
            f"The rules on {date} give the heavy model another curve than the calibration's, and "
            f"these figures do not allow for it. Recalibrate: proxyflow run --date {date}."
        )
