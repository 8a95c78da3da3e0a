"""The largest work that is accepted. Each is well above real use; docs/files.md lists them."""

from contextlib import suppress
from pathlib import Path

import psutil

from proxylib.errors import InputError

MAX_DRIVERS = 200
MAX_ENTITIES = 100
MAX_SCENARIOS = 999_999
MAX_SIMULATIONS = 100_000_000
MAX_PROJECTED_PATHS = 10_000_000
MAX_ORDER = 12
MAX_TERMS = 10_000
MAX_CANDIDATES = 1_000_000

MAX_FILE_BYTES = 2_000_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_ROWS = 20_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 200_000_000


def require_memory(size: float, work: str, remedy: str) -> None:
    """Refuse work of `size` bytes that this machine could not hold."""
    total = psutil.virtual_memory().total
    with suppress(OSError, ValueError):  # a container may have less than its machine
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    if size > 0.8 * total:
        raise InputError(
            f"{work} needs about {size / 1e9:,.0f} GB of memory and this machine has "
            f"{total / 1e9:,.0f} GB. {remedy}"
        )
