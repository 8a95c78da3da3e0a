import asyncio

import httpx
import pytest
from starlette.responses import PlainTextResponse

from proxyflow.cli._served_pages import with_dashboards
from proxyflow.tasks.store import Store


@pytest.fixture
def get(here):
    for name in ("ours", "theirs"):
        Store().write(f"dashboards/{name}.html", name.encode())
    app = with_dashboards(PlainTextResponse("UI"), Store().url, ["ours", "new"])
    client = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://127.0.0.1")
    return lambda path, **keys: asyncio.run(client.get(path, **keys))


def test_only_the_served_studies_have_a_page(get):
    assert get("/dashboards/ours.html").text == "ours"
    assert get("/dashboards/theirs.html").text == "UI"
    assert get("/dashboards/new.html").status_code == 404


def test_it_has_the_servers_password(get, monkeypatch):
    monkeypatch.setenv("PREFECT_SERVER_API_AUTH_STRING", "user:right")
    codes = [
        get("/dashboards/ours.html", auth=auth).status_code
        for auth in (None, ("user", "wrong"), ("user", "right"))
    ]
    assert codes == [401, 401, 200]
