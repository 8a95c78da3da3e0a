"""The files that a command is given."""

import sys
from argparse import Namespace
from pathlib import Path

import pandas as pd

from proxyflow.cli._options import settings_from
from proxylib.errors import InputError, listed
from proxylib.files import STANDARD_ERROR, ReadOptions, cut_short, read_results, read_scenarios
from proxylib.fitting import Proxy


def read_runs(
    options: Namespace,
    scenarios_file: str,
    results_file: str,
    *,
    proxy: Proxy | None = None,
    varying: bool = False,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Scenarios and their results; with a proxy, the columns that it has."""
    reading = settings_from(options, ReadOptions)
    drivers = proxy.domain.drivers if proxy else getattr(options, "driver", None)
    scenarios = read_scenarios(scenarios_file, drivers, reading, varying=varying)
    outputs = getattr(options, "output", None)
    if proxy and len(proxy.functions) > 1:
        outputs = list(proxy.functions)
    reading = reading.model_copy(update={"sheet": options.results_sheet or reading.sheet})

    def read(names: list[str] | None) -> pd.DataFrame:
        return read_results(
            results_file, scenarios.index, names, reading, scenarios_name=scenarios_file
        )

    results = read(outputs)
    warned(cut_short(results_file, reading))
    # A results file often repeats the stresses.
    stresses = {name.casefold() for name in scenarios.columns}
    results = results[[name for name in results.columns if name.casefold() not in stresses]]
    found = [name for name in results.columns if not name.endswith(STANDARD_ERROR)]
    if not found:
        raise InputError(
            f"{results_file} has no column but those of {scenarios_file}: {listed(scenarios)}. "
            "If one file holds both, name each driver with --driver."
        )
    if proxy and len(proxy.functions) == 1:
        (name,) = proxy.functions
        if len(found) > 1:
            return scenarios, read([name])
        results = results.rename(
            columns={found[0]: name, found[0] + STANDARD_ERROR: name + STANDARD_ERROR}
        )
    return scenarios, results


def writable(target: str, *inputs: str) -> Path:
    """A file to be written, checked before the work that fills it."""
    path = Path(target)
    if path.is_dir() or not path.parent.is_dir():
        cause = "it is a folder" if path.is_dir() else f"there is no folder {path.parent}"
        raise InputError(f"{path} cannot be written: {cause}.")
    if path.resolve() in {Path(name).resolve() for name in inputs}:
        raise InputError(f"{path} is an input, and would be lost. Name another file.")
    return path


def warned(warnings: list[str]) -> list[str]:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    return warnings
