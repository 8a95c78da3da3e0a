"""Heavy results that a study brings as files."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from proxylib.errors import InputError
from proxylib.files import ReadOptions, read_results, read_scenarios
from proxylib.heavy._contract import UnusableResultsError, chosen_outputs
from proxylib.settings import Settings


class RunFiles(ReadOptions):
    """`sheet` is for both files, unless the results have one of their own."""

    scenarios: str
    results: str
    results_sheet: str | None = None


class ResultsSection(Settings):
    # A study that has its proxy already needs none.
    fitting: RunFiles | None = None
    validation: RunFiles
    base: RunFiles | None = None
    tail: RunFiles | None = None

    def sets(self) -> Iterator[tuple[str, RunFiles]]:
        return ((name, files) for name, files in self if files is not None)


class GivenRuns(NamedTuple):
    scenarios: pd.DataFrame
    results: pd.DataFrame


def read_runs(
    name: str, files: RunFiles, folder: Path, drivers: Sequence[str], outputs: Sequence[str] | None
) -> GivenRuns:
    scenarios = read_scenarios(folder / files.scenarios, drivers, files, varying=name == "fitting")
    if name == "base" and (len(scenarios) != 1 or scenarios.to_numpy().any()):
        raise InputError(f"{files.scenarios} should hold one scenario, with every stress 0.")
    options = files.model_copy(update={"sheet": files.results_sheet or files.sheet})
    results = read_results(
        folder / files.results, scenarios.index, outputs, options, scenarios_name=files.scenarios
    )
    stresses = {driver.casefold() for driver in drivers}
    try:
        chosen = chosen_outputs(
            results[[c for c in results.columns if c.casefold() not in stresses]], outputs
        )
    except UnusableResultsError as error:
        raise InputError(f"{files.results}: {error}") from None
    return GivenRuns(scenarios, chosen)
