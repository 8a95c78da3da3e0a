"""Child processes that never outlive their parent, even one that is killed outright.

Run as a module, this file is the guard: it waits for its parent to end, and ends the child.
"""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from proxylib.platforms import APART, end_group

# Whether nobody waits any longer for the work that this thread is doing.
IS_ABANDONED: ContextVar[Callable[[], bool]] = ContextVar("is_abandoned", default=lambda: False)


@contextmanager
def child_process(arguments: Sequence[str], **options: Any) -> Iterator["subprocess.Popen[bytes]"]:
    """Start a program. On leaving, it and all that it started are ended."""
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__], stdin=subprocess.PIPE, **APART
    ) as guard:
        assert guard.stdin is not None
        child = subprocess.Popen(arguments, stdin=subprocess.DEVNULL, **APART, **options)
        try:
            guard.stdin.write(str(child.pid).encode())
            guard.stdin.flush()
            yield child
        finally:
            _end_family(child.pid, alive=child.poll() is None)
            child.wait()
            guard.kill()


def exit_code(child: "subprocess.Popen[bytes]", seconds: float) -> int | None:
    """None if its work is abandoned first. It raises `TimeoutExpired`, as `wait` does."""
    deadline = time.monotonic() + seconds
    while not IS_ABANDONED.get()():
        try:
            return child.wait(max(0, min(0.5, deadline - time.monotonic())))
        except subprocess.TimeoutExpired:
            if time.monotonic() >= deadline:
                raise
    return None


def _end_family(pid: int, *, alive: bool = True) -> None:
    import psutil

    family = []
    if alive:
        with suppress(psutil.Error):
            family = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
    for process in family:
        with suppress(psutil.Error):
            process.kill()
    end_group(pid)  # those whose own parent has gone


if __name__ == "__main__" and (guarded := sys.stdin.read()):
    _end_family(int(guarded))
