"""Whether a file of handed-off results can be taken for the answer to its request."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from proxyflow.tasks.running._run import Run
from proxyflow.tasks.store import DamagedError, Ledger, list_runs
from proxylib import heavy
from proxylib.digests import digest_file
from proxylib.errors import InputError
from proxylib.files import STANDARD_ERROR, cut_short, read_echoes
from proxylib.heavy import Valuer

_MOST_TOLD = 4


class Answer(NamedTuple):
    asked: pd.DataFrame
    checks: list[int]
    results: pd.DataFrame

    @property
    def wanted(self) -> pd.DataFrame:
        """The results, less those of the check scenarios."""
        return self.results.drop(index=self.checks, errors="ignore")


def scrutinise(run: Run, valuer: Valuer, path: Path, answer: Answer) -> None:
    """Stop at a doubtful file, unless the study accepts that very file."""
    doubts = [
        *cut_short(path, valuer.settings.read),
        *heavy.other_stresses(answer.asked, read_echoes(path, answer.asked, valuer.settings.read)),
        *_by_checks(run, valuer, answer),
        *_by_earlier_versions(run, valuer, answer),
        *_by_size(run, valuer, answer),
    ][:_MOST_TOLD]
    if not doubts:
        return
    code = digest_file(path)[:12]
    if reason := valuer.settings.accept.get(code):
        run.warn(f'{path} was doubtful, and the study accepts it: "{reason}" {" ".join(doubts)}')
        return
    table = f"heavy_models.{valuer.name}" if valuer.name else "heavy_model"
    raise InputError(
        "\n".join(
            [
                f"{path} is doubtful, so none of it was taken in.",
                *(f"- {doubt}" for doubt in doubts),
                "Replace it and retry. Or, if it is right, add this line to the study's "
                f'[{table}] and retry: accept.{code} = "your reason"',
            ]
        )
    )


def _by_checks(run: Run, valuer: Valuer, answer: Answer) -> Iterator[str]:
    asked, checks, results = answer
    # A part of the answer may lack them: the request for the rest then checks that part.
    if checks and len(answer.wanted) == len(results) == len(asked) - len(checks):
        yield (
            f"It has every scenario but the {len(checks)} check scenarios at the end of the "
            f"request, from id {checks[0]}. It may be cut off, or answer an earlier request."
        )
    drivers = list(asked.columns)
    known = run.ledger(valuer).everything(drivers)
    # What the file itself gave before, it may now be correcting.
    own = pd.MultiIndex.from_frame(asked.drop(index=checks))
    known = known[~pd.MultiIndex.from_frame(known[drivers]).isin(own)]
    yield from heavy.disagreements(asked.join(results, how="inner"), known, drivers, checks)


def _by_earlier_versions(run: Run, valuer: Valuer, answer: Answer) -> Iterator[str]:
    ours = {one.model.identity for one in run.study.valuers}
    records = (r for r in list_runs(run.store)[0] if r.study == run.record.study)
    used = dict.fromkeys(model for record in records for model in record.models or ())
    handed = set(run.store.names("requests")) - ours
    for model in [model for model in used if model in handed][: 2 * len(ours)]:
        ledger = Ledger(run.store, model, lambda _: None)
        if earlier := ledger.results(answer.asked.loc[answer.wanted.index]):
            yield from heavy.unchanged(answer.wanted, pd.concat(earlier))


def _by_size(run: Run, valuer: Valuer, answer: Answer) -> Iterator[str]:
    drivers = list(answer.asked.columns)

    def sizes(of: Valuer, results: pd.DataFrame) -> dict[str, float]:
        outputs = of.outputs(results)
        return heavy.sizes_of(outputs.loc[:, ~outputs.columns.str.endswith(STANDARD_ERROR)])

    def stored(of: Valuer) -> pd.DataFrame:
        return run.ledger(of).everything(drivers).drop(columns=drivers)

    if len(stored(valuer)) > len(answer.asked):  # the check scenarios hold it to its own unit
        return
    others = {}
    for other in [one for one in run.study.valuers_for("fitting") if one.name != valuer.name]:
        with suppress(heavy.UnusableResultsError):  # its own batches say so
            if len(results := stored(other)):
                others[other.name] = max(sizes(other, results).values())
    before, run_id = {}, ""
    for record in [record for record in run.others("calibrate") if record.is_finished]:
        with suppress(DamagedError):
            kind = "validation" if record.figures.get("imported") else "fitting"
            before = heavy.sizes_of(record.stored(run.store, f"{kind}-results").load())
            run_id = record.run_id
            break
    yield from heavy.other_unit(sizes(valuer, answer.results), before, others, run_id)
