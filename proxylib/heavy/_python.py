"""Heavy models that are Python functions: `value(scenarios: DataFrame) -> DataFrame`."""

import importlib
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from proxylib.digests import digest
from proxylib.errors import HeavyModelError
from proxylib.heavy._bundle import Bundle
from proxylib.heavy._contract import Harness, Needs, UnusableResultsError, Valuation, aligned
from proxylib.heavy._editions import EDITIONS
from proxylib.heavy._workspace import turn, workspace


@dataclass(frozen=True, eq=False)
class SourceModel:
    """A function in a file of the user's, which travels with the batch."""

    identity: str
    bundle: Bundle
    source: str
    function: str
    arguments: Mapping[str, Any]
    needs: Needs
    harness: Harness | None = None

    def __call__(self, scenarios: pd.DataFrame) -> Valuation:
        with workspace(self.bundle, self.source) as entered:
            with _blamed_on(f"{self.source}:{self.function}"):
                function = getattr(entered.module(), self.function)
                returned = _called(function, scenarios, self.arguments, self.harness)
            return Valuation(aligned(returned, scenarios), files_read=entered.files_read())


@dataclass(frozen=True, eq=False)
class InstalledModel:
    """A function in a package that the workers have installed."""

    identity: str
    module: str
    function: str
    arguments: Mapping[str, Any]
    needs: Needs
    harness: Harness | None = None

    def __call__(self, scenarios: pd.DataFrame) -> Valuation:
        with turn, _blamed_on(f"{self.module}:{self.function}"):
            function = getattr(importlib.import_module(self.module), self.function)
            returned = _called(function, scenarios, self.arguments, self.harness)
        return Valuation(aligned(returned, scenarios))


def harnessed(
    model: SourceModel | InstalledModel, harness: Harness
) -> SourceModel | InstalledModel:
    """With other paths it is another model, as it is after a change to the code that makes them."""
    identity = digest([model.identity, harness, *(EDITIONS[name] for name in harness.code)])
    return replace(model, identity=identity, harness=harness)


def _called(
    function: Any, scenarios: pd.DataFrame, arguments: Mapping[str, Any], harness: Harness | None
) -> object:
    bound = partial(function, **deepcopy(dict(arguments)))
    return harness(bound, scenarios) if harness else bound(scenarios.copy())


@contextmanager
def _blamed_on(name: str) -> Iterator[None]:
    """Turn whatever the user's code raises into plain text, which any process can unpickle."""
    try:
        yield
    except UnusableResultsError:
        raise
    except (Exception, SystemExit) as error:
        ours = str(Path(__file__).parent)
        frames = traceback.extract_tb(error.__traceback__)
        theirs = [frame for frame in frames if str(Path(frame.filename).parent) != ours]
        own = [frame for frame in theirs if "site-packages" not in frame.filename] or theirs
        place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
        message = f"{name} raised {type(error).__name__}: {error}{place}."
        if isinstance(error, FileNotFoundError):
            message += " Workers elsewhere get only the files listed in the model's `files`."
        failure = HeavyModelError(message)
        failure.add_note("".join(traceback.format_list(theirs)))
        raise failure from None
