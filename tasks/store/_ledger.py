"""Every result that a heavy model has given, found again by the stresses that it was given."""

import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

from proxyflow.tasks.store._store import DamagedError, ObjectName, Store, Versioned, object_path
from proxyflow.tasks.store._stored import get_table, put_table
from proxylib.digests import digest
from proxylib.errors import StoreError
from proxylib.home import home

if TYPE_CHECKING:
    import pandas as pd


class _Batch(Versioned):
    model: str
    written: int  # nanoseconds since 1970; of two results for one scenario the later counts
    drivers: list[str]
    table: ObjectName  # the stresses, and then the results
    files_read: dict[str, str]


class Ledger:
    """One model's results. Neither ids nor batch sizes matter to what is found."""

    def __init__(
        self,
        store: Store,
        model: str,
        warn: Callable[[str], None],
        unchanged: Callable[[Mapping[str, str]], bool] = lambda files: True,
    ) -> None:
        self._store, self.model = store, model
        self._lock = threading.RLock()
        self._rows: dict[tuple[tuple[str, ...], bytes], tuple[int, int]] = {}
        self._results: list[pd.DataFrame] = []
        self._files_read: list[Mapping[str, str]] = []
        self._latest, self._warn, self._unchanged = 0, warn, unchanged
        self._seen: set[str] = set()
        self._next_look = 0.0
        # Where results wait on this machine while the store cannot take them.
        self._spare = Store(home() / "unsaved" / digest(store.url)[:16])
        self._take_from_spare()
        self.refresh()

    def refresh(self) -> None:
        """Take in whatever another run has stored meanwhile."""
        store, model = self._store, self.model

        def read(name: str) -> "tuple[_Batch, pd.DataFrame] | None":
            try:
                batch = store.read_document(f"heavy/{model}/{name}", _Batch)
                if batch and batch.model == model and self._unchanged(batch.files_read):
                    return batch, get_table(store, batch.table)
            except DamagedError as error:
                self._warn(f"{error} That batch's scenarios are valued again if they are needed.")
            return None

        with self._lock:
            if (started := time.monotonic()) < self._next_look:
                return
            names = [
                n
                for n in store.names(f"heavy/{model}")
                if n.endswith(".json") and n not in self._seen
            ]
            for batch, table in sorted(
                filter(None, store.each(read, names)), key=lambda b: b[0].written
            ):
                self._index(batch, table)
            self._seen.update(names)
            # Listing thousands of batches is slow, so it may take only a tenth of the time.
            self._next_look = started + 10 * (time.monotonic() - started)

    def _take_from_spare(self) -> None:
        for name in [
            f"heavy/{self.model}/{name}" for name in self._spare.names(f"heavy/{self.model}")
        ]:
            with suppress(DamagedError):
                if batch := self._spare.read_document(name, _Batch):
                    self._store.put(self._spare.get(batch.table), "parquet")
                    self._store.write_document(name, batch)
                    self._spare.remove([object_path(batch.table)])
            self._spare.remove([name])

    def missing(self, scenarios: "pd.DataFrame") -> "pd.DataFrame":
        return scenarios[[key not in self._rows for key in _keys(scenarios)]].drop_duplicates()

    def results(self, scenarios: "pd.DataFrame") -> "list[pd.DataFrame]":
        """What is known of these scenarios, under their ids, a frame for each stored batch."""
        return [
            self._results[batch].iloc[list(rows.values())].set_axis(scenarios.index[list(rows)])
            for batch, rows in self._places(scenarios).items()
        ]

    def everything(self, drivers: list[str]) -> "pd.DataFrame":
        """The stresses and the results of every scenario of these drivers."""
        import numpy as np
        import pandas as pd

        rows = [np.frombuffer(row) for names, row in self._rows if names == tuple(drivers)]
        scenarios = pd.DataFrame(np.reshape(rows, (-1, len(drivers))), columns=drivers)
        return scenarios.join(pd.concat(self.results(scenarios))) if rows else scenarios

    def files_read(self, scenarios: "pd.DataFrame") -> dict[str, str]:
        batches = self._places(scenarios)
        return {name: sha for b in batches for name, sha in self._files_read[b].items()}

    def add(
        self, scenarios: "pd.DataFrame", results: "pd.DataFrame", files_read: Mapping[str, str]
    ) -> None:
        table = scenarios.join(results)
        # Named by its scenarios, so that valuing a damaged batch again mends it.
        name = f"{digest(scenarios)}.json"

        def keep(store: Store) -> _Batch:
            batch = _Batch(
                model=self.model,
                written=max(time.time_ns(), self._latest + 1),
                drivers=list(scenarios.columns),
                table=put_table(store, table),
                files_read=dict(files_read),
            )
            store.write_document(f"heavy/{self.model}/{name}", batch)
            return batch

        try:
            batch = keep(self._store)
        except StoreError:
            with suppress(StoreError):
                keep(self._spare)
            raise
        with self._lock:
            self._seen.add(name)
            self._index(batch, table)

    def _index(self, batch: _Batch, table: "pd.DataFrame") -> None:
        with self._lock:
            number = len(self._results)
            self._results.append(table.drop(columns=batch.drivers))
            self._files_read.append(batch.files_read)
            self._latest = max(self._latest, batch.written)
            for row, key in enumerate(_keys(table[batch.drivers])):
                self._rows[key] = (number, row)

    def _places(self, scenarios: "pd.DataFrame") -> dict[int, dict[int, int]]:
        places: dict[int, dict[int, int]] = {}
        for position, key in enumerate(_keys(scenarios)):
            if key in self._rows:
                batch, row = self._rows[key]
                places.setdefault(batch, {})[position] = row
        return places


def batch_table(store: Store, model: str, name: str) -> list[ObjectName]:
    """The object that a batch's manifest names; none if there is no such manifest."""
    batch = store.read_document(f"heavy/{model}/{name}", _Batch)
    return [batch.table] if batch else []


def _keys(scenarios: "pd.DataFrame") -> list[tuple[tuple[str, ...], bytes]]:
    # The drivers' order counts, since a model may take its columns by position.
    drivers = tuple(scenarios.columns)
    return [(drivers, row.tobytes()) for row in scenarios.to_numpy(float) + 0.0]  # -0.0 is 0.0
