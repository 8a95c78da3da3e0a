"""The served studies' dashboards, at the address of the Prefect UI."""

import base64
import hmac
import os
from collections.abc import Sequence

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from proxyflow.tasks.events import dashboard_path
from proxyflow.tasks.store import Store
from proxylib.errors import StoreError

_NOT_YET = "There is no dashboard yet. It is made after each run, or by `proxyflow dashboard`."


def with_dashboards(prefect: ASGIApp, store: str, studies: Sequence[str]) -> ASGIApp:
    """They stand outside Prefect's own app, so that no other site's script may read them."""
    paths = {f"/{dashboard_path(study)}" for study in studies}

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        answer = prefect
        if scope["type"] == "http" and scope["path"] in paths:
            answer = await run_in_threadpool(_page, Request(scope), Store(store))
        await answer(scope, receive, send)

    return app


def _page(request: Request, store: Store) -> Response:
    if secret := os.environ.get("PREFECT_SERVER_API_AUTH_STRING"):
        wanted = b"Basic " + base64.b64encode(secret.encode())
        if not hmac.compare_digest(request.headers.get("authorization", "").encode(), wanted):
            asking = {"WWW-Authenticate": 'Basic realm="proxyflow", charset="UTF-8"'}
            return PlainTextResponse("Give the server's user name and password.", 401, asking)
    try:
        page = store.read(request.scope["path"].removeprefix("/"))
    except StoreError as error:
        return PlainTextResponse(str(error), 503)
    if page is None:
        return PlainTextResponse(_NOT_YET, 404)
    # The sandbox keeps whatever is in the store from using the UI's login.
    headers = {"Cache-Control": "no-store", "Content-Security-Policy": "sandbox allow-scripts"}
    return HTMLResponse(page, headers=headers)
