"""The commands that start a flow."""

import os
from argparse import Namespace
from pathlib import Path
from typing import Any

from proxyflow.cli._options import named_numbers
from proxyflow.cli._reply import BAD_INPUT, DONE, FAILED, FINDING, INTERRUPTED, WAITING, Reply
from proxyflow.cli._server import in_use
from proxyflow.cli._summary import summary_text
from proxyflow.flows.catalogue import FLOWS, function_of, part_of
from proxyflow.tasks.store import Store, find_run
from proxylib.errors import InputError, StoreError
from proxylib.study import Study, load_study

_CODES = {"completed": DONE, "findings": FINDING, "waiting": WAITING}


def start(options: Namespace) -> Reply:
    """Whatever the flow's inputs refuse is refused before a run is recorded."""
    flow, study = options.flow, load_study(options.study)
    study.require(flow.needs)
    given = {flag.parameter: vars(options).get(flag.parameter) for flag in flow.flags}
    for flag in [flag for flag in flow.flags if flag.kind == "by driver"]:
        drivers = study.settings.watched.drivers
        given[flag.parameter] = named_numbers(flag.name, given[flag.parameter], drivers)
    parameters = part_of(flow, "inputs", "parameters")(study, Store(options.store), **given)
    store = opened_store(options, create=True)
    return run_flow(flow.name, options, store, str(study.path), study, **parameters)


def retry(options: Namespace) -> Reply:
    store = opened_store(options, create=False)
    record = find_run(store, options.run)
    record.allow_retry(store, options.step)
    study = load_study(record.study_path) if Path(record.study_path).exists() else None
    parameters = {**record.parameters, "run_id": record.run_id, "redo": options.step}
    return run_flow(record.flow, options, store, record.study_path, study, **parameters)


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


def run_flow(
    name: str, options: Namespace, store: Store, path: str, study: Study | None, **parameters: Any
) -> Reply:
    if name not in FLOWS:  # a retry takes the name from the store, which never chooses code
        raise InputError(f'This release has no flow "{name}". Upgrade proxyflow.')
    choose_cluster(options)
    with in_use(server := options.server, verbose=options.verbose):
        from proxyflow.cli._progress import progress_bars
        from proxyflow.tasks.running import Caller, called_by

        flow = function_of(FLOWS[name])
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
    return Reply(
        summary, summary_text(caller.run.record, store, options.store), code, summary["error"]
    )
