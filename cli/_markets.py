"""`market-move`: an event that starts a served roll-forward."""

import datetime
from argparse import Namespace
from pathlib import Path

import httpx

from proxyflow.cli._files import warned
from proxyflow.cli._options import named_numbers
from proxyflow.cli._reply import Reply
from proxyflow.cli._server import running_server
from proxyflow.tasks.events import announce_move, roll_deployment
from proxyflow.tasks.roll_forward.inputs import position_of
from proxyflow.tasks.store import Store
from proxylib.errors import InputError, ProxyflowError
from proxylib.monitoring import date_from
from proxylib.study import load_study


def market_move(options: Namespace) -> Reply:
    if (server := running_server()) is None:
        raise InputError("Nothing is served. Start `proxyflow serve`, or set PREFECT_API_URL.")
    server.wait_until_ready()

    post = server.post

    try:
        study = load_study(options.study) if Path(options.study).exists() else None
        served = roll_deployment(post, study.settings.name if study else options.study)[
            "parameters"
        ]
        study = study or load_study(served["study"])
        given = named_numbers("--level", options.levels, study.settings.drivers)
        date = date_from(options.date) or datetime.date.today()
        levels, _, doubts = study.levels_on(given, date)
        warned(doubts + [f"{date} is in the future."] * (date > datetime.date.today()))
        if not levels:
            raise InputError(
                "Give a --level, or name the market files in the study's [market] or [indicators]."
            )
        # A bucket's keys may be the worker's alone, so only a folder is looked in from here.
        if served.get("store") and Path(served["store"]).is_dir():
            position_of(study, Store(served["store"]), levels, date)
        is_new = announce_move(post, study.settings.name, levels, date, again=options.again)
    except httpx.HTTPError as error:
        if isinstance(error, httpx.HTTPStatusError) and error.response.status_code == 401:
            raise InputError("The server wants a password. Set PREFECT_API_AUTH_STRING.") from None
        raise ProxyflowError(
            f"The Prefect server did not take the event ({type(error).__name__})."
        ) from None
    data = {
        "study": study.settings.name,
        "levels": levels,
        "date": date.isoformat(),
        "emitted": is_new,
    }
    if is_new:
        return Reply(
            data,
            f"The move is sent. Watch its roll-forward at {server.url.removesuffix('/api')}/runs",
        )
    return Reply(
        data,
        "This move has a run already. If that failed, retry it. If markets have come back to it "
        "since another, add --again.",
    )
