"""All that differs between Windows and the rest. Windows itself has never been tested."""

import os
import shlex
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

Value = TypeVar("Value")

# Apart from the terminal, so that Ctrl-C reaches the parent alone and it can stop them in order.
APART: dict[str, Any]
if sys.platform == "win32":
    APART = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    STOP_SIGNALS = (signal.SIGTERM, signal.SIGBREAK)
else:
    APART = {"start_new_session": True}
    STOP_SIGNALS = (signal.SIGTERM,)

_IS_WINDOWS = sys.platform == "win32"
_WAITS = (0.02, 0.05, 0.1, 0.3, 1, 2)


def end_group(pid: int) -> None:
    """What a process that was started `APART` has left behind. Windows keeps no such group."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)


def quoted(arguments: Sequence[str], *, windows: bool = _IS_WINDOWS) -> str:
    """As a person would type them."""
    if not windows:
        return shlex.join(arguments)
    # list2cmdline quotes only for spaces, but the shell acts on these too.
    alone = (subprocess.list2cmdline([part]) for part in arguments)
    return " ".join(f'"{p}"' if p[0] != '"' and set(p) & set("&|<>^(),;") else p for p in alone)


def patiently(act: Callable[[], Value], *, windows: bool = _IS_WINDOWS) -> Value:
    """Windows will not replace or open a file while a reader or a virus scanner has it."""
    for wait in _WAITS * windows:
        with suppress(PermissionError):
            return act()
        time.sleep(wait)
    return act()


def long_path(path: str, *, windows: bool = _IS_WINDOWS) -> Path:
    """An absolute path, in the form that Windows allows past 260 characters."""
    if not windows or path.startswith("\\\\?\\"):
        return Path(path)
    path = path.replace("/", "\\")
    return Path("\\\\?\\" + ("UNC" + path[1:] if path.startswith("\\\\") else path))


def path_of_url(url: str, *, windows: bool = _IS_WINDOWS) -> str:
    """file:///C:/store names C:/store."""
    path = url.removeprefix("file://")
    return path[1:] if windows and path[:1] == "/" and path[2:3] == ":" else path


def console_text(data: bytes) -> str:
    """What another program printed."""
    with suppress(UnicodeDecodeError):
        return data.decode()
    return data.decode("oem" if _IS_WINDOWS else "utf-8", errors="replace")
