"""Setting LSMC against curve fitting, at one budget of paths."""

from proxyflow.tasks.declaration import Declaration, Flag

FLOW = Declaration(
    "compare-nesting",
    "compare-nesting",
    "set LSMC against curve fitting",
    "Compared",
    served_with=("esg",),
    flags=(
        Flag("--outer", "outer", "integer", "curve fitting's scenarios (default: 100)", "N", 100),
    ),
)
