"""Whether the process of a run's attempt is still there."""

import platform

import psutil

from proxylib.digests import digest


def process_tag(pid: int | None = None) -> str:
    """The machine, the process, and when it began, since ids are used again."""
    process = psutil.Process(pid)
    return f"{digest(platform.node())[:12]}-{process.pid}-{process.create_time():.0f}"


def has_ended(tag: str | None) -> bool:
    """Whether that process is known to have ended. Of another machine's, nothing is known."""
    machine, _, rest = (tag or "").partition("-")
    if machine != process_tag().partition("-")[0]:
        return False
    pid, began = map(int, rest.split("-"))
    try:
        process = psutil.Process(pid)
        return bool(
            abs(process.create_time() - began) > 2 or process.status() == psutil.STATUS_ZOMBIE
        )
    except psutil.NoSuchProcess:
        return True
