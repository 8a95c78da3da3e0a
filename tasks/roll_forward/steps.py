"""The steps of a roll-forward."""

import datetime
from collections.abc import Mapping, Sequence

import pandas as pd

from proxyflow.tasks.calibrate.outcome import Simulated
from proxyflow.tasks.calibrate.steps import sampled
from proxyflow.tasks.running import step
from proxyflow.tasks.store import Runs, Stored
from proxylib import monitoring, scenarios, validation
from proxylib.fitting import Proxy


@step("roll")
def rolled_proxy(roll: monitoring.Roll) -> Proxy:
    """The calibration's proxy, shifted and scaled to take stresses from today's base."""
    return roll.now.proxy


@step("change")
def explain_change(
    roll: monitoring.Roll, simulated: Simulated, opening: Mapping[str, float] | None = None
) -> monitoring.Change:
    """Own funds and the SCR after each cause of change, and each cross-term's part."""
    simulations, losses, capital = simulated
    return monitoring.explain_change(
        roll,
        simulations.load(),
        losses.load()["loss"],
        capital.load().level,
        capital.load().estimator,
        capital.load().scrs,
        opening=opening,
    )


@step("back-test-scenarios")
def back_test_scenarios(simulated: Simulated, count: int) -> pd.DataFrame:
    """Real-world simulations from across the distribution."""
    return scenarios.numbered(sampled(simulated, count), scenarios.VALIDATION_IDS)


@step("back-test")
def back_test(
    today: monitoring.Position,
    probes: Stored[validation.Probes],
    valued: Sequence[Runs],
    simulated: Simulated,
    settings: validation.ValidationSettings,
) -> monitoring.BackTest:
    """The validation tests, on heavy runs at today's levels."""
    roll, capital = today.roll, simulated.capital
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
        simulations=sampled(simulated),
        level=capital.load().level,
        measured_from=roll.now.base,
        firm=roll.firm,
        entities={
            name: (scr, probes.load().by_role(probed, name))
            for name, scr in capital.load().entities.items()
        },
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
