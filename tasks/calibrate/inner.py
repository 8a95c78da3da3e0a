"""What a calibration does with the fitting scenarios' own paths: controls, and replication."""

from collections.abc import Mapping, Sequence

import pandas as pd

from proxyflow.tasks.calibrate.outcome import Replicated
from proxyflow.tasks.running import Run, step
from proxyflow.tasks.store import Runs
from proxylib import replication
from proxylib.domain import Domain
from proxylib.fitting import FitSettings, Proxy
from proxylib.replication import Nested, Portfolios
from proxylib.scenarios.esg import FEWEST_FOR_ERROR


def nested_in(run: Run, paths: int) -> Nested:
    assert run.study.generator
    return Nested(run.study.generator, paths, run.position.shifts, run.position.scales)


def with_controls(run: Run, name: str, runs: Runs, paths: int | None = None) -> Runs:
    """A scenario of many paths has had its controls on the worker."""
    study = run.study
    asking = [valuer.name for valuer in study.valuers if valuer.settings.controls]
    if not asking or (count := paths or study.paths_for(name)) >= FEWEST_FOR_ERROR:
        return runs
    outputs = [n for n in study.settings.weights if "" in asking or n.partition(".")[0] in asking]
    results = _controlled.named(f"{name}-controlled")(
        nested_in(run, count), runs, outputs, study.domain
    )
    return Runs(runs.scenarios, results)


@step("controlled")
def _controlled(nested: Nested, runs: Runs, outputs: Sequence[str], domain: Domain) -> pd.DataFrame:
    """The results, less the noise that control variates explain."""
    results = runs.results.load()
    found = replication.controlled(nested, runs.scenarios.load(), results[list(outputs)], domain)
    return results.assign(**{name: found[name] for name in outputs})


def replicated(run: Run, runs: Runs, method: FitSettings) -> Replicated:
    study, nested = run.study, nested_in(run, run.study.paths_for("fitting"))
    return Replicated(
        nested, _portfolios(nested, runs, study.settings.weights, study.domain, method)
    )


@step("portfolio")
def _portfolios(
    nested: Nested, runs: Runs, outputs: Mapping[str, float], domain: Domain, method: FitSettings
) -> Portfolios:
    """For each output, the few instruments that best match it path by path."""
    results = runs.results.load()[list(outputs)]
    return replication.portfolios_of(nested, runs.scenarios.load(), results, domain, method)


@step("fit")
def priced(found: Replicated, domain: Domain, weights: Mapping[str, float]) -> Proxy:
    """The portfolios' closed-form values, as a function of the stresses."""
    return replication.as_proxy(found.nested, found.portfolios.load().chosen, domain, weights)
