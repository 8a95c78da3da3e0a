"""A run's progress, on stderr."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from proxyflow.tasks.running import Progress


class _Lines(Progress):
    """For a log file: a line as each step ends, and now and then during a long one."""

    def __init__(self) -> None:
        self._since: dict[str, float] = {}
        self._done = self._total = 0
        self._said = 0.0

    def started(self, name: str, scenarios: int | None = None) -> None:
        self._since[name] = self._said = time.monotonic()
        self._done, self._total = 0, scenarios or 0

    def advanced(self, name: str, scenarios: int) -> None:
        self._done += scenarios
        if time.monotonic() - self._said > 10 or self._done == self._total:
            self._said = time.monotonic()
            print(f"{name}: {self._done:,} of {self._total:,} scenarios", file=sys.stderr)

    def ended(self, name: str, status: str) -> None:
        seconds = time.monotonic() - self._since[name] if name in self._since else 0.0
        print(f"{name}: {status} ({seconds:.1f} s)", file=sys.stderr)

    def said(self, text: str) -> None:
        print(text, file=sys.stderr)


class _Bars(Progress):
    def __init__(self, display: bars.Progress) -> None:
        self._display = display
        self._rows: dict[str, bars.TaskID] = {}

    def started(self, name: str, scenarios: int | None = None) -> None:
        state = f"{scenarios:,} scenarios" if scenarios else ""
        self._rows[name] = self._display.add_task(name, total=scenarios, state=state)

    def advanced(self, name: str, scenarios: int) -> None:
        self._display.advance(self._rows[name], scenarios)

    def ended(self, name: str, status: str) -> None:
        if name not in self._rows:
            self.started(name)
        done = status not in ("failed", "waiting", "skipped")
        self._display.update(self._rows[name], total=1, completed=int(done), state=status)
        self._display.stop_task(self._rows[name])

    def said(self, text: str) -> None:
        self._display.console.print(text, markup=False, highlight=False, soft_wrap=True)


@contextmanager
def progress_bars(*, plain: bool) -> Iterator[Progress]:
    console = Console(stderr=True)
    if plain or not console.is_terminal:
        yield _Lines()
        return
    with bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(30),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.fields[state]}", markup=False),
        console=console,
    ) as display:
        yield _Bars(display)
