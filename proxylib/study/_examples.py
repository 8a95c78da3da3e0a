"""The bundled studies."""

from pathlib import Path

from proxylib.errors import InputError, suggest

_FOLDER = Path(__file__).parent / "examples"


def copy_example(name: str, folder: Path) -> Path:
    """Write a bundled study into `folder`, overwriting nothing, and return its study file."""
    names = sorted(path.parent.name for path in _FOLDER.glob("*/study.toml"))
    if name not in names:
        raise InputError(f'There is no example "{name}". {suggest(name, names)}')
    files = {path.name: path.read_bytes() for path in (_FOLDER / name).iterdir() if path.is_file()}
    files |= _generated(name)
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


def _generated(name: str) -> dict[str, bytes]:
    if name == "annuity":
        from proxylib.heavy.annuity import model_points

        table = model_points().to_csv(index=False, lineterminator="\n")
        return {"model_points.csv": table.encode()}
    if name == "savings":
        from proxylib.monitoring.daily import synthetic_markets

        return {"synthetic-markets.csv": synthetic_markets().to_csv(lineterminator="\n").encode()}
    return {}
