"""What a study keeps of its risks in other files: its drivers, samples and correlations."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from proxylib.errors import InputError, placed
from proxylib.explain import settings_of
from proxylib.files import NamedFile, ReadOptions, read_correlation, read_risks, read_stresses
from proxylib.limits import MAX_DRIVERS
from proxylib.platforms import quoted
from proxylib.review import TriangleFile, reserve_risk
from proxylib.scenarios import Driver, Repair, nearest_correlation, repaired, usual_name

# A larger matrix is too long for a message.
_MOST_QUOTED = 12


@dataclass
class Filled:
    files: list[str] = field(default_factory=list)
    repairs: list[Repair] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def fill_risks(written: dict[str, Any], study: Path) -> Filled:
    """Put into the study's tables what those files hold. Keys of a wrong type are left as found."""
    filled, drivers = Filled(), written.get("drivers", {})
    if not isinstance(drivers, dict):
        return filled
    for name, driver in drivers.items():
        with placed(study, f"drivers.{name}.distribution"):
            filled.files += _samples(name, driver, study.parent)
    if isinstance(written.get("driver_table"), dict):
        with placed(study, "driver_table"):
            table = settings_of(NamedFile, written["driver_table"])
            listed = _listed(study.parent / table.file, table, study.parent, drivers, filled)
        written["drivers"] = drivers = listed | {
            n: d for n, d in drivers.items() if n not in listed
        }
        filled.files.append(table.file)
    for key, node in _copulas(written.get("dependence")):
        members = node.get("members", list(drivers) if key == "dependence" else None)
        if isinstance(members, list) and members:
            with placed(study, f"{key}.correlation"):
                _matrix(node, key, list(map(str, members)), study.parent, filled)
        elif isinstance(node.get("correlation"), dict):
            lacking = "drivers" if key == "dependence" and not drivers else f"{key}.members"
            raise InputError(f"{study}, {lacking} is missing.")
    return filled


def _listed(
    path: Path, options: ReadOptions, folder: Path, own: Mapping[str, Any], filled: Filled
) -> dict[str, Any]:
    """A driver's `own` keys, from the study file, take the place of the table's."""
    rows, drivers = read_risks(path, options), {}
    if len(rows) > MAX_DRIVERS:
        raise InputError(f"{path} has {len(rows):,} drivers; the most is {MAX_DRIVERS}.")
    for name, (place, keys, lacks_scale) in rows.items():
        changes = own.get(name, {})
        drivers[name] = keys | changes if isinstance(changes, dict) else changes
        try:
            filled.files += _samples(name, drivers[name], folder)
            found = settings_of(Driver, drivers[name]).distribution
        except InputError as error:
            also = f" with [drivers.{name}]" if changes else ""
            raise InputError(f"{place}{also}: {error}") from None
        is_default = found and found.with_defaults.keys() - found.parameters.keys() >= {"scale"}
        if lacks_scale and is_default and "distribution" not in changes:
            filled.doubts.append(
                f"{name} has no scale in {path.name}, so it is 1. If that is meant, write it."
            )
    return drivers


def _samples(name: str, driver: Any, folder: Path) -> list[str]:
    given = driver.get("distribution") if isinstance(driver, dict) else None
    kind = usual_name(str(given.get("name"))) if isinstance(given, dict) else None
    if given and kind == "empirical" and "file" in given:
        keys = {key: given.pop(key) for key in ReadOptions.model_fields if key in given}
        file, column = str(given.pop("file")), str(given.pop("column", name))
        table = read_stresses(folder / file, [column], settings_of(ReadOptions, keys))
        given["values"] = table[column].tolist()
        return [file]
    if given and kind == "reserve-risk":
        claims = settings_of(TriangleFile, {k: v for k, v in given.items() if k != "name"})
        risk = reserve_risk(claims.read(folder), claims.file)
        driver["distribution"] = risk.distribution(relative=driver.get("stress") == "relative")
        return [claims.file]
    return []


def _copulas(dependence: Any) -> Iterator[tuple[str, dict[str, Any]]]:
    if isinstance(dependence, dict):
        yield "dependence", dependence
        groups = dependence.get("groups")
        for name, group in groups.items() if isinstance(groups, dict) else ():
            yield from [(f"dependence.groups.{name}", group)] * isinstance(group, dict)


def _matrix(
    node: dict[str, Any], key: str, members: Sequence[str], folder: Path, filled: Filled
) -> None:
    given, source = node.get("correlation"), None
    if isinstance(given, dict):
        if "repair" in given:
            node["repair"] = given.pop("repair")
        source = settings_of(NamedFile, given)
        table = read_correlation(folder / source.file, source, names=members)
        node["correlation"] = table.to_numpy().tolist()
        filled.files.append(source.file)
    matrix = np.zeros((0, 0))
    with suppress(ValueError, TypeError):
        matrix = np.array(node.get("correlation"), np.float64)
    # The study's own checks name whatever else is wrong with it.
    if matrix.shape != (len(members),) * 2 or not (
        (np.abs(matrix - matrix.T) <= 1e-12).all()
        and (np.diag(matrix) == 1).all()
        and np.abs(matrix).max() <= 1
    ):
        return
    if (repair := repaired(matrix, members, f"{key}.correlation")) is None:
        return
    if node.get("repair") is True:
        node["correlation"] = repair.nearest
        filled.repairs.append(repair)
        return
    nearest = f"It is about: correlation = {nearest_correlation(matrix).tolist()}"
    if source and len(matrix) > _MOST_QUOTED:
        command = ["proxyflow", "read", "correlation", str(folder / source.file), "--nearest"]
        for name, value in source.model_dump(exclude={"file"}, exclude_none=True).items():
            command += [f"--{name.replace('_', '-')}", str(value)]
        nearest = f"To see it: {quoted(command)}"
    raise InputError(
        f"{source.file if source else 'the matrix'} is not positive semi-definite (an eigenvalue "
        f"is {repair.eigenvalue:.3g}), so no drivers can have these correlations. To use the "
        f"nearest matrix that is, add repair = true to [{key}]. {repair.described()} {nearest}"
    )
