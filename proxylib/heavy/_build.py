"""From a study's description to a heavy model that can be sent to a worker."""

import glob
import importlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from proxylib.digests import digest, digest_file
from proxylib.errors import InputError
from proxylib.files import read_kind
from proxylib.heavy._bundle import Bundle
from proxylib.heavy._command import CommandModel, find_program
from proxylib.heavy._contract import HeavyModel, Need, Needs
from proxylib.heavy._editions import EDITIONS
from proxylib.heavy._imports import libraries_of, require_function, with_local_imports
from proxylib.heavy._needs import RELEASE, at_hand, package_digest
from proxylib.heavy._python import InstalledModel, SourceModel
from proxylib.heavy._settings import HeavyModelSettings, own_columns
from proxylib.heavy._valuer import HandOff, Valuer


@dataclass
class _Parts:
    settings: HeavyModelSettings
    folder: Path
    owner: tuple[str, str]
    files: set[str]
    arguments: dict[str, Any]

    def bundle(self) -> Bundle:
        return Bundle.gather(self.folder, self.files)

    def needs(self, *others: Need) -> Needs:
        """A file named by an absolute path is not sent to a worker."""
        files: list[Need] = [("file", name) for name in self.files if Path(name).is_absolute()]
        return {**RELEASE, **at_hand([*files, *others])}

    def identity(self, *code: object) -> str:
        # A version stands for the code and its files. What the study hands it still counts.
        version = self.settings.version
        return digest([code if version is None else (self.owner, str(version)), self.arguments])


def build_valuer(
    settings: HeavyModelSettings,
    folder: Path,
    drivers: Sequence[str],
    columns: Sequence[str] | None,
    *,
    study: str,
    name: str = "",
    extras: Sequence[str] = (),
) -> Valuer:
    """The model, checked as far as it can be without running it.

    The names of the study and the model keep one `version = "1"` apart from another.
    """
    inputs = {
        key: read_kind(given.kind, folder / given.file, given, **given.selectors())
        for key, given in settings.inputs.items()
    }
    arguments = dict(sorted({**settings.settings, **inputs}.items()))
    parts = _Parts(settings, folder, (study, name), set(_listed(folder, settings.files)), arguments)
    extras = own_columns(name, extras)
    model: HeavyModel | HandOff
    if settings.handoff:
        model = HandOff(parts.identity(), folder / settings.handoff)
    elif settings.command:
        model = _command(parts, settings.command, columns and [*dict.fromkeys([*columns, *extras])])
    elif settings.example:
        model = _example(parts, settings.example, drivers)
    else:
        model = _python(parts, settings.python or "")
    files = sorted(parts.files | {given.file for given in settings.inputs.values()})
    checksums = {file: digest_file(folder / file) for file in files}
    return Valuer(name, model, settings, folder, columns, checksums, extras=extras)


def _python(parts: _Parts, given: str) -> HeavyModel:
    target, _, function = given.replace("\\", "/").rpartition(":")
    if not target.endswith(".py"):
        return _installed(parts, target, function, target.partition(".")[0])
    if not (parts.folder / target).is_file():
        raise InputError(f"there is no file {target} in {parts.folder}.")
    require_function(parts.folder / target, function)
    parts.files |= (sources := with_local_imports(parts.folder, target))
    libraries: list[Need] = [("library", name) for name in libraries_of(parts.folder, sources)]
    bundle = parts.bundle()
    identity = parts.identity(bundle, target, function)
    return SourceModel(identity, bundle, target, function, parts.arguments, parts.needs(*libraries))


def _installed(parts: _Parts, module: str, function: str, package: str) -> HeavyModel:
    code = (package, package_digest(package)) if parts.settings.version is None else None
    if code and code[1] is None:
        raise InputError(
            f'no package "{package}" is installed. For a file write "{module}.py:{function}"; '
            "for a package that only the workers have, give the model a `version`."
        )
    identity = parts.identity(code, parts.bundle(), module, function)
    return InstalledModel(
        identity, module, function, parts.arguments, parts.needs(("package", package))
    )


def _example(parts: _Parts, name: str, drivers: Sequence[str]) -> HeavyModel:
    # Stored results know it by the name that it was released under.
    released = f"proxylib.heavy.{name.replace('-', '_')}"
    module = f"proxylib.examples.{name.replace('-', '_')}"
    importlib.import_module(module).check(drivers, **parts.arguments)
    identity = parts.identity((released, EDITIONS[name]), parts.bundle(), released, "value")
    return InstalledModel(identity, module, "value", parts.arguments, parts.needs())


def _command(parts: _Parts, command: Sequence[str], columns: Sequence[str] | None) -> HeavyModel:
    settings, folder = parts.settings, parts.folder
    program = find_program(command[0], folder)
    if program is None and settings.version is None:
        raise InputError(
            f'there is no program "{command[0]}" that may be run, in {folder} or on the PATH. '
            "For one that only the workers have, give the model a `version`."
        )
    for argument in (part.rpartition("=")[2] for part in command):
        # Path.is_file raises on an argument too long to be a name.
        is_file = os.path.isfile(folder / argument)  # noqa: PTH113
        if is_file and (folder / argument).resolve() != _real(program):
            is_python = argument.endswith(".py")
            parts.files |= with_local_imports(folder, argument) if is_python else {argument}
    if program and Path(program).is_relative_to(folder) and command[0] != "{python}":
        parts.files.add(Path(program).relative_to(folder).as_posix())
    bundle = parts.bundle()
    code = digest_file(Path(program)) if program and command[0] != "{python}" else None
    needs = dict(parts.needs())
    if command[0] != "{python}" and not (program and Path(program).is_relative_to(folder)):
        needs["program", command[0]] = code if settings.version is None else None
    return CommandModel(
        # How the results are read can change them, whatever the version.
        digest([parts.identity(bundle, command, code), settings.read, sorted(columns or ())]),
        bundle,
        command,
        settings.time_limit,
        f"results.{settings.results_format}",
        settings.read,
        columns,
        needs,
    )


def _real(program: str | None) -> Path | None:
    return Path(program).resolve() if program else None


def _listed(folder: Path, patterns: Sequence[str]) -> Iterator[str]:
    for pattern in (pattern.replace("\\", "/") for pattern in patterns):
        if (folder / pattern).exists():
            pattern = glob.escape(pattern) + ("/**" if (folder / pattern).is_dir() else "")
        found = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207 (absolute too)
        names = [n for n in found if (folder / n).is_file() and "__pycache__" not in n]
        if not names:
            raise InputError(f'`files` lists "{pattern}", but nothing in {folder} matches it.')
        yield from (Path(name).as_posix() for name in names)
