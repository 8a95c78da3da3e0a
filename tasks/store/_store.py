"""Files in a folder or a bucket. docs/store.md describes the layout."""

import json
import os
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import copy_context
from pathlib import Path
from typing import Annotated, TypeVar
from urllib.parse import urlsplit

import fsspec
from pydantic import BaseModel, ConfigDict, StringConstraints, ValidationError

from proxylib.digests import digest_bytes
from proxylib.errors import InputError, StoreError
from proxylib.platforms import long_path, path_of_url, patiently

FORMAT_VERSION = 1
DEFAULT_STORE = "proxyflow-store"

_MARKER = "proxyflow-store.json"
_S3 = {
    "use_listings_cache": False,  # or it misses what another client wrote
    "config_kwargs": {"connect_timeout": 5, "retries": {"max_attempts": 2, "mode": "standard"}},
}

# An object is named by its SHA-256, so its name is its checksum.
ObjectName = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{64}\.[a-z]+$")]


class DamagedError(StoreError):
    """Something in the store is missing, cut short or altered."""


class NewerFormatError(InputError):
    """A later release wrote it."""


class Versioned(BaseModel):
    """A JSON document of the store's own."""

    model_config = ConfigDict(ser_json_inf_nan="strings")

    format_version: int = FORMAT_VERSION


Document = TypeVar("Document", bound=Versioned)
Item = TypeVar("Item")
Fetched = TypeVar("Fetched")


class Store:
    def __init__(self, url: str | Path | None = None) -> None:
        given = str(url or os.environ.get("PROXYFLOW_STORE") or DEFAULT_STORE)
        given = path_of_url(given)
        self.is_local = "://" not in given
        if self.is_local:
            self.url = str(Path(given).expanduser().resolve())
            return
        parts = urlsplit(given)
        if "@" in given or parts.query:
            raise InputError(
                "The store's URL holds a password or options, which would end up in logs. "
                "Set AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_ENDPOINT_URL instead."
            )
        self.url = given.rstrip("/")
        try:
            self._files = fsspec.filesystem(parts.scheme, **(_S3 if parts.scheme == "s3" else {}))
        except (ValueError, ImportError) as error:
            raise InputError(f"The store {self.url} cannot be opened: {error}.") from None

    def check_format(self) -> Versioned | None:
        try:
            return self.read_document(_MARKER, Versioned)
        except DamagedError:
            return None

    def open(self, *, create: bool = False) -> "Store":
        """Check that the store can be used, by this release, before any work."""
        marker = self.check_format()
        if marker is None and create:
            self.write_document(_MARKER, Versioned())
        elif marker is None and not self.names("runs"):
            raise InputError(f"There is no store at {self.url}. Name one with --store.")
        return self

    def location(self, name: str) -> str:
        return str(Path(self.url, name)) if self.is_local else f"{self.url}/{name}"

    def _path(self, name: str) -> Path:
        return long_path(self.location(name))

    def read(self, name: str) -> bytes | None:
        with self._reaching("read"):
            try:
                if self.is_local:
                    return patiently(self._path(name).read_bytes)
                return bytes(self._files.cat_file(self.location(name)))
            except FileNotFoundError:
                return None

    def write(self, name: str, data: bytes) -> None:
        """All or nothing: a reader never sees part of it."""
        with self._reaching("written"):
            if not self.is_local:
                self._files.pipe_file(self.location(name), data)
                return
            path = self._path(name)
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_name(f".{uuid.uuid4().hex}.draft")
            try:
                draft.write_bytes(data)
                patiently(lambda: draft.replace(path))
            finally:
                draft.unlink(missing_ok=True)

    def names(self, folder: str) -> list[str]:
        """What a folder holds, without its path."""
        with self._reaching("read"):
            try:
                if self.is_local:
                    paths = [path.name for path in self._path(folder).iterdir()]
                else:
                    paths = self._files.ls(self.location(folder), detail=False)
            except FileNotFoundError:
                return []
        names = (path.rstrip("/").rpartition("/")[2] for path in paths)
        return sorted(name for name in names if not name.startswith("."))

    def sizes(self) -> dict[str, int]:
        """Of every file, by its name in the store."""
        with self._reaching("read"):
            if self.is_local:
                files = (path for path in self._path("").rglob("*") if path.is_file())
                return {p.relative_to(self._path("")).as_posix(): p.stat().st_size for p in files}
            root = self._files._strip_protocol(self.url)
            found = self._files.find(self.url, detail=True)
        return {path.removeprefix(root).lstrip("/"): facts["size"] for path, facts in found.items()}

    def remove(self, names: Sequence[str], *, tidy: bool = True) -> None:
        """Without `tidy` an empty folder stays, for another process that is about to write."""
        with self._reaching("written"):
            for name in names:
                with suppress(FileNotFoundError):
                    if self.is_local:
                        patiently(self._path(name).unlink)
                    else:
                        self._files.rm_file(self.location(name))
                if self.is_local and tidy:
                    with suppress(OSError):  # unless it is empty
                        self._path(name).parent.rmdir()

    def put(self, data: bytes, suffix: str) -> ObjectName:
        name = f"{digest_bytes(data)}.{suffix}"
        self.write(object_path(name), data)
        return name

    def get(self, name: ObjectName) -> bytes:
        data = self.read(object_path(name))
        if data is None or digest_bytes(data) != name.partition(".")[0]:
            problem = "is missing" if data is None else "does not match its checksum"
            raise DamagedError(f"{self.location(object_path(name))} {problem}.")
        return data

    def write_document(self, name: str, document: Versioned) -> None:
        """With a checksum of the rest, since its name is not one."""
        content = json.loads(document.model_dump_json())
        self.write(name, json.dumps({**content, "checksum": _checksum(content)}, indent=1).encode())

    def read_document(self, name: str, kind: type[Document]) -> Document | None:
        if (data := self.read(name)) is None:
            return None
        try:
            content = json.loads(data)
            version, checksum = content["format_version"], content.pop("checksum", None)
            is_whole = checksum == _checksum(content)
            newer = (
                f"has format version {version}, and this release reads up to {FORMAT_VERSION}. "
                "Upgrade proxyflow."
            )
            # Damage to one digit of one file must not shut the whole store.
            if version > FORMAT_VERSION and (is_whole or name == _MARKER):
                raise NewerFormatError(f"{self.location(name)} {newer}")
            if not is_whole:
                hint = f" Or else it {newer}" * (version > FORMAT_VERSION)
                raise DamagedError(f"{self.location(name)} does not match its checksum.{hint}")
            return kind.model_validate(content)
        except NewerFormatError:
            raise
        except (ValueError, ValidationError, KeyError, TypeError):
            raise DamagedError(f"{self.location(name)} cannot be read.") from None

    def each(self, fetch: Callable[[Item], Fetched], items: Sequence[Item]) -> list[Fetched]:
        """Many small reads; a bucket answers them faster side by side."""
        with ThreadPoolExecutor(1 if self.is_local else 16) as pool:
            # In the caller's context, where Prefect finds the run that a warning belongs to.
            calls = [pool.submit(copy_context().run, fetch, item) for item in items]
            return [call.result() for call in calls]

    @contextmanager
    def _reaching(self, verb: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # each file system has errors of its own
            cause = str(getattr(error, "strerror", None) or error).rstrip(".")
            raise StoreError(f"The store {self.url} cannot be {verb}: {cause}.") from None


def object_path(name: ObjectName) -> str:
    return f"objects/{name[:2]}/{name}"


def _checksum(content: object) -> str:
    return digest_bytes(json.dumps(content, separators=(",", ":")).encode())
