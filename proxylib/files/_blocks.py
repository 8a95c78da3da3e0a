"""A table of any size, a block of rows at a time."""

import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from proxylib.errors import InputError
from proxylib.files._delimited import delimited_grid, regular_rows
from proxylib.files._encoding import decoded, evident_encoding
from proxylib.files._finding import find_table
from proxylib.files._grid import Cells, Grid
from proxylib.files._open import is_text, open_grid
from proxylib.files._options import ReadOptions, option
from proxylib.files._table import Table

_HEAD, _LETTERS, _CELLS = 1_000_000, 16_000_000, 2_000_000


def table_blocks(
    path: Path, options: ReadOptions, key: str, wanted: Callable[[str], bool] = lambda _: True
) -> Iterator[Table]:
    """`key` is a pattern for a name in the header. A column that is not `wanted` may be absent."""
    if options.where:
        raise InputError(f"{path}: all its rows are read, so leave out where.")
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD)
        if head.startswith(b"PAR1"):
            yield from _parquet(path, options, wanted)
        elif len(head) < _HEAD or not is_text(head):
            yield Table.under_header(open_grid(path, options), options, key)
        else:
            yield from _delimited(path, head, options, key, wanted)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}.") from None


def _parquet(path: Path, options: ReadOptions, wanted: Callable[[str], bool]) -> Iterator[Table]:
    import pyarrow.parquet

    try:
        file, done = pyarrow.parquet.ParquetFile(path, pre_buffer=False), 1
        names = [name for name in file.schema_arrow.names if wanted(name)]
        for batch in file.iter_batches(max(1, _CELLS // max(1, len(names))), columns=names):
            rows = np.arange(done, done := done + len(batch))
            yield Table(Grid(str(path), list(map(_typed, batch.columns)), rows), options, names)
    except pa.ArrowException as error:
        raise InputError(f"{path} cannot be read as a Parquet table: {error}") from None


def _typed(values: "pa.Array") -> Cells:
    if not pa.types.is_floating(values.type) and not pa.types.is_integer(values.type):
        return Cells.of_text(values)
    stored = values.cast(pa.float64()).to_numpy(zero_copy_only=False)
    # Only a cell that is refused is ever shown, and writing the rest would take most of the time.
    is_usual = pa.array(np.isfinite(stored) & (stored > 0))
    odd = values.filter(pc.invert(is_usual)).cast(pa.large_string()).fill_null("")
    text = pa.repeat(pa.scalar("a number", pa.large_string()), len(stored))
    return Cells(pc.replace_with_mask(text, pc.invert(is_usual), odd), stored)


def _delimited(
    path: Path, head: bytes, options: ReadOptions, key: str, wanted: Callable[[str], bool]
) -> Iterator[Table]:
    source, encoding = str(path), options.encoding or evident_encoding(head)
    if not encoding:
        whole = head[: head.rfind(b"\n") + 1]
        decoded(source, whole, None)  # which refuses what is neither
        encoding = "utf-8" if whole.decode(errors="ignore").encode() == whole else "cp1252"
    try:
        with path.open(encoding=encoding) as file:
            grid = delimited_grid(source, _lines(file, _HEAD).lstrip("\ufeff"), options.separator)
            done, separator, grid = len(grid.rows), grid.separator, grid.without_blank_rows()
            yield Table.under_header(grid, options, key)
            names = find_table(grid, options, key).names
            while text := _lines(file, _LETTERS):
                block = _block(source, text, separator, names, wanted, done)
                done += text.count("\n")
                if block:
                    yield Table(block, options, [name for name in names if wanted(name)])
    except (UnicodeDecodeError, LookupError):
        raise InputError(
            f"{source} is not in the encoding {encoding}. Name its own, like "
            f"{option('encoding', 'cp1251')}."
        ) from None


def _lines(file: io.TextIOBase, letters: int) -> str:
    return file.read(letters) + file.readline(_LETTERS)


def _block(
    source: str,
    text: str,
    separator: str,
    names: Sequence[str],
    wanted: Callable[[str], bool],
    done: int,
) -> Grid | None:
    """None if it is blank. `done` rows came before it."""
    kept = [at for at, name in enumerate(names) if wanted(name)]
    if columns := regular_rows(text, separator, len(names), kept):
        cells = list(map(Cells.of_text, columns))
        grid = Grid(source, cells, np.arange(1, len(cells[0]) + 1), separator)
    else:
        grid = delimited_grid(f"{source}, after row {done}", text, separator)
        for extra in grid.columns[len(names) :]:
            for row in np.flatnonzero(~extra.blank):
                raise InputError(f"{source}, row {done + row + 1} has more cells than the header.")
        blank = Cells.of_values([""] * len(grid.rows))
        cells = [grid.columns[at] if at < len(grid.columns) else blank for at in kept]
    if all(one.blank.all() for one in cells):
        return None
    return replace(grid, source=source, columns=cells, rows=grid.rows + done).without_blank_rows()
