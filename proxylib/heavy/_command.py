"""Heavy models that are programs: a scenario file in, a result file out."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from proxylib.errors import HeavyModelError, InputError
from proxylib.files import ReadOptions, read_results, write_csv
from proxylib.heavy._bundle import Bundle
from proxylib.heavy._contract import Needs, UnusableResultsError, Valuation
from proxylib.platforms import console_text
from proxylib.processes import child_process, exit_code

# The end of a program's output is kept: that is where it says what went wrong.
_LOG_BYTES = 20_000


@dataclass(frozen=True, eq=False)
class CommandModel:
    identity: str
    bundle: Bundle
    command: Sequence[str]
    time_limit: float
    results_file: str
    options: ReadOptions
    columns: Sequence[str] | None
    needs: Needs

    def __call__(self, scenarios: pd.DataFrame) -> Valuation:
        with tempfile.TemporaryDirectory(
            prefix="proxyflow-batch-", ignore_cleanup_errors=True
        ) as scratch:
            given, wanted = Path(scratch, "scenarios.csv"), Path(scratch, self.results_file)
            write_csv(scenarios, given)
            log = self._run(given, wanted, Path(scratch, "output.log"))
            if not wanted.is_file():
                raise _failure(f"{self.command[0]} ended without writing {{results}}.", log)
            try:
                return Valuation(batch_results(wanted, scenarios, self.columns, self.options), log)
            except InputError as error:
                message = str(error).replace(str(wanted), self.results_file)
                failure = UnusableResultsError(f"The command's results cannot be used. {message}")
                failure.add_note(log)
                raise failure from None

    def _run(self, given: Path, wanted: Path, log: Path) -> str:
        home = self.bundle.home()
        program, *arguments = (
            part.replace("{scenarios}", str(given)).replace("{results}", str(wanted))
            for part in self.command
        )
        found = find_program(program, home)
        if found is None:
            raise UnusableResultsError(f'A worker has no program "{program}" that it may run.')
        problem = None
        try:
            with (
                log.open("wb") as output,
                child_process([found, *arguments], cwd=home, stdout=output, stderr=output) as child,
            ):
                if (code := exit_code(child, self.time_limit)) != 0:
                    problem = f"ended with exit code {code}" if code else "was cancelled"
        except subprocess.TimeoutExpired:
            problem = f"was stopped at its time_limit of {self.time_limit:g} seconds"
        except OSError as error:
            problem = f"could not be started: {error.strerror}"
        with log.open("rb") as written:
            written.seek(max(0, log.stat().st_size - _LOG_BYTES))
            text = console_text(written.read()).strip()
        if problem:
            raise _failure(f"{program} {problem}.", text)
        return text


def batch_results(
    path: Path,
    scenarios: pd.DataFrame,
    columns: Sequence[str] | None,
    options: ReadOptions,
    *,
    partial: bool = False,
) -> pd.DataFrame:
    """An outside model's results, less any stresses that it repeats beside them."""
    results = read_results(path, scenarios.index, columns, options, partial=partial)
    drivers = {name.casefold() for name in scenarios.columns}
    return results[[name for name in results.columns if name.casefold() not in drivers]]


def find_program(program: str, folder: Path) -> str | None:
    """In the study's folder first, then on the PATH. `{python}` is the one running this."""
    if program == "{python}":
        return sys.executable
    beside = shutil.which(os.path.join(folder, program))  # noqa: PTH118
    return beside or (shutil.which(program) if Path(program).name == program else None)


def _failure(message: str, log: str) -> HeavyModelError:
    last = f" Its last line: {log.splitlines()[-1][:300]}" if log else ""
    failure = HeavyModelError(message + last)
    failure.add_note(log)
    return failure
