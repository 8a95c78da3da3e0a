"""Loading a study, and refusing a wrong one before any heavy run."""

import codecs
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from proxylib.digests import digest, digest_file
from proxylib.domain import Domain
from proxylib.errors import InputError
from proxylib.heavy import HeavyModel, HeavyModelSettings, build_model
from proxylib.limits import require_memory
from proxylib.scenarios import domain_of
from proxylib.study._explain import explain
from proxylib.study._schema import StudyFile

MAX_STUDY_BYTES = 10_000_000


@dataclass(frozen=True, eq=False)
class Valuer:
    """A heavy model, how it is run, and the columns that are wanted of it."""

    model: HeavyModel
    settings: HeavyModelSettings
    outputs: list[str] | None


@dataclass(frozen=True, eq=False)
class Study:
    path: Path
    settings: StudyFile
    domain: Domain
    valuer: Valuer
    # The checksum of the study and of each file that it names, by path from its folder.
    files: Mapping[str, str]

    @property
    def digest(self) -> str:
        return digest(sorted(self.files.items()))

    def doubts(self) -> list[str]:
        drivers = self.settings.drivers
        doubts = [f"{name}: {doubt}." for name in drivers for doubt in drivers[name].doubts()]
        if len(drivers) > 1 and "dependence" not in self.settings.model_fields_set:
            doubts.append("The study has no [dependence], so the drivers are independent.")
        return doubts


def load_study(path: Path | str) -> Study:
    """Read and check a study file, or the study.toml in a folder."""
    given = Path(path) / "study.toml" if Path(path).is_dir() else Path(path)
    path = given.resolve()
    try:
        settings = StudyFile.model_validate({"name": path.stem, **_read_toml(given)})
    except ValidationError as error:
        raise InputError("\n".join(f"{given}, {e}" for e in explain(error, StudyFile))) from None

    drivers = list(settings.drivers)
    with _placed(given, "fit"):
        settings.fit.check(settings.fit.scenarios, len(drivers))
    with _placed(given, "capital.simulations"):
        require_memory(64 * settings.capital.simulations, "Ranking the losses", "Ask for fewer.")
    with _placed(given, "heavy_model"):
        model, files = build_model(settings.heavy_model, path.parent, drivers, settings.name)
    outputs = list(settings.outputs) if settings.outputs else None
    checksums = {name: digest_file(path.parent / name) for name in [path.name, *sorted(files)]}
    valuer = Valuer(model, settings.heavy_model, outputs)
    return Study(path, settings, domain_of(settings.drivers), valuer, checksums)


@contextmanager
def _placed(study: Path, key: str) -> Iterator[None]:
    try:
        yield
    except (InputError, OSError) as error:
        raise InputError(f"{study}, {key}: {error}") from None


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > MAX_STUDY_BYTES:
            raise InputError(f"{path} is over {MAX_STUDY_BYTES // 10**6} MB: it is not a study.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. `proxyflow init` writes a study.") from None
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        hint = ""
        if "string" in str(error) or "hex" in str(error):
            hint = " Write a Windows path with / or in 'single quotes'."
        raise InputError(f"{path} is not valid TOML: {error}.{hint}") from None
