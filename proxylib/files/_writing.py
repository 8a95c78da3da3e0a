"""Parquet, and CSV that any spreadsheet opens safely. Every number is exact."""

import io
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import TextIO

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from proxylib.files._numbers import is_number

# From here Arrow's writer is worth having: it is ten times as fast as pandas's.
_MANY_ROWS = 20_000


def write_csv(
    table: pd.DataFrame, target: Path | TextIO, *, index: bool = True, header: bool = True
) -> None:
    if isinstance(target, Path):
        with target.open("w", encoding="utf-8", newline="") as file:
            return write_csv(table, file, index=index, header=header)
    table = table.reset_index(drop=not index, allow_duplicates=True)
    names = [_as_text(str(name)) for name in table.columns]
    table = table.set_axis([str(number) for number in range(len(names))], axis=1)
    for name in table.select_dtypes(["object", "string"]):
        table[name] = table[name].map(_as_text)
    if header:
        pd.DataFrame(columns=names).to_csv(target, index=False, lineterminator="\n")
    if len(table) >= _MANY_ROWS and all(dtype.kind in "if" for dtype in table.dtypes):
        content = io.BytesIO()
        options = pyarrow.csv.WriteOptions(include_header=False)
        pyarrow.csv.write_csv(pa.Table.from_pandas(table, preserve_index=False), content, options)
        target.write(content.getvalue().decode())
    else:
        table.to_csv(target, index=False, header=False, lineterminator="\n")
    return None


def write_parquet(blocks: Iterable[pd.DataFrame], target: Path) -> None:
    """An index is written if it has a name."""
    from pyarrow.parquet import ParquetWriter

    with ExitStack() as stack:
        writer = None
        for block in blocks:
            plain = block.reset_index(drop=block.index.name is None)
            mixed = {name: str for name in plain.columns if plain[name].dtype == object}
            table = pa.Table.from_pandas(plain.astype(mixed), preserve_index=False)
            if writer is None:
                writer = stack.enter_context(ParquetWriter(target, table.schema))
            writer.write_table(table)


def _as_text(cell: object) -> object:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) and not is_number(cell):
        return "'" + cell
    return cell
