"""Loading a study, and refusing a wrong one before any heavy run."""

import os
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from proxylib.budget import allowance_of, first_paths
from proxylib.capital import CapitalSettings
from proxylib.digests import digest_file
from proxylib.domain import Domain
from proxylib.errors import InputError, placed
from proxylib.explain import explain
from proxylib.files import decoded, read_stresses, understood
from proxylib.fitting import Proxy, check_fit, import_proxy, read_proxy
from proxylib.fitting.section import FitSection
from proxylib.heavy import MOST_CHECKS, GivenRuns, HandOff, build_valuer, columns_of, read_runs
from proxylib.limits import MAX_TERMS, require_memory
from proxylib.monitoring.daily import probable_zone
from proxylib.projection import build_product
from proxylib.study._law import files_of, under_its_rules
from proxylib.study._risks import Filled, fill_risks
from proxylib.study._schema import StudyFile
from proxylib.study._study import Study
from proxylib.validation import Plan, checked_plans

MAX_STUDY_BYTES = 10_000_000


def load_study(path: Path | str) -> Study:
    """Read and check a study file, or the study.toml in a folder."""
    with understood() as notes:
        study = _loaded(path)
    changes = [
        text.removeprefix(f"{study.path.parent}{os.sep}") for text, is_ in notes.items() if is_
    ]
    return replace(study, remarks=[*study.remarks, *changes])


def _loaded(path: Path | str) -> Study:
    shown, settings, filled = _settings(path)
    path = shown.resolve()
    folder, drivers = path.parent, list(settings.drivers)
    names, valuers, given, simulations = [path.name, *filled.files], [], {}, None
    for name, model in settings.models.items():
        with placed(shown, f"heavy_models.{name}" if name else "heavy_model"):
            columns = columns_of(name, settings.outputs)
            valuers.append(
                build_valuer(
                    model,
                    folder,
                    drivers,
                    columns,
                    study=settings.name,
                    name=name,
                    extras=settings.extras,
                )
            )
    for name, files in settings.results.sets() if settings.results else ():
        with placed(shown, f"results.{name}"):
            given[name] = read_runs(name, files, folder, drivers, columns_of("", settings.outputs))
        names += [files.scenarios, files.results]
    if settings.simulations:
        with placed(shown, "simulations"):
            simulations = _read_simulations(folder, settings)
        names.append(settings.simulations.file)

    product = None
    if projection := settings.projection:
        with placed(shown, "projection"):
            method = settings.fit.method_settings(settings.seed)
            product = build_product(projection, method, folder, settings.name, settings.seed)
        names += [projection.stress_paths.file] if projection.stress_paths else []
    proxies: list[Proxy | None] = []
    for key, file in (
        ("fit.form", settings.fit.form),
        ("validation.previous", settings.validation.previous),
    ):
        with placed(shown, key):
            proxies.append(read_proxy(folder / file) if file else None)
        names += filter(None, [file])
    form, previous = proxies
    with placed(shown, "capital.simulations"):
        require_memory(64 * settings.capital.simulations, "Ranking the losses", "Ask for fewer.")
    domain, imported = _domain(settings, shown, given.get("fitting"), simulations), None
    if existing := settings.proxy:
        with placed(shown, "proxy"):
            imported = import_proxy(
                folder / existing.file,
                existing,
                domain,
                settings.weights,
                named=bool(settings.outputs),
            )
        domain = imported.proxy.domain
        names.append(existing.file)
    checksums = {name: digest_file(folder / name) for name in names}
    for valuer in [*valuers, *([product.payout] if product else [])]:
        checksums |= valuer.files
    study = Study(
        path,
        settings,
        domain,
        valuers,
        given,
        simulations,
        form,
        previous,
        None,
        checksums,
        product,
        imported=imported,
        repairs=filled.repairs,
        remarks=filled.doubts,
        models=valuers,
    )
    study = under_its_rules(study, shown)
    checksums |= {name: digest_file(folder / name) for name in files_of(settings)}
    if not settings.drivers:
        return study
    if imported:
        return replace(study, plans=[Plan(None, study.method, study.design)])
    if settings.fit.budget:
        handed_off = any(isinstance(valuer.model, HandOff) for valuer in valuers)
        with placed(shown, "fit.paths" if settings.fit.paths else "fit.budget"):
            allowance = allowance_of(
                _left_by_the_formula(settings, handed_off=handed_off),
                settings.validation,
                len(drivers),
                len(settings.entities),
                handed_off=handed_off,
            )
            if allowance.paths:
                first_paths(allowance)
        return replace(study, plans=[Plan(None, study.method, study.design)], allowance=allowance)
    with placed(shown, "fit"):
        if settings.fit.design == "interpolation":  # before its terms are listed
            check_fit(study.method, MAX_TERMS + 1, drivers, list(settings.weights))
        first = Plan(None, study.method, study.design)
    sets = {name: runs.scenarios for name, runs in given.items()}
    plans = checked_plans(
        first, settings.validation, list(settings.weights), form=form, given=sets, study=shown
    )
    return replace(study, plans=plans)


def _left_by_the_formula(settings: StudyFile, *, handed_off: bool) -> FitSection:
    """The Standard Formula's runs come out of the budget, and in a hand-off take a trip."""
    fit, formula = settings.fit, settings.standard_formula
    if not (formula and fit.budget) or formula.in_calibration is False:
        return fit
    budget = max(1, fit.budget - len(formula.names) - 1 - MOST_CHECKS * handed_off)
    return fit.model_copy(update={"budget": budget, "trips": max(1, fit.trips - handed_off)})


def read_settings(path: Path | str) -> StudyFile:
    """A study's keys alone, for which its heavy model and its results need not be at hand."""
    return _settings(path)[1]


def _settings(path: Path | str) -> tuple[Path, StudyFile, Filled]:
    shown = Path(path) / "study.toml" if Path(path).is_dir() else Path(path)
    written = _read_toml(shown)
    filled = fill_risks(written, shown)
    try:
        return shown, StudyFile.model_validate({"name": shown.resolve().stem, **written}), filled
    except ValidationError as error:
        raise InputError("\n".join(f"{shown}, {e}" for e in explain(error, StudyFile))) from None


def _read_simulations(folder: Path, settings: StudyFile) -> pd.DataFrame:
    assert settings.simulations is not None
    file = settings.simulations.file
    simulations = read_stresses(folder / file, list(settings.drivers), settings.simulations)
    try:
        CapitalSettings(simulations=len(simulations), level=settings.capital.level)
    except ValidationError as error:
        raise InputError(f"{file}: {explain(error, CapitalSettings)[0]}") from None
    return simulations


def _domain(
    settings: StudyFile, study: Path, fitting: GivenRuns | None, simulations: pd.DataFrame | None
) -> Domain:
    is_open = fitting is None and simulations is None
    if is_open and not all(d.domain or d.distribution for d in settings.drivers.values()):
        if not settings.standard_formula:
            raise InputError(
                f"{study}: with no fitting scenarios, each driver needs a distribution."
            )
        with placed(study, "standard_formula"):
            markets = settings.watched.markets(study.parent, date := settings.watched.date)
            return probable_zone(markets, settings.drivers, settings.monitor, date)
    spans = []
    for name, driver in settings.drivers.items():
        with placed(study, f"drivers.{name}"):
            own = None if simulations is None else simulations[name]
            spans.append(driver.span_among(fitting.scenarios[name] if fitting else None, own))
    return Domain(tuple(settings.drivers), tuple(s[0] for s in spans), tuple(s[1] for s in spans))


def study_text(data: bytes, source: str = "The study") -> str:
    """In UTF-8, UTF-16 or Windows-1252."""
    try:
        return decoded(source, data, None)
    except InputError as error:
        raise InputError(str(error).partition(", or name")[0].rstrip(".") + ".") from None


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > MAX_STUDY_BYTES:
            raise InputError(f"{path} is over {MAX_STUDY_BYTES // 10**6} MB: it is not a study.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. `proxyflow init` writes a study.") from None
    try:
        return tomllib.loads(study_text(data, str(path)))
    except tomllib.TOMLDecodeError as error:
        hint = ""
        if "string" in str(error) or "hex" in str(error):
            hint = " Write a Windows path with / or in 'single quotes'."
        raise InputError(f"{path} is not valid TOML: {error}.{hint}") from None
