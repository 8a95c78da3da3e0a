"""The bundled studies, each in a folder beside its model."""

import importlib
from pathlib import Path

from proxylib.errors import InputError, suggest

_FOLDER = Path(__file__).parent


def copy_example(name: str, folder: Path) -> Path:
    """Write a bundled study into `folder`, overwriting nothing, and return its study file.

    That is every file but the package's own modules, and whatever its `inputs` makes.
    """
    names = sorted(path.parent.name.replace("_", "-") for path in _FOLDER.glob("*/study.toml"))
    if name not in names:
        raise InputError(f'There is no example "{name}". {suggest(name, names)}')
    home = _FOLDER / name.replace("-", "_")
    files = {path.name: path.read_bytes() for path in home.glob("[!_]*")}
    package = importlib.import_module(f"{__name__}.{home.name}")
    for file, table in getattr(package, "inputs", dict)().items():
        if not isinstance(table, bytes):
            table = table.to_csv(index=table.index.name is not None, lineterminator="\n").encode()
        files[file] = table
    for file in files:
        if (folder / file).exists():
            raise InputError(f"{folder / file} exists already. Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file, content in files.items():
            (folder / file).write_bytes(content)
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}.") from None
    return folder / "study.toml"
