"""Child processes that never outlive their parent, even one that is killed outright.

Run as a script, this file is the guard: it waits for its parent to end, and ends the child.
"""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

# Apart from the terminal, so that Ctrl-C reaches the parent alone and it can stop them in order.
_APART: dict[str, Any]
if sys.platform == "win32":
    _APART = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    _APART = {"start_new_session": True}


@contextmanager
def child_process(arguments: Sequence[str], **options: Any) -> Iterator["subprocess.Popen[bytes]"]:
    """Start a program. On leaving, it and all that it started are ended."""
    with subprocess.Popen(
        [sys.executable, "-P", __file__], stdin=subprocess.PIPE, **_APART
    ) as guard:
        assert guard.stdin is not None
        child = subprocess.Popen(arguments, stdin=subprocess.DEVNULL, **_APART, **options)
        try:
            guard.stdin.write(str(child.pid).encode())
            guard.stdin.flush()
            yield child
        finally:
            _end_family(child.pid, alive=child.poll() is None)
            child.wait()
            guard.kill()


def _end_family(pid: int, *, alive: bool = True) -> None:
    import psutil

    family = []
    if alive:
        with suppress(psutil.Error):
            family = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
    for process in family:
        with suppress(psutil.Error):
            process.kill()
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)  # those whose own parent has gone


if __name__ == "__main__" and (guarded := sys.stdin.read()):
    _end_family(int(guarded))
