"""A step's output in the store: data first, and the manifest last."""

import io
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Literal, NamedTuple, TypeVar, cast

from pydantic import BaseModel

from proxyflow.tasks.store._store import DamagedError, ObjectName, Store, Versioned
from proxylib.digests import digest
from proxylib.errors import StoreError
from proxylib.exhibits import Result

if TYPE_CHECKING:
    import pandas as pd

    from proxylib.scenarios import Draws

Value = TypeVar("Value", covariant=True)
# A table too long to hold at once.
Blocks = Iterable["pd.DataFrame"]


# A million simulations of fifty drivers.
_HELD_BYTES = 400_000_000


class Output(BaseModel):
    kind: Literal["table", "blocks", "proxy", "result"]
    objects: list[ObjectName]

    @property
    def is_drawn(self) -> bool:
        """Whether it is blocks of which only the way to draw them is kept."""
        return any(name.endswith(".draws") for name in self.objects)


class _Manifest(Versioned):
    key: str
    output: Output


class Stored(Generic[Value]):
    """A reference to an output, which is what passes between tasks.

    `shape` is the class of a result. The caller names it: nothing in the store chooses code.
    """

    def __init__(self, store: Store, output: Output, shape: Any = None) -> None:
        self._store, self.output, self._shape = store, output, shape
        self._value: object = None
        self._held: list[pd.DataFrame] = []
        # Whether a step was done again by request, so that those that follow must be too.
        self.redone = False
        self.origin: Any = None  # the state of the Prefect task that gave it

    @classmethod
    def keep(cls, store: Store, value: Any) -> "Stored[Any]":
        import pandas as pd

        from proxylib.fitting import Proxy, proxy_to_json
        from proxylib.scenarios import Draws

        if isinstance(value, Stored):
            return value
        if isinstance(value, Draws):
            text = value.model_dump_json(exclude_none=True)
            output = Output(kind="blocks", objects=[store.put(text.encode(), "draws")])
        elif isinstance(value, pd.DataFrame):
            output = Output(kind="table", objects=[put_table(store, value)])
        elif isinstance(value, Proxy):
            output = Output(
                kind="proxy", objects=[store.put(proxy_to_json(value).encode(), "json")]
            )
        elif isinstance(value, Result):
            text = value.model_dump_json()
            output = Output(kind="result", objects=[store.put(text.encode(), "json")])
        elif isinstance(value, Iterable) and not isinstance(value, dict | str):
            return cls(store, Output(kind="blocks", objects=[]))._filled(value)
        else:
            raise TypeError(
                f"A step gives frames, a Proxy or a Result, not {type(value).__name__}."
            )
        return cls(store, output, type(value))

    @property
    def digest(self) -> str:
        return digest(self.output)

    def load(self) -> Value:
        """As read back, so that a computed step and a reused one agree. Blocks are plain floats."""
        if self.output.kind == "blocks":
            return cast(Value, self._blocks())
        if self._value is None:
            self._value = self._read(self.output.objects[0])
        return cast(Value, self._value)

    @cached_property
    def draws(self) -> "Draws | None":
        from proxylib.scenarios import Draws

        if not self.output.is_drawn:
            return None
        draws = Draws.model_validate_json(self._store.get(self.output.objects[0]))
        if not draws.is_repeatable:
            raise StoreError(
                "This NumPy or SciPy does not draw the simulations that the run had. Install the "
                "versions in its record, or start a new run."
            )
        return draws

    def _filled(self, blocks: Blocks) -> "Stored[Any]":
        """Each block is written while the next is made."""
        remaining = iter(blocks)
        with ThreadPoolExecutor(1) as writer:
            block = next(remaining, None)
            while block is not None:
                writing = writer.submit(put_table, self._store, block)
                following = next(remaining, None)
                self._hold(len(self.output.objects), block)
                self.output.objects.append(writing.result())
                block = following
        return self

    def _hold(self, number: int, block: "pd.DataFrame") -> None:
        """The first few stay in memory, since a flow goes through the simulations many times."""
        if number == len(self._held) and 8 * block.size * (number + 1) <= _HELD_BYTES:
            self._held.append(block)

    def _blocks(self) -> Iterator["pd.DataFrame"]:
        held = list(self._held)
        yield from (block.copy(deep=False) for block in held)
        rest = (get_table(self._store, name) for name in self.output.objects[len(held) :])
        for number, block in enumerate(self.draws.blocks(len(held)) if self.draws else rest):
            self._hold(len(held) + number, block)
            yield block.copy(deep=False)

    def _read(self, name: ObjectName) -> object:
        if self.output.kind == "table":
            return get_table(self._store, name)
        if self.output.kind == "proxy":
            from proxylib.fitting import proxy_from_json

            return proxy_from_json(self._store.get(name))
        return self._shape.model_validate_json(self._store.get(name))


Table = Stored["pd.DataFrame"]


class Runs(NamedTuple):
    """Scenarios, and the heavy model's results for them."""

    scenarios: Table
    results: Table

    def load(self) -> "pd.DataFrame":
        return self.scenarios.load().join(self.results.load())


def put_table(store: Store, table: "pd.DataFrame") -> ObjectName:
    # Floats hardly repeat or compress, and trying takes most of the time.
    data = table.to_parquet(compression=None, use_dictionary=False, write_statistics=False)
    return store.put(data, "parquet")


def get_table(store: Store, name: ObjectName) -> "pd.DataFrame":
    import pandas as pd

    return pd.read_parquet(io.BytesIO(store.get(name)))


def keep_step(store: Store, key: str, output: Output) -> None:
    store.write_document(f"steps/{key}.json", _Manifest(key=key, output=output))


def find_step(store: Store, key: str) -> Output | None:
    """The output stored under `key`, once every checksum has been seen to hold."""
    manifest = store.read_document(f"steps/{key}.json", _Manifest)
    if manifest is None:
        return None
    if manifest.key != key:
        raise DamagedError(f"{store.location(f'steps/{key}.json')} belongs to another step.")
    for name in manifest.output.objects:
        store.get(name)
    return manifest.output
