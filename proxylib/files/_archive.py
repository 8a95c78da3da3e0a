"""The one file of data in a zip or a gzip."""

import gzip
import io
import zipfile
import zlib
from pathlib import PurePosixPath
from typing import IO

from proxylib.errors import InputError, listed, suggest
from proxylib.files._names import ABOUT, mentions
from proxylib.files._notes import note
from proxylib.files._options import option
from proxylib.limits import MAX_UNPACKED_BYTES

_DATA = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".xml", ".parquet")
_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError, RuntimeError)


def unpacked(source: str, data: bytes, member: str | None, usual: str | None) -> tuple[str, bytes]:
    """Its name for messages, and its bytes. `usual` is a pattern for a member to prefer."""
    try:
        if data.startswith(b"\x1f\x8b"):
            return source, _bounded(source, gzip.GzipFile(fileobj=io.BytesIO(data)))
        if data.startswith(b"PK"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            names = archive.namelist()
            if not any(name == "mimetype" or name.lower().startswith("xl/") for name in names):
                name = _chosen(source, names, member, usual)
                note(source, f'it is a zip, from which "{name}" is read.')
                return f'{source}, member "{name}"', _bounded(source, archive.open(name))
    except (*_FAULTS, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{source} is a zip or a workbook that cannot be opened ({error}). It may be damaged "
            "or have a password."
        ) from None
    if member:
        raise InputError(f"{source} is not a zip, so leave out member.")
    return source, data


def _bounded(source: str, file: IO[bytes] | gzip.GzipFile) -> bytes:
    data = file.read(MAX_UNPACKED_BYTES + 1)
    if len(data) > MAX_UNPACKED_BYTES:
        raise InputError(f"{source} unpacks to over {MAX_UNPACKED_BYTES / 1e9:.0f} GB, the limit.")
    return data


def _chosen(source: str, names: list[str], member: str | None, usual: str | None) -> str:
    files = [n for n in names if not (n.endswith("/") or "__MACOSX" in n or "/." in f"/{n}")]
    if member:
        for name in files:
            if member.casefold() in (name.casefold(), PurePosixPath(name).name.casefold()):
                return name
        raise InputError(f'{source} has no member "{member}". {suggest(member, files)}')
    tables = [name for name in files if name.lower().endswith(_DATA)] or files
    tables = [name for name in tables if not mentions(PurePosixPath(name).stem, ABOUT)] or tables
    tables = [name for name in tables if usual and mentions(name, usual)] or tables
    if not tables:
        raise InputError(f"{source} is an empty zip.")
    if len(tables) > 1:
        raise InputError(
            f"{source} is a zip of several files: {listed(tables, 12)}. Choose one, like "
            f"{option('member', tables[0])}."
        )
    return tables[0]
