"""From arguments to an exit code."""

import gc
import importlib
import json
import os
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, redirect_stdout
from math import isfinite
from typing import TextIO

from proxyflow.cli._arguments import parser
from proxyflow.cli._reply import BAD_INPUT, FAILED, INTERRUPTED, Reply
from proxylib.errors import InputError, ProxyflowError
from proxylib.platforms import STOP_SIGNALS


def main(arguments: Sequence[str] | None = None) -> int:
    options = parser().parse_args(arguments)
    # Most objects are made by imports and never freed, so frequent collections only cost time.
    gc.set_threshold(200_000, 30, 100)
    module, _, function = options.handler.partition(":")
    if threading.current_thread() is threading.main_thread():
        for stop in STOP_SIGNALS:
            signal.signal(stop, signal.default_int_handler)
    try:
        with _kept_environment(), _guarded_stdout() as stdout, _server_for(options) as server:
            options.stdout, options.server = stdout, server
            # Imported only now, so that a command pays for no library that it does not use.
            handler = getattr(importlib.import_module(f"proxyflow.cli.{module}"), function)
            reply: Reply = handler(options)
            if options.json:
                print(json.dumps(_finite(reply.data), default=str), file=stdout)
            elif reply.text:
                print(reply.text, file=stdout)
            if reply.error:
                print(f"proxyflow: {reply.error}", file=sys.stderr)
        return reply.code
    except BrokenPipeError:  # such as `| head`
        return 0
    except (ProxyflowError, OSError) as error:
        code = BAD_INPUT if isinstance(error, InputError) else FAILED
        message = str(error)
        if isinstance(error, OSError) and error.filename:
            code, message = BAD_INPUT, f"{error.filename}: {error.strerror}."
        print(f"proxyflow: {message}", file=sys.stderr)
        if options.json and code == FAILED:
            print(json.dumps({"status": "failed", "error": message}))
        return code
    except KeyboardInterrupt:
        print("proxyflow: interrupted.", file=sys.stderr)
        return INTERRUPTED


def _server_for(options: Namespace) -> AbstractContextManager[object]:
    """A flow's server starts first, so that it boots while the methods are imported."""
    if not (vars(options).get("starts_flow") or vars(options).get("recompute")):
        return nullcontext()
    from proxyflow.cli._server import prefect_server

    return prefect_server()


@contextmanager
def _kept_environment() -> Iterator[None]:
    """One command's server and cluster must not be taken for those of a program's next."""
    names = ("PREFECT_API_URL", "PROXYFLOW_SCHEDULER", "PROXYFLOW_WORKERS")
    before = {name: os.environ[name] for name in names if name in os.environ}
    try:
        yield
    finally:
        for name in names:
            os.environ.pop(name, None)
        os.environ.update(before)


@contextmanager
def _guarded_stdout() -> Iterator[TextIO]:
    """The real stdout. Whatever else prints, a user's model on a worker too, goes to stderr."""
    stdout = sys.stdout
    if stdout is not sys.__stdout__ or stdout is None:
        with redirect_stdout(sys.stderr):
            yield stdout
        return
    stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    encoding = stdout.encoding if os.isatty(kept) else "utf-8"
    try:
        with open(
            kept, "w", encoding=encoding, errors="replace", newline="", closefd=False
        ) as real:
            yield real
    finally:
        stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)


def _finite(value: object) -> object:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _finite(member) for key, member in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(member) for member in value]
    return None if isinstance(value, float) and not isfinite(value) else value
