"""The solvency ratio under the old rules and the new."""

from proxyflow.tasks.declaration import Declaration, Flag

FLOW = Declaration(
    "compare-rules",
    "compare-rules",
    "the ratio under the old rules and the new",
    "RulesCompared",
    served_with=("rules", "curve", "risk_margin", "standard_formula"),
    flags=(
        Flag("--from", "old", "text", "2015 (the default), 2027 or uk", "RULES"),
        Flag("--to", "new", "text", "default: 2027", "RULES"),
    ),
)
