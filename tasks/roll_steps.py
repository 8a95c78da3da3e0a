"""The steps of a roll-forward."""

import datetime
from collections.abc import Sequence

import pandas as pd

from proxyflow.tasks.calibration import sampled
from proxyflow.tasks.position import Position
from proxyflow.tasks.running import Runs, step
from proxyflow.tasks.store import Blocks, Stored, Table
from proxylib import monitoring, report, scenarios, validation
from proxylib.capital import Capital
from proxylib.fitting import Proxy


@step("roll")
def rolled_proxy(roll: monitoring.Roll) -> Proxy:
    """The calibration's proxy, shifted and scaled to take stresses from today's base."""
    return roll.now.proxy


@step("change")
def explain_change(
    roll: monitoring.Roll, simulations: Stored[Blocks], losses: Table, capital: Stored[Capital]
) -> monitoring.Change:
    """Own funds and the SCR after each cause of change, and each cross-term's part."""
    return monitoring.explain_change(
        roll,
        simulations.load(),
        losses.load()["loss"],
        capital.load().level,
        capital.load().estimator,
    )


@step("back-test-scenarios")
def back_test_scenarios(
    simulations: Stored[Blocks], capital: Stored[Capital], count: int
) -> pd.DataFrame:
    """Real-world simulations from across the distribution."""
    return scenarios.numbered(sampled(simulations, capital.load(), count), scenarios.VALIDATION_IDS)


@step("back-test")
def back_test(
    today: Position,
    probes: Stored[validation.Probes],
    valued: Sequence[Runs],
    simulations: Stored[Blocks],
    capital: Stored[Capital],
    settings: validation.ValidationSettings,
) -> monitoring.BackTest:
    """The validation tests, on heavy runs at today's levels."""
    roll = today.roll
    base, across, axis, probed = (
        monitoring.as_rolled(r.load(), roll) if today.is_same_model else r.load() for r in valued
    )
    evidence = validation.Evidence(
        roll.now.proxy,
        across,
        settings.model_copy(update={"adjustment": "none"}),
        base=base,
        scr=capital.load().scr,
        probes=probes.load().by_role(probed) | {"axis": axis},
        simulations=sampled(simulations, capital.load()),
        level=capital.load().level,
        measured_from=roll.now.base,
    )
    return monitoring.back_test(roll, evidence, model_has_overlays=not today.is_same_model)


@step("triggers")
def read_triggers(
    triggers: Sequence[monitoring.Trigger],
    roll: monitoring.Roll,
    change: Stored[monitoring.Change],
    tested: Stored[monitoring.BackTest] | None,
    date: datetime.date,
) -> monitoring.Readings:
    """Each trigger's reading against its limit."""
    return monitoring.read_triggers(
        triggers, roll, change.load(), tested.load() if tested else None, date
    )


@step("report")
def roll_report(
    name: str,
    today: Position,
    capital: Stored[Capital],
    change: Stored[monitoring.Change],
    readings: Stored[monitoring.Readings],
    tested: Stored[monitoring.BackTest] | None,
    findings: list[str],
    tolerance: float,
) -> report.Document:
    """The report's text, tables and charts."""
    document = report.roll_forward_report(
        name,
        today.date,
        today.roll,
        today.levels,
        today.prices,
        capital.load(),
        change.load(),
        readings.load(),
        tested.load() if tested else None,
        findings,
        tolerance,
    )
    return report.drawn(document)
