"""Keeping other sites' pages away from our server, through which a run can name code."""

import ipaddress
from collections.abc import Collection
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

_REFUSAL = (
    "This server answers only its own pages, under its own name. For another name, start "
    "`proxyflow serve` with --allow-host."
)


def own_origin_only(inner: ASGIApp, names: Collection[str]) -> ASGIApp:
    """`names` are the host names that it may be asked by. Any numeric address is allowed too.

    A page can point a name of its own at this machine, but not an address.
    """
    known = {name.casefold() for name in names}

    def is_ours(headers: Headers) -> bool:
        host, origin = headers.get("host", ""), headers.get("origin")
        try:
            if (name := urlsplit(f"//{host}").hostname) not in known:
                ipaddress.ip_address(name or "")
            return origin is None or urlsplit(origin).netloc.casefold() == host.casefold()
        except ValueError:
            return False

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or is_ours(Headers(scope=scope)):
            await inner(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await PlainTextResponse(_REFUSAL, 403)(scope, receive, send)

    return app
