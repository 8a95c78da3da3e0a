"""Turns that threads take: side by side, or alone."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Turns:
    def __init__(self) -> None:
        self._gate, self._ended, self._sharing = threading.Lock(), threading.Condition(), 0

    @contextmanager
    def shared(self) -> Iterator[None]:
        with self._gate, self._ended:
            self._sharing += 1
        try:
            yield
        finally:
            with self._ended:
                self._sharing -= 1
                self._ended.notify_all()

    @contextmanager
    def alone(self) -> Iterator[None]:
        """It lets no other turn begin, and waits for those under way to end."""
        with self._gate:
            with self._ended:
                self._ended.wait_for(lambda: not self._sharing)
            yield
