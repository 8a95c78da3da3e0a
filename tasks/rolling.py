"""Where a roll-forward's inputs come from, and what it says of its results."""

from collections.abc import Mapping

from prefect import get_run_logger

from proxyflow.tasks import calibration
from proxyflow.tasks import roll_steps as steps
from proxyflow.tasks.position import Position, position_of
from proxyflow.tasks.running import current_run, value_scenarios
from proxyflow.tasks.store import Blocks, Stored, Table
from proxylib.capital import Capital
from proxylib.exhibits import amount
from proxylib.fitting import Proxy
from proxylib.monitoring import BackTest, Readings
from proxylib.study import date_from

_FEWEST_IN_TAIL = 10
_ACTIONS = {"alert": "Judge whether to recalibrate.", "recalibrate": "It calls for recalibration."}


def position(levels: Mapping[str, float] | None, date: str | None) -> Position:
    run = current_run()
    run.report(headline=None, own_funds=None, scr=None, solvency_ratio=None, triggers=[])
    day = date_from(date) or run.record.started.astimezone().date()
    today = position_of(run.study, run.store, levels or {}, day, run.record.started)
    run.keep_inputs(price.file for price in today.prices.values())
    priced = {name: price.level for name, price in today.prices.items()}
    # So that a retry is not moved by prices that have come since.
    run.record.parameters |= {"levels": {**priced, **(levels or {})}, "date": day.isoformat()}
    run.stand_at(today.levels)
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


def announce(today: Position, capital: Stored[Capital]) -> None:
    """The figures go into the log and the record as soon as there are any."""
    run, roll = current_run(), today.roll
    scr = capital.load().scr + roll.scr_overlay
    headline = roll.headline(capital.load().scr)
    run.report(
        headline=headline.model_dump(),
        date=today.date.isoformat(),
        calibration=roll.calibration.run_id,
        levels=dict(today.levels),
        moves=dict(roll.move.shifts),
        own_funds=roll.own_funds,
        scr=scr,
        scr_standard_error=capital.load().scr_standard_error,
        solvency_ratio=roll.own_funds / scr if scr > 0 else None,
    )
    run.save()
    get_run_logger().info("Now %s. The triggers are next.", headline.sentence())


def back_test(
    today: Position,
    proxy: Stored[Proxy],
    simulations: Stored[Blocks],
    losses: Table,
    capital: Stored[Capital],
) -> Stored[BackTest] | None:
    run = current_run()
    study, settings = run.study, run.study.settings
    if study.given:
        run.skip("back-test", "The study has no heavy model.")
        return None
    window = max(settings.validation.tail_scenarios, _FEWEST_IN_TAIL)
    probes = calibration.pick_probes(proxy, simulations, losses, settings.capital.level, window, 0)
    sets = {
        "base": calibration.base_scenario(study.domain),
        "back-test": steps.back_test_scenarios(
            simulations, capital, settings.roll_forward.back_test_scenarios
        ),
        "axis": calibration.axis_scenarios(study.domain),
        "probe": calibration.probe_scenarios(probes),
    }
    return steps.back_test(
        today, probes, value_scenarios(sets), simulations, capital, settings.validation
    )


def summarise(
    today: Position,
    capital: Stored[Capital],
    readings: Stored[Readings],
    tested: Stored[BackTest] | None,
) -> list[str]:
    """The findings."""
    run, roll, triggers = current_run(), today.roll, readings.load().triggers
    scr = capital.load().scr + roll.scr_overlay
    addition = tested.load().true_up if tested else roll.carried_adjustment(scr)
    run.report(
        scr_adjustment=addition,
        adjusted_scr=scr + addition,
        triggers=[reading.model_dump() for reading in triggers],
    )
    run.warn(*capital.load().doubts())
    for reading in [reading for reading in triggers if reading.status == "not measured"]:
        needs = "roll_forward.asset_mix" if reading.measure == "asset_mix" else "a back-test"
        run.warn(f'Trigger "{reading.name}" was not measured: it needs {needs}.')

    findings = [f"{r.described()} {_ACTIONS[r.action]}" for r in triggers if r.breached]
    findings += readings.load().events
    domain = roll.now.proxy.domain
    if beyond := [
        n
        for n, low, high in zip(domain.drivers, domain.low, domain.high, strict=True)
        if not low <= 0 <= high
    ]:
        findings.append(
            f"The move in {', '.join(beyond)} is itself outside the fitted domain, so every figure "
            "is an extrapolation. Recalibrate."
        )
    if tested:
        result = tested.load()
        errors = result.model_dump(exclude={"validation"})
        run.report(
            headline=result.headline(roll, capital.load().scr).model_dump(),
            back_test=errors,
            validation=result.validation.summary(),
        )
        findings += result.validation.failures()
        if abs(result.own_funds_error) > run.study.settings.validation.tolerance * scr:
            findings.append(
                "The heavy model's own funds differ from the rolled by "
                f"{amount(result.own_funds_error)}."
            )
    run.record.findings = findings
    return findings
