"""From a study's description to a heavy model that can be sent to a worker."""

import glob
import importlib
import inspect
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from proxylib.digests import digest
from proxylib.errors import InputError, suggest
from proxylib.files import read_table
from proxylib.heavy._bundle import Bundle
from proxylib.heavy._contract import HeavyModel
from proxylib.heavy._imports import require_function, with_local_imports
from proxylib.heavy._python import InstalledModel, SourceModel, package_digest
from proxylib.heavy._settings import HeavyModelSettings, InputFile

EXAMPLE_MODELS = {"annuity": "proxylib.heavy.annuity"}


def build_model(
    settings: HeavyModelSettings, folder: Path, drivers: Sequence[str], owner: str
) -> tuple[HeavyModel, set[str]]:
    """The model, checked as far as it can be without running it, and the files that make it.

    `owner` keeps one study's `version = "1"` apart from another's.
    """
    files = set(_listed_files(folder, settings.files))
    inputs = {name: _read_input(folder, given) for name, given in settings.inputs.items()}
    arguments: dict[str, Any] = dict(sorted({**settings.settings, **inputs}.items()))

    def identity(*code: object) -> str:
        # A version stands for the code and its files. What the study hands it still counts.
        model = code if settings.version is None else (owner, str(settings.version))
        return digest([model, arguments])

    model: HeavyModel
    if settings.example:
        target, function = EXAMPLE_MODELS[settings.example], "value"
        _check_example(target, drivers, arguments)
    else:
        target, _, function = (settings.python or "").replace("\\", "/").rpartition(":")
    if target.endswith(".py"):
        if not (folder / target).is_file():
            raise InputError(f"there is no file {target} in {folder}.")
        require_function(folder / target, function)
        files |= with_local_imports(folder, target)
        bundle = Bundle.gather(folder, files)
        model = SourceModel(identity(bundle, target, function), bundle, target, function, arguments)
    else:
        package = target if settings.example else target.partition(".")[0]
        code = (package, package_digest(package)) if settings.version is None else None
        if code and code[1] is None:
            raise InputError(
                f'no package "{package}" is installed. For a file write "{target}.py:{function}"; '
                "for a package that only the workers have, give the model a `version`."
            )
        known = identity(code, Bundle.gather(folder, files), target, function)
        model = InstalledModel(known, target, function, arguments, code)
    return model, files | {given.file for given in settings.inputs.values()}


def _listed_files(folder: Path, patterns: Sequence[str]) -> Iterator[str]:
    for pattern in (pattern.replace("\\", "/") for pattern in patterns):
        if (folder / pattern).exists():
            pattern = glob.escape(pattern) + ("/**" if (folder / pattern).is_dir() else "")
        found = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207 (absolute too)
        names = [n for n in found if (folder / n).is_file() and "__pycache__" not in n]
        if not names:
            raise InputError(f'`files` lists "{pattern}", but nothing in {folder} matches it.')
        yield from (Path(name).as_posix() for name in names)


def _read_input(folder: Path, given: InputFile) -> pd.DataFrame:
    return read_table(folder / given.file, given).frame()


def _check_example(module: str, drivers: Sequence[str], arguments: dict[str, Any]) -> None:
    example = importlib.import_module(module)
    known = list(inspect.signature(example.value).parameters)[1:]
    for name in arguments.keys() - known:
        raise InputError(f'the example takes no input or setting "{name}". {suggest(name, known)}')
    example.check(drivers, **arguments)
