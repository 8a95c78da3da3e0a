"""SHA-256 digests of files, source code and values."""

import dataclasses
import hashlib
import json
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import BaseModel


def digest_bytes(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def digest_file(path: Path) -> str:
    status = path.stat()
    # Small files are always read: an edit may leave both size and time stamp as they were.
    if status.st_size < 10_000_000:
        return digest_bytes(path.read_bytes())
    return _digest_large_file(path.resolve(), status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=256)
def _digest_large_file(path: Path, size: int, modified: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest_source(places: Iterable[Path], pattern: str = "*") -> str:
    """The code in these files and folders, wherever installed and whatever its line ends."""
    sources = []
    for place in places:
        for path in sorted(place.rglob(pattern)) if place.is_dir() else [place]:
            if path.is_file() and "__pycache__" not in path.parts:
                text = path.read_bytes().replace(b"\r\n", b"\n")
                sources.append((path.relative_to(place).as_posix(), digest_bytes(text)))
    return digest(sorted(sources))


def digest(value: object) -> str:
    """The digest of settings, frames and plain values. The order of a mapping counts."""
    return digest_bytes(json.dumps(value, default=_plain).encode())


def _plain(value: object) -> object:
    if isinstance(known := getattr(type(value), "digest", None), property):
        return known.__get__(value)
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, pd.DataFrame):
        rows = pd.util.hash_pandas_object(value).to_numpy()
        return [list(map(str, value.columns)), digest_bytes(rows.tobytes())]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, date):
        return value.isoformat()
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    raise TypeError(f"A {type(value).__name__} has no digest.")
