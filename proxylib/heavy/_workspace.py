"""A worker's process, made to look to a user's Python model as if started in the study's folder.

The working directory, the import path and the imported modules belong to the whole process, as
does the state of many a model. So a process values one batch at a time, whatever its threads.
"""

import importlib
import importlib.util
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from proxylib.digests import digest_file
from proxylib.heavy._bundle import Bundle


class Workspace:
    def __init__(self, bundle: Bundle, home: Path, source: str) -> None:
        self.key = (bundle.digest, home, source)
        self._home, self._source, self._listed = home, home / source, set(bundle.files)
        self._paths = [str(self._source.parent), str(home)]
        self._module: ModuleType | None = None
        self._opened: set[str] = set()
        self._written: set[str] = set()
        self._checksums: dict[str, str] = {}
        self._libraries = tuple(p + os.sep for p in {sys.prefix} if not home.is_relative_to(p))

    def module(self) -> ModuleType:
        if self._module is None:
            # Not under its own name, which may be that of a module in use, such as `tasks`.
            module = ModuleType("proxyflow_heavy_model")
            module.__file__ = str(self._source)
            sys.modules[module.__name__] = module
            exec(compile(self._source.read_bytes(), self._source, "exec"), module.__dict__)
            self._module = module
        return self._module

    def files_read(self) -> dict[str, str]:
        """Files in the folder that the model has read and not written, beyond the listed ones."""
        read = {}
        for path in sorted(self._opened - self._written):
            name = Path(path).relative_to(self._home).as_posix()
            if name not in self._listed and Path(path).is_file():
                if name not in self._checksums:
                    self._checksums[name] = digest_file(Path(path))
                read[name] = self._checksums[name]
        return read

    def is_stale(self) -> bool:
        """Whether a file has changed that the model may still hold in memory."""
        return any(digest_file(self._home / n) != known for n, known in self.files_read().items())

    def note_open(self, file: str, flags: int) -> None:
        path = os.path.abspath(file)  # noqa: PTH100  (resolving links would itself be audited)
        if self._owns(path):
            if "__pycache__" in path:
                with suppress(ValueError):
                    self._opened.add(importlib.util.source_from_cache(path))
            else:
                (self._written if flags & (os.O_WRONLY | os.O_RDWR) else self._opened).add(path)

    def enter(self) -> None:
        self._before = (Path.cwd(), sys.dont_write_bytecode)
        os.chdir(self._home)
        sys.path[:0] = self._paths
        # Cached bytecode is trusted by size and second, which a quick edit leaves as they were.
        sys.dont_write_bytecode = True
        importlib.invalidate_caches()

    def leave(self) -> None:
        for path in self._paths:
            with suppress(ValueError):
                sys.path.remove(path)
        folder, sys.dont_write_bytecode = self._before
        os.chdir(folder)

    def forget_modules(self) -> None:
        for name, module in list(sys.modules.items()):
            file = getattr(module, "__dict__", {}).get("__file__") or ""
            places = (file, *getattr(module, "__dict__", {}).get("__path__", ()))
            ours = name.partition(".")[0] in ("proxylib", "proxyflow")
            if not ours and any(self._owns(p) or p.startswith(self._beside) for p in places):
                del sys.modules[name]

    @cached_property
    def _beside(self) -> tuple[str, ...]:
        outside = not self._source.resolve().is_relative_to(self._home.resolve())
        return (self._paths[0] + os.sep,) if outside else ()

    def _owns(self, path: str) -> bool:
        return path.startswith(str(self._home) + os.sep) and not path.startswith(self._libraries)


turn = threading.Lock()
_current: Workspace | None = None
_inside = threading.local()


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and (workspace := getattr(_inside, "workspace", None)):
        file, _, flags = arguments
        if not isinstance(file, int):
            workspace.note_open(os.fsdecode(file), flags)


@contextmanager
def workspace(bundle: Bundle, source: str) -> Iterator[Workspace]:
    global _current
    home = bundle.home()
    with turn:
        if _current is None:
            sys.addaudithook(_audit)
            _current = Workspace(bundle, home, source)
        elif _current.key != (bundle.digest, home, source) or _current.is_stale():
            _current.forget_modules()
            _current = Workspace(bundle, home, source)
        _current.enter()
        _inside.workspace = _current
        try:
            yield _current
        finally:
            _inside.workspace = None
            _current.leave()
