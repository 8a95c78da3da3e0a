"""Every checksum that a run rests on."""

from collections.abc import Callable, Iterator
from functools import partial

from proxyflow.tasks.store._ledger import batch_table
from proxyflow.tasks.store._record import RunRecord
from proxyflow.tasks.store._store import DamagedError, Store
from proxyflow.tasks.store._stored import find_step
from proxylib.digests import digest_bytes


def check_run(store: Store, record: RunRecord) -> tuple[int, list[str]]:
    """How many things were checked, and what is wrong with any of them."""

    def tried(item: tuple[str, Callable[[], object]]) -> str | None:
        try:
            item[1]()
        except DamagedError as error:
            return f"{item[0]}: {error}"
        return None

    problems = store.each(tried, list(_checks(store, record)))
    return 1 + len(problems), list(dict.fromkeys(filter(None, problems)))


def _checks(store: Store, record: RunRecord) -> Iterator[tuple[str, Callable[[], object]]]:
    def output(key: str | None, objects: list[str]) -> None:
        for name in objects:
            store.get(name)
        if key:
            find_step(store, key)

    def report(name: str, checksum: str) -> None:
        signed = record.sign_off(store)
        allowed = checksum, signed and signed.reports.get(name)
        if digest_bytes(store.read(record.path(name)) or b"") not in allowed:
            raise DamagedError(
                f"{store.location(record.path(name))} is missing or has been altered."
            )

    def batch(model: str, name: str) -> None:
        output(None, batch_table(store, model, name))

    def sign_off() -> None:
        signed = record.sign_off(store)
        if signed and signed.validation != record.stored(store, "validate").digest:
            raise DamagedError("The validation is not the one that was signed off.")

    def calibration(run_id: str) -> None:
        if (beneath := RunRecord.read(store, run_id)) is None:
            raise DamagedError("its record is missing.")
        if problems := check_run(store, beneath)[1]:
            raise DamagedError(" ".join(problems))

    for name, copy in record.files.items():
        yield f"File {name}", partial(output, None, [copy])
    for step in record.steps:
        if step.output:
            yield f"Step {step.name}", partial(output, step.key, step.output.objects)
    for model in record.models or ():
        for name in store.names(f"heavy/{model}"):
            yield "Heavy results", partial(batch, model, name)
    for name, checksum in record.reports.items():
        yield "The report", partial(report, name, checksum)
    yield "The sign-off", sign_off
    for run_id in record.stands_on:
        yield f"Calibration {run_id}", partial(calibration, run_id)
