"""A heavy model's files, carried to workers that may not see the study's folder."""

import atexit
import shutil
import tempfile
import threading
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePath

from proxylib.digests import digest, digest_bytes, digest_file
from proxylib.errors import InputError

MAX_BUNDLE_BYTES = 1_000_000_000

_unpacking = threading.Lock()
_unpacked: dict[str, Path] = {}


@dataclass(frozen=True, eq=False)
class Bundle:
    """Files by their path from the study's folder, as they were when the study was loaded."""

    folder: str
    files: Mapping[str, bytes]
    executable: frozenset[str] = frozenset()

    @classmethod
    def gather(cls, folder: Path, names: Iterable[str]) -> "Bundle":
        paths = {name: folder / name for name in sorted(set(names))}
        if (size := sum(path.stat().st_size for path in paths.values())) > MAX_BUNDLE_BYTES:
            raise InputError(
                f"the model's files come to {size / 1e9:.1f} GB, and at most "
                f"{MAX_BUNDLE_BYTES / 1e9:.0f} GB is sent to workers. Put large files where the "
                "workers can read them, leave them out of `files`, and give the model a `version`."
            )
        executable = frozenset(name for name, path in paths.items() if path.stat().st_mode & 0o100)
        return cls(str(folder), {n: path.read_bytes() for n, path in paths.items()}, executable)

    @cached_property
    def _checksums(self) -> dict[str, str]:
        return {name: digest_bytes(content) for name, content in self.files.items()}

    @property
    def digest(self) -> str:
        return digest(self._checksums)

    def home(self) -> Path:
        """The study's folder if this machine has it unchanged, or else a private copy."""
        folder = Path(self.folder)
        if folder.is_dir() and all(
            (folder / name).is_file() and digest_file(folder / name) == checksum
            for name, checksum in self._checksums.items()
        ):
            return folder
        with _unpacking:
            if self.digest not in _unpacked or not _unpacked[self.digest].is_dir():
                root = Path(tempfile.mkdtemp(prefix="proxyflow-model-"))
                atexit.register(shutil.rmtree, root, ignore_errors=True)
                _unpacked[self.digest] = self.unpack(root)
            return _unpacked[self.digest]

    def unpack(self, root: Path) -> Path:
        """Write the files under `root`, and return the folder that stands for the study's."""
        depth = max((PurePath(name).parts.count("..") for name in self.files), default=0)
        home = root.joinpath(*["study"] * depth)
        home.mkdir(parents=True, exist_ok=True)
        for name, content in self.files.items():
            if PurePath(name).anchor:  # an absolute path is the same place for everyone
                continue
            path = home / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            if name in self.executable:
                path.chmod(0o755)
        return home
