"""`alerts`: sending those that wait, or a test."""

import uuid
from argparse import Namespace
from contextlib import ExitStack

from proxyflow.cli._reply import DONE, FAILED, Reply
from proxyflow.cli._server import in_use, prefect_server
from proxyflow.tasks.alerts import alerts_of, channels, deliver, sent
from proxyflow.tasks.store import Store, undelivered
from proxylib.errors import InputError
from proxylib.study import StudyFile, read_settings


def alerts(options: Namespace) -> Reply:
    study = read_settings(options.study)
    if options.drop:
        return _drop(Store(options.store).open(), study, options.drop)
    if not channels(study.alerts):
        raise InputError("The study has no [alerts]: give it a webhook_env or a block.")
    with ExitStack() as stack:
        if study.alerts.block:  # which is kept on the Prefect server
            server = stack.enter_context(prefect_server())
            stack.enter_context(in_use(server, verbose=False))
            server.wait_until_ready()
        return _test(study) if options.test else _send(Store(options.store).open(), study)


def _test(study: StudyFile) -> Reply:
    line = "This is a test, from `proxyflow alerts --test`. Nothing has been breached."
    made = alerts_of(study, uuid.uuid4().hex, "a test alert", [line], {"test": True})
    errors = {alert.channel: sent(alert, study.alerts) for alert in made}
    lines = [
        f"By {one}: {f'not sent, as {error}' if error else 'sent'}."
        for one, error in errors.items()
    ]
    return Reply({"errors": errors}, "\n".join(lines), FAILED if any(errors.values()) else DONE)


def _send(store: Store, study: StudyFile) -> Reply:
    count, warnings = len(undelivered(store, study.name)[0]), deliver(store, study)
    left = undelivered(store, study.name)[0]
    lines = [f"Delivered {count - len(left):,} of {count:,}.", *warnings]
    lines += [f"  {one.id}  {one.made:%Y-%m-%d %H:%M}  {one.subject}" for one in left]
    data = {
        "delivered": count - len(left),
        "undelivered": [one.model_dump(mode="json") for one in left],
    }
    return Reply(data, "\n".join(lines), FAILED if warnings else DONE)


def _drop(store: Store, study: StudyFile, key: str) -> Reply:
    named = [one for one in undelivered(store, study.name)[0] if one.id.startswith(key)]
    for alert in named * (len(named) == 1):
        alert.model_copy(update={"error": "dropped by hand"}).settle(store)
        return Reply({"dropped": alert.id}, f'Dropped "{alert.subject}".')
    raise InputError(f'"{key}" is not one waiting alert. `proxyflow status` lists them.')
