"""Opening a file by what it holds, whatever it is called."""

from pathlib import Path

import numpy as np
import pyarrow as pa

from proxylib.errors import InputError
from proxylib.files._archive import unpacked
from proxylib.files._delimited import delimited_grid
from proxylib.files._encoding import decoded
from proxylib.files._grid import Cells, Grid, require_size
from proxylib.files._options import ReadOptions
from proxylib.files._prophet import is_prophet, prophet_grid
from proxylib.files._workbook import workbook_grid
from proxylib.limits import MAX_FILE_BYTES

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def file_bytes(path: Path | str) -> bytes:
    try:
        if (size := Path(path).stat().st_size) > MAX_FILE_BYTES:
            raise InputError(
                f"{path} is {size / 1e9:.1f} GB; the most that is read is "
                f"{MAX_FILE_BYTES / 1e9:.0f} GB."
            )
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None


def is_text(data: bytes) -> bool:
    return not data.startswith((*_WORKBOOKS, b"PAR1", b"\x1f\x8b"))


def opened(path: Path | str, options: ReadOptions, usual: str | None = None) -> tuple[str, bytes]:
    """Its name for messages, and its bytes; from within any zip."""
    return unpacked(str(path), file_bytes(path), options.member, usual)


def open_grid(
    path: Path | str, options: ReadOptions, usual_sheet: str | None = None, *, merged: bool = False
) -> Grid:
    return grid_of(*opened(path, options), options, usual_sheet, merged=merged)


def grid_of(
    source: str,
    data: bytes,
    options: ReadOptions,
    usual_sheet: str | None = None,
    *,
    merged: bool = False,
) -> Grid:
    """`usual_sheet` is a pattern for the sheet to take from a workbook when none is named."""
    if data.startswith(_WORKBOOKS):
        return workbook_grid(
            source, data, options.sheet, usual_sheet, merged=merged
        ).without_blank_rows()
    if data.startswith(b"PAR1"):
        return _parquet_grid(source, data)
    text = decoded(source, data, options.encoding)
    if text.lstrip()[:200].lower().startswith(("<!doctype", "<html", "<?xml", "<table")):
        raise InputError(f"{source} is a web page or XML, not a table. Save it as CSV or xlsx.")
    if is_prophet(text):
        return prophet_grid(source, text)
    return delimited_grid(source, text, options.separator).without_blank_rows()


def _parquet_grid(source: str, data: bytes) -> Grid:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        require_size(source, file.metadata.num_rows, file.metadata.num_columns)
        frame = file.read().to_pandas()
        # pandas keeps ids in the index. One with no name only counts the rows.
        named = any(name is not None for name in frame.index.names)
        frame = frame.reset_index(drop=not named, allow_duplicates=True)
        columns = []
        for name, column in frame.items():
            values = pa.array(column)
            text = pa.chunked_array([[str(name)]], pa.large_string()).chunks
            text += pa.chunked_array([values.cast(pa.large_string())]).chunks
            stored = None
            if column.dtype.kind in "iuf":
                stored = np.append(np.nan, column.to_numpy(np.float64, na_value=np.nan))
            columns.append(Cells.of_text(pa.concat_arrays(text), stored))
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{source} cannot be read as a Parquet table: {error}") from None
    return Grid(source, columns, np.arange(len(frame) + 1), header=0)
