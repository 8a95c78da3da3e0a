"""The bundled studies."""

import tomllib
from pathlib import Path

import pandas as pd

from proxylib.errors import InputError, suggest
from proxylib.heavy.annuity import model_points
from proxylib.monitoring.daily import synthetic_markets
from proxylib.review import synthetic_inputs
from proxylib.study._schema import StudyFile

_FOLDER = Path(__file__).parent / "examples"


def copy_example(name: str, folder: Path) -> Path:
    """Write a bundled study into `folder`, overwriting nothing, and return its study file."""
    names = sorted(path.parent.name for path in _FOLDER.glob("*/study.toml"))
    if name not in names:
        raise InputError(f'There is no example "{name}". {suggest(name, names)}')
    files = {path.name: path.read_bytes() for path in (_FOLDER / name).iterdir() if path.is_file()}
    for file, table in _generated(name).items():
        files[file] = table.to_csv(index=table.index.name is not None, lineterminator="\n").encode()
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


def _generated(name: str) -> dict[str, pd.DataFrame]:
    if name == "annuity":
        study = StudyFile.model_validate(
            tomllib.loads((_FOLDER / name / "study.toml").read_text("utf-8"))
        )
        return {"model_points.csv": model_points()} | synthetic_inputs(
            study.drivers, study.dependence
        )
    return {"synthetic-markets.csv": synthetic_markets()} if name == "savings" else {}
