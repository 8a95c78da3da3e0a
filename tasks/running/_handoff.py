"""Scenarios left in a folder for someone to value, and the results that they leave there."""

from pathlib import Path
from typing import Any

import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.states import Completed

from proxyflow.tasks.running._run import Run, described
from proxyflow.tasks.running._scrutiny import Answer, scrutinise
from proxyflow.tasks.store import Request, StepRecord, keep_request, request_name, requests_to
from proxylib.errors import InputError, listed
from proxylib.files import UnknownIdError, write_csv
from proxylib.heavy import HandOff, UnusableResultsError, Valuer, batch_results, check_scenarios

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".parquet")


def hand_off(run: Run, valuer: Valuer, name: str, scenarios: pd.DataFrame) -> StepRecord:
    """Take in whatever results have come, and ask for those still missing."""
    record = StepRecord(name=name, status="failed")

    @task(name="hand-off", task_run_name=name, cache_policy=NO_CACHE, persist_result=False)
    def exchange() -> Any:
        record.heavy_runs = _take_in(run, valuer, scenarios)
        if len(missing := run.ledger(valuer).missing(scenarios)):
            folder, count = _ask(run, valuer, name, missing)
            given, wanted = folder / "scenarios.csv", folder / "results.csv"
            run.record.waiting.append(
                {
                    "step": name,
                    "count": count,
                    "scenarios": str(given),
                    "results": str(wanted),
                }
            )
            record.status = "waiting"
            record.reason = f"Value the {count:,} scenarios in {given} and save as {wanted}."
        else:
            record.status = "computed" if record.heavy_runs else "reused"
        state = {"waiting": "Waiting", "reused": "Reused"}.get(record.status, "Completed")
        return Completed(name=state, message=record.reason)

    try:
        exchange()
    except Exception as error:
        record.reason = described(error)
        raise
    finally:
        run.note(record)
    return record


def _folder(valuer: Valuer, request: Request) -> Path:
    assert isinstance(valuer.model, HandOff)
    return valuer.model.folder / request.name


def _ask(run: Run, valuer: Valuer, step: str, scenarios: pd.DataFrame) -> tuple[Path, int]:
    """The request's folder, and its count of scenarios. One that was made before stays as it is."""
    ledger = run.ledger(valuer)
    name = request_name(ledger.model, step, scenarios)
    asked = [
        pair for pair in requests_to(run.store, ledger.model, run.warn) if pair[0].name == name
    ]
    if asked:
        request, table = asked[0]
    else:
        drivers = list(scenarios.columns)
        base = run.position.composed(pd.DataFrame(0.0, [0], drivers))
        checks = check_scenarios(name, scenarios, ledger.everything(drivers)[drivers], base)
        table = pd.concat([scenarios, checks])
        request = keep_request(run.store, ledger.model, name, table, checks.index.tolist())
    folder = _folder(valuer, request)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not (asked and (folder / "scenarios.csv").exists()):  # it may be open in Excel
            assert isinstance(valuer.model, HandOff)
            write_csv(valuer.model.request(table), folder / "scenarios.draft")
            (folder / "scenarios.draft").replace(folder / "scenarios.csv")
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}.") from None
    return folder, len(table)


def _take_in(run: Run, valuer: Valuer, scenarios: pd.DataFrame) -> int:
    """The stresses come from the store, since a file opened in Excel may be saved rounded."""
    ledger, taken = run.ledger(valuer), 0
    unanswered = set(scenarios.itertuples(index=False, name=None))
    for request, asked in reversed(requests_to(run.store, ledger.model, run.warn)):
        stresses = pd.Series(list(asked.itertuples(index=False, name=None)), asked.index)
        if unanswered.isdisjoint(stresses.drop(request.checks)) or not (
            path := _results_in(_folder(valuer, request))
        ):
            continue
        try:
            assert isinstance(valuer.model, HandOff)
            given = valuer.model.request(asked)
            whole = batch_results(path, given, valuer.read, valuer.settings.read, partial=True)
        except UnknownIdError as error:
            raise InputError(
                f"{error} So the file seems to answer another request, such as an earlier "
                f"quarter's. Value the scenarios in {path.with_name('scenarios.csv')}."
            ) from None
        results = whole.drop(index=request.checks, errors="ignore")
        results = results[[stresses[id_] in unanswered for id_ in results.index]]
        unanswered -= set(stresses[results.index])
        try:
            valuer.outputs(results)
        except UnusableResultsError as error:
            raise InputError(f"{path}: {error}") from None
        answered = asked.loc[results.index]
        known = pd.concat([results.iloc[:0], *ledger.results(answered)]).reindex_like(results)
        new = (known != results).any(axis=1)
        if new.any():
            scrutinise(run, valuer, path, Answer(asked, request.checks, whole))
        if len(changed := results.index[new & known.notna().all(axis=1)]):
            run.warn(f"{path} has new results for scenario {listed(changed)}. They now count.")
        if new.any():
            ledger.add(answered[new], results[new], {})
            taken += int(new.sum())
    return taken


def _results_in(folder: Path) -> Path | None:
    found = [
        path
        for path in (sorted(folder.iterdir()) if folder.is_dir() else ())
        if path.name.casefold().startswith("results.") and path.suffix.casefold() in _TABLES
    ]
    if len(found) > 1:
        raise InputError(f"{folder} has {listed(p.name for p in found)}. Leave only one of them.")
    return found[0] if found else None
