"""Own funds, the SCR and their ratio for every day."""

from proxyflow.tasks.declaration import Declaration, Flag

FLOW = Declaration(
    "monitor",
    "monitor",
    "the solvency ratio for every day",
    "Monitored",
    served_with=("indicators", "monitor", "standard_formula"),
    flags=(
        Flag("--from", "since", "text", "default: the study's date", "YYYY-MM-DD"),
        Flag("--to", "until", "text", "default: as far as the prices go", "YYYY-MM-DD"),
        Flag("--stress", "stress", "by driver", "an anticipated move", "DRIVER=STRESS"),
        Flag("--back-test", "back_test", "integer", "full calculations on N days (10)", "N", 0, 10),
        Flag("--no-action", "act", "off", "keep no history, and set nothing off"),
    ),
    starts="by monitor.cron",
)
