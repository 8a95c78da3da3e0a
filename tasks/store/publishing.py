"""Writing a run's report, with its provenance and any sign-off. It needs no Prefect."""

from proxyflow.tasks.store._claims import claimed
from proxyflow.tasks.store._record import SIGNED, RunRecord, SignOff
from proxyflow.tasks.store._store import Store
from proxylib.digests import digest_bytes
from proxylib.errors import InputError
from proxylib.exhibits import Table
from proxylib.report import Document, Section, Stamp, Text, to_html, to_workbook


def publish(store: Store, record: RunRecord, document: Document) -> Stamp:
    stamp, forms = _forms(record, document, record.sign_off(store))
    for name, content in forms.items():
        store.write(record.path(name), content)
        record.reports[name] = digest_bytes(content)
    return stamp


def sign(store: Store, record: RunRecord, document: Document, signed: SignOff) -> None:
    """Whole or absent, wherever it is cut short: the one write of sign-off.json decides.

    The signed report is in the store before that, and takes the usual name after it.
    """
    forms = _forms(record, document, signed)[1]
    checksums = {name: digest_bytes(content) for name, content in forms.items()}
    with claimed(store, record.path("claims")):
        if earlier := record.sign_off(store):
            raise InputError(
                f"{earlier.by} signed off run {record.run_id} on {earlier.at:%Y-%m-%d}."
            )
        for name, content in forms.items():
            store.write(record.path(SIGNED + name), content)
        store.write_document(
            record.path("sign-off.json"), signed.model_copy(update={"reports": checksums})
        )
        for name, content in forms.items():
            store.write(record.path(name), content)
        record.reports = checksums
        record.save(store)
        store.remove([record.path(SIGNED + name) for name in forms])


def _forms(
    record: RunRecord, document: Document, signed: SignOff | None
) -> tuple[Stamp, dict[str, bytes]]:
    stamp = Stamp(
        byline=f"Run {record.run_id}, started {record.started:%Y-%m-%d %H:%M} UTC",
        warnings=record.warnings,
        signed=_signed(signed) if signed else [],
        provenance=_provenance(record),
    )
    if stamp.signed:
        left = document.standing or ["Nothing more: the calibration is signed off."]
        document = document.model_copy(update={"actions": left})
    forms = {
        "report.html": to_html(document, stamp).encode(),
        "report.xlsx": to_workbook(document, stamp),
    }
    return stamp, forms


def _signed(signed: SignOff) -> list[Text]:
    return [
        Text(
            lead="Signed off",
            text=f"by {signed.by} on {signed.at:%Y-%m-%d %H:%M} UTC. {signed.comment}",
        ),
        *(Text(lead=f"Accepted, {name}:", text=why) for name, why in signed.limitations.items()),
    ]


def _provenance(record: RunRecord) -> Section:
    versions = dict(record.attempts[-1].versions)
    code = versions.pop("code")
    steps = [step for step in record.steps if not step.name.startswith("heavy-")]
    batches = [step for step in record.steps if step.name.startswith("heavy-")]
    valued = sum(attempt.heavy_runs for attempt in record.attempts)
    return Section(
        title="Provenance",
        is_folded=True,
        blocks=[
            Text(
                lead="Run:",
                text=f"{record.run_id}, attempt {len(record.attempts)}, seed {record.seed}. "
                f"It made {valued:,} heavy runs and took any others from the store"
                + (f", in {len(batches):,} batches." if batches else "."),
            ),
            Text(
                lead="Software:",
                text=", ".join(f"{name} {number}" for name, number in versions.items())
                + f". Digest of the code: {code[:16]}.",
            ),
            Table.of(
                "Input files, of which the store holds a copy",
                {"File": "text", "SHA-256": "text"},
                [(name, stored.partition(".")[0]) for name, stored in record.files.items()],
            ),
            Table.of(
                "Steps",
                {"Step": "text", "Status": "text", "Seconds": "number", "Key, or reason": "text"},
                [(s.name, s.status, s.seconds, s.reason or (s.key or "")[:16]) for s in steps],
            ),
        ],
    )
