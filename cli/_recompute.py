"""A run repeated from its record alone."""

import tempfile
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from proxyflow.cli._flows import run_flow
from proxyflow.tasks.store import Differences, Rehearsal, RunRecord, Store, differences
from proxylib.errors import InputError, ProxyflowError


def recomputed(store: Store, record: RunRecord, options: Namespace) -> tuple[Differences, int]:
    """What differs, and the heavy runs made. Results that were handed off are taken as stored."""
    if not record.is_finished:
        raise InputError(f"Run {record.run_id} did not finish, so it has no results to compare.")
    reused = store.names("heavy" if options.reuse_heavy else "requests")
    with tempfile.TemporaryDirectory(
        prefix="proxyflow-verify-", ignore_cleanup_errors=True
    ) as folder:
        rehearsal = Rehearsal(Path(folder, "store"), store, record.run_id, reused)
        study = record.restore(store, Path(folder, "study"))
        run_flow(
            record.flow,
            options,
            rehearsal,
            str(study),
            None,
            **record.parameters,
            run_id=record.run_id,
        )
        repeat = RunRecord.read(rehearsal, record.run_id)
        assert repeat is not None
        if not repeat.is_finished:
            raise ProxyflowError(
                f"Run {record.run_id} could not be repeated. {repeat.attempts[-1].error or ''}"
            )
        found = differences(rehearsal, record, repeat)
        if "code" in found.software:  # a later release may report more
            kept = {name: pair for name, pair in found.results.items() if pair[0] is not None}
            found = replace(found, results=kept)
        return found, repeat.attempts[-1].heavy_runs
