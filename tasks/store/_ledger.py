"""Every result that a heavy model has given, found again by the stresses that it was given."""

import threading
import time
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from proxyflow.tasks.store._store import DamagedError, ObjectName, Store, Versioned
from proxyflow.tasks.store._stored import get_table, put_table
from proxylib.digests import digest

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
        self._lock = threading.Lock()
        self._rows: dict[tuple[tuple[str, ...], bytes], tuple[int, int]] = {}
        self._results: list[pd.DataFrame] = []
        self._files_read: list[Mapping[str, str]] = []
        self._latest = 0

        def read(name: str) -> "tuple[_Batch, pd.DataFrame] | None":
            try:
                batch = store.read_document(f"heavy/{model}/{name}", _Batch)
                if batch and batch.model == model and unchanged(batch.files_read):
                    return batch, get_table(store, batch.table)
            except DamagedError as error:
                warn(f"{error} That batch's scenarios are valued again if they are needed.")
            return None

        names = [name for name in store.names(f"heavy/{model}") if name.endswith(".json")]
        for batch, table in sorted(
            filter(None, store.each(read, names)), key=lambda b: b[0].written
        ):
            self._index(batch, table)

    def missing(self, scenarios: "pd.DataFrame") -> "pd.DataFrame":
        return scenarios[[key not in self._rows for key in _keys(scenarios)]].drop_duplicates()

    def results(self, scenarios: "pd.DataFrame") -> "list[pd.DataFrame]":
        """What is known of these scenarios, under their ids, a frame for each stored batch."""
        return [
            self._results[batch].iloc[list(rows.values())].set_axis(scenarios.index[list(rows)])
            for batch, rows in self._places(scenarios).items()
        ]

    def files_read(self, scenarios: "pd.DataFrame") -> dict[str, str]:
        batches = self._places(scenarios)
        return {name: sha for b in batches for name, sha in self._files_read[b].items()}

    def add(
        self, scenarios: "pd.DataFrame", results: "pd.DataFrame", files_read: Mapping[str, str]
    ) -> None:
        table = scenarios.join(results)
        batch = _Batch(
            model=self.model,
            written=max(time.time_ns(), self._latest + 1),
            drivers=list(scenarios.columns),
            table=put_table(self._store, table),
            files_read=dict(files_read),
        )
        # Named by its scenarios, so that valuing a damaged batch again mends it.
        self._store.write_document(f"heavy/{self.model}/{digest(scenarios)}.json", batch)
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


def _keys(scenarios: "pd.DataFrame") -> list[tuple[tuple[str, ...], bytes]]:
    # The drivers' order counts, since a model may take its columns by position.
    drivers = tuple(scenarios.columns)
    return [(drivers, row.tobytes()) for row in scenarios.to_numpy(float) + 0.0]  # -0.0 is 0.0
