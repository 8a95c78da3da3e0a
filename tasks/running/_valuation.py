"""Heavy results for sets of scenarios, from whatever models the study has."""

from collections.abc import Mapping, Sequence

import pandas as pd

from proxyflow.tasks.running._batches import Batch, run_batches
from proxyflow.tasks.running._handoff import hand_off
from proxyflow.tasks.running._run import Run, WaitingError
from proxyflow.tasks.running._step import step
from proxyflow.tasks.store import Runs, Stored
from proxylib.heavy import HandOff, Valuer


@step("results")
def _gather(scenarios: Stored[pd.DataFrame], results: pd.DataFrame) -> pd.DataFrame:
    """The batches' results as one table."""
    return results


def value_scenarios(
    run: Run, sets: Mapping[str, Stored[pd.DataFrame]], paths: Mapping[str, int] | None = None
) -> list[Runs]:
    """By the study's heavy models. `paths` has any set's own number of inner paths."""
    return value_by(
        run,
        {n: (table, run.study.valuers_for(n, (paths or {}).get(n))) for n, table in sets.items()},
    )


def value_by(
    run: Run, work: Mapping[str, tuple[Stored[pd.DataFrame], Sequence[Valuer]]]
) -> list[Runs]:
    """Value the sets together, so that workers stay busy and a hand-off is asked once."""
    sets = {n: pair[0] for n, pair in work.items()}
    valuers = {
        name: [run.continued(one, run.position.composed(stored.load())) for one in some]
        for name, (stored, some) in work.items()
    }
    label = f"heavy-{next(iter(sets))}" if len(sets) == 1 else "heavy"
    label = run.in_round(label)
    batches = {name: _batches(run, valuers[name], name, stored) for name, stored in sets.items()}
    every = [batch for some in batches.values() for batch in some]
    steps, status = [batch.record for batch in every], "failed"
    run.progress.started(label, sum(len(batch.scenarios) for batch in every))
    try:
        for valuer in [
            one for one in next(iter(valuers.values())) if isinstance(one.model, HandOff)
        ]:
            together = run.position.composed(pd.concat(stored.load() for stored in sets.values()))
            name = "-".join(filter(None, ["handoff", valuer.name, label.partition("-")[2]]))
            steps.append(hand_off(run, valuer, name, together))
        if every:
            run_batches(run, label, every)
        statuses = {step.status for step in steps}
        status = next((s for s in ("waiting", "computed") if s in statuses), "reused")
    finally:
        run.progress.ended(label, status)
    if status == "waiting":
        raise WaitingError(" ".join(step.reason or "" for step in steps).strip())

    valued = []
    for name, scenarios in sets.items():
        composed = run.position.composed(scenarios.load())
        results = pd.concat([_results(run, valuer, composed) for valuer in valuers[name]], axis=1)
        gather = _gather.named(f"{name}-results", redo=any(b.redo for b in batches[name]))
        valued.append(Runs(scenarios, gather(scenarios, results)))
    return valued


def whole_results(run: Run, name: str, scenarios: Stored[pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """By model, every column that it gave for a set that has been valued, outputs or not."""
    composed = run.position.composed(scenarios.load())
    return {v.name: pd.concat(run.ledger(v).results(composed)) for v in run.study.valuers_for(name)}


def _batches(
    run: Run, valuers: Sequence[Valuer], name: str, stored: Stored[pd.DataFrame]
) -> list[Batch]:
    batches, scenarios = [], run.position.composed(stored.load())
    for valuer in [valuer for valuer in valuers if not isinstance(valuer.model, HandOff)]:
        size = valuer.settings.batch_size
        for number, start in enumerate(range(0, len(scenarios), size), start=1):
            label = "-".join(
                filter(None, ["heavy", valuer.name, run.in_round(name), f"{number:03}"])
            )
            # Scenarios made again are the same scenarios: only a batch that is named is redone.
            batches.append(Batch(run, valuer, label, scenarios.iloc[start : start + size]))
    return batches


def _results(run: Run, valuer: Valuer, scenarios: pd.DataFrame) -> pd.DataFrame:
    ledger = run.ledger(valuer)
    if valuer.settings.version is None:
        run.keep_files(ledger.files_read(scenarios))
    parts = [valuer.outputs(part) for part in ledger.results(scenarios)]
    # Joined "inner": a standard error that only some batches gave is of no use.
    # With the scenarios' own kind of index, or the table's bytes would depend on the batches.
    return pd.concat(parts, join="inner").loc[scenarios.index].set_axis(scenarios.index)
