"""Rolling a calibration to new market levels, and acting on its triggers."""

from proxyflow.tasks.declaration import DATE, LEVEL, Declaration, Flag

FLOW = Declaration(
    "roll-forward",
    "roll-forward",
    "roll a calibration to new levels",
    "Rolled",
    flags=(
        LEVEL,
        DATE,
        Flag("--back-test", "back_test", "on", "check it by heavy runs at the new levels"),
        Flag("--no-action", "act", "off", "read the triggers, but set nothing off"),
    ),
    starts="on a market move",
)
