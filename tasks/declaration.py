"""What is declared of a flow. It imports nothing slow, since `proxyflow --help` reads it."""

from dataclasses import dataclass
from typing import Literal

# The variable in which a deployment's runs are told the one study that they may be of.
SERVED = "PROXYFLOW_SERVED"
# Prefect's client doubles its wait after each try, so these last about 17 minutes.
PATIENCE = {"PREFECT_CLIENT_MAX_RETRIES": "9"}


@dataclass(frozen=True)
class Flag:
    """Its value goes to the flow's `inputs.parameters`, as `parameter`."""

    name: str
    parameter: str
    kind: Literal["text", "integer", "number", "on", "off", "by driver"]
    help: str
    metavar: str | None = None
    default: float | None = None
    # The value of a count that is named with none.
    alone: int | None = None


LEVEL = Flag("--level", "levels", "by driver", "a market level, not a move", "DRIVER=LEVEL")
DATE = Flag(
    "--date", "date", "text", "of the levels, and of the market files' prices", "YYYY-MM-DD"
)


@dataclass(frozen=True)
class Declaration:
    """The flow's package in tasks/, its file in flows/ and its function are all named `module`."""

    name: str
    command: str
    does: str
    # The class in its outcome.py.
    outcome: str
    # The section of the study that it needs; and others, of which one must be there to serve it.
    needs: str = "drivers"
    served_with: tuple[str, ...] = ()
    flags: tuple[Flag, ...] = ()
    starts: Literal["by hand", "on a market move", "by monitor.cron"] = "by hand"

    @property
    def module(self) -> str:
        return self.name.replace("-", "_")
