"""The commands that start a flow."""

import importlib
import os
from argparse import Namespace
from pathlib import Path
from typing import Any

from proxyflow.cli._options import named_numbers
from proxyflow.cli._reply import BAD_INPUT, DONE, FAILED, FINDING, INTERRUPTED, WAITING, Reply
from proxyflow.cli._server import in_use
from proxyflow.cli._summary import summary_text
from proxyflow.tasks.store import Store, find_run
from proxylib.errors import InputError, StoreError
from proxylib.study import Study, date_from, experience_of, load_study

_FLOWS = ("calibrate", "roll-forward", "monitor", "project", "review", "compare-nesting")
_CODES = {"completed": DONE, "findings": FINDING, "waiting": WAITING}


def run(options: Namespace) -> Reply:
    study = load_study(options.study)
    study.require_drivers()
    levels = named_numbers("--level", getattr(options, "level", None), study.settings.drivers)
    date = date_from(getattr(options, "date", None))
    if levels or date:
        levels = study.market_levels(levels, date)[0]
    day = date.isoformat() if date else None
    return start("calibrate", options, str(study.path), study, levels=levels or None, date=day)


def project(options: Namespace) -> Reply:
    study = load_study(options.study)
    study.require_product()
    return start("project", options, str(study.path), study)


def review(options: Namespace) -> Reply:
    study = load_study(options.study)
    study.require_drivers()
    experience_of(study)
    return start("review", options, str(study.path), study)


def compare_nesting(options: Namespace) -> Reply:
    study = load_study(options.study)
    study.budget_splits(options.outer)
    return start("compare-nesting", options, str(study.path), study, outer=options.outer)


def retry(options: Namespace) -> Reply:
    store = opened_store(options, create=False)
    record = find_run(store, options.run)
    record.allow_retry(store, options.step)
    study = load_study(record.study_path) if Path(record.study_path).exists() else None
    parameters = {**record.parameters, "run_id": record.run_id, "redo": options.step}
    return start(record.flow, options, record.study_path, study, **parameters)


def opened_store(options: Namespace, *, create: bool) -> Store:
    try:
        return Store(options.store).open(create=create)
    except StoreError as error:
        raise InputError(str(error)) from None


def choose_cluster(options: Namespace) -> None:
    if options.workers:
        os.environ["PROXYFLOW_WORKERS"] = str(options.workers)
        os.environ.pop("PROXYFLOW_SCHEDULER", None)
    if options.scheduler:
        os.environ["PROXYFLOW_SCHEDULER"] = options.scheduler


def start(
    name: str, options: Namespace, path: str, study: Study | None, **parameters: Any
) -> Reply:
    return run_flow(name, options, opened_store(options, create=True), path, study, **parameters)


def run_flow(
    name: str, options: Namespace, store: Store, path: str, study: Study | None, **parameters: Any
) -> Reply:
    if name not in _FLOWS:  # a retry takes the name from the store, which never chooses code
        raise InputError(f'This release has no flow "{name}". Upgrade proxyflow.')
    choose_cluster(options)
    with in_use(server := options.server, verbose=options.verbose):
        from proxyflow.cli._progress import progress_bars
        from proxyflow.tasks.running import Caller, called_by

        function = name.replace("-", "_")
        flow = getattr(importlib.import_module(f"proxyflow.flows.{function}"), function)
        failure: BaseException | None = None
        with progress_bars(plain=options.verbose) as progress:
            progress.started("Prefect")
            server.wait_until_ready()
            progress.ended("Prefect", "ready")
            caller = Caller(study, progress, store=store)
            try:
                with called_by(caller):
                    flow(study=path, store=store.url, **parameters)
            except (Exception, KeyboardInterrupt) as error:
                if caller.run is None:
                    raise
                failure = error
        assert caller.run is not None
        server.wait_for_records(caller.run.record.attempts[-1].prefect_run, caller.run.tasks)

    summary = caller.run.summary()
    code = _CODES.get(summary["status"], FAILED)
    if isinstance(failure, InputError | KeyboardInterrupt):
        code = BAD_INPUT if isinstance(failure, InputError) else INTERRUPTED
    return Reply(summary, summary_text(summary, options.store), code, summary["error"])
