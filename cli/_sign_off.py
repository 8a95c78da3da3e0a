"""`sign-off`: who accepts a calibration, and with what limitations."""

from argparse import Namespace
from contextlib import suppress
from datetime import UTC, datetime

import httpx

from proxyflow.cli._reply import Reply
from proxyflow.cli._server import running_server
from proxyflow.tasks.calibrate.outcome import Calibrated
from proxyflow.tasks.events import announce_news
from proxyflow.tasks.store import SignOff, Store, current_calibration, find_run
from proxyflow.tasks.store.publishing import sign
from proxylib.errors import InputError
from proxylib.report import Document
from proxylib.validation import Validation, accepted_limitations


def sign_off(options: Namespace) -> Reply:
    store = Store(options.store).open()
    record = find_run(store, options.run, "calibrate")
    if record.flow != "calibrate" or not record.is_finished:
        raise InputError(f"Run {record.run_id} is not a finished calibration.")
    if earlier := record.sign_off(store):
        raise InputError(f"{earlier.by} signed off run {record.run_id} on {earlier.at:%Y-%m-%d}.")
    if not options.by.strip():
        raise InputError("--by needs the name of whoever signs.")
    tests = record.stored(store, "validate", Validation)
    signed = SignOff(
        by=options.by.strip(),
        at=datetime.now(UTC),
        validation=tests.digest,
        limitations=accepted_limitations(
            tests.load(),
            options.accept or (),
            has_esg_failure=record.outcome(Calibrated).esg == "fail",
        ),
        comment=options.comment,
    )
    document = record.stored(store, "report", Document).load()
    sign(store, record, document, signed)
    with suppress(httpx.HTTPError, httpx.InvalidURL):
        if server := running_server():
            announce_news(server.post, record.study)

    current = current_calibration(store, record.study) or record
    report = store.location(record.path("report.html"))
    data = {
        "run_id": record.run_id,
        **signed.model_dump(mode="json", exclude={"reports"}),
        "current": current.run_id,
        "report": report,
    }
    text = (
        f"Run {record.run_id} is signed off by {signed.by}.\n"
        f"The current calibration of {record.study} is {current.run_id}.\nReport: {report}"
    )
    return Reply(data, text)
