"""The product as a service: separate processes on loopback, and the UI in Chromium."""

import datetime
import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import cache

import httpx
import pytest
import yaml

from proxyflow.cli._server import Server, free_port, own_server
from proxylib.processes import child_process
from proxylib.study import copy_example, load_study

TRIGGER = '[[triggers]]\nname = "fall"\ndriver = "equity"\nbelow = -0.20\naction = "recalibrate"\n'
PYTHON = [sys.executable, "-m"]


def until(found, seconds=240):
    deadline = time.monotonic() + seconds
    while not (value := found()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.3)
    return value


server_at = cache(Server)  # a new client for each poll would take much of a core


def post(api, path, body):
    return server_at(api).post(path, body).raise_for_status().json()


def flow_runs(api, flow, state=None):
    wanted = {"flows": {"name": {"any_": [flow]}}, "sort": "START_TIME_ASC"}
    runs = post(api, "/flow_runs/filter", wanted)
    return [run for run in runs if state in (None, run["state_type"])]


@pytest.fixture
def apart(here, monkeypatch):
    """Starts processes that know nothing of the other tests' server."""
    for name in [
        name
        for name in os.environ
        if name.startswith(("PREFECT_API", "PREFECT_LOGGING", "PROXYFLOW_"))
    ]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PROXYFLOW_HOME", str(here / "home"))
    monkeypatch.setenv("PREFECT_HOME", str(here / "client"))
    monkeypatch.setenv("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")
    monkeypatch.setenv("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
    with ExitStack() as stack:

        def start(name, *arguments, **options):
            (here / name).mkdir()
            log = stack.enter_context((here / f"{name}.log").open("wb"))
            options = {"cwd": here / name, "stdout": log, "stderr": log} | options
            return stack.enter_context(child_process([*PYTHON, *map(str, arguments)], **options))

        yield start


@pytest.mark.slow
def test_serve_is_watched_and_retried_in_the_ui(apart, study, here, proxyflow, browser):
    from playwright.sync_api import expect

    flag, calls, prices = here / "broken", here / "calls.txt", here / "equity.csv"
    flag.touch()
    more = (
        f"import os\nassert not (300 in scenarios.index and os.path.exists({str(flag)!r})), 'no licence'\n"  # noqa: E501
        f"print(*scenarios.index[scenarios.index < 3_000_000], file=open({str(calls)!r}, 'a'))"
    )
    path = study(
        {"batch_size": "retries = 0\nbatch_size"},
        more=more,
        add='[market.equity]\nfile = "equity.csv"',
    )
    store = here / "proxyflow-store"
    flags = ("--port", 0, "--workers", 1, "--store", store, "--watch-seconds", 3600, "--json")
    serving = apart("serve", "proxyflow.cli", "serve", path, *flags, stdout=subprocess.PIPE)
    address = json.loads(serving.stdout.readline())
    api = address["api"]

    def start(flow):
        deployment = httpx.get(f"{api}/deployments/name/{flow}/example").json()
        return post(api, f"/deployments/{deployment['id']}/create_flow_run", {})

    assert (
        "no calibration yet"
        in proxyflow("market-move", "example", "--level", "equity=5000", code=2).err
    )
    run = start("calibrate")
    until(lambda: flow_runs(api, "calibrate", "FAILED"))
    flag.unlink()
    calls.write_text("")
    page = browser.new_page()
    page.set_viewport_size({"width": 1400, "height": 1000})
    page.goto(f"{address['url']}/runs/flow-run/{run['id']}")
    expect(page.get_by_text("no licence").first).to_be_visible(timeout=60_000)
    page.get_by_role("button", name="Retry").first.click()
    page.get_by_role("dialog").get_by_role("button", name="Retry").click()
    until(lambda: flow_runs(api, "calibrate", "COMPLETED"))
    page.goto(f"{address['url']}/runs/flow-run/{run['id']}")
    page.get_by_text("Artifacts", exact=True).last.click(timeout=60_000)
    page.get_by_text("calibrate-summary").first.click(timeout=60_000)
    expect(page.get_by_text("Can I rely on the proxy?").first).to_be_visible(timeout=60_000)
    assert list(map(int, calls.read_text().split())) == list(range(251, 501))
    assert [run["status"] for run in proxyflow("runs", "--json").json["runs"]] == ["completed"]

    for level in (5800, 5800, 5700):
        proxyflow("market-move", path, "--level", f"equity={level}")
    until(lambda: len(flow_runs(api, "roll-forward", "COMPLETED")) == 2)
    assert not proxyflow("market-move", path, "--level", "equity=5800", "--json").json["emitted"]
    prices.write_text(f"date,close\n{datetime.date.today()},5600\n")
    for _ in range(2):
        watching = start("watch")["id"]
        until(lambda w=watching: w in [run["id"] for run in flow_runs(api, "watch", "COMPLETED")])
    until(lambda: len(flow_runs(api, "roll-forward", "COMPLETED")) == 3)
    rolls = flow_runs(api, "roll-forward")
    assert sorted(run["parameters"]["levels"]["equity"] for run in rolls) == [5600, 5700, 5800]
    assert rolls[0]["name"] == f"example {datetime.date.today()}"
    assert rolls[0]["end_time"] < rolls[1]["start_time"]

    (board,) = address["dashboards"]
    newest = proxyflow("runs", "--json").json["runs"][0]["run_id"]
    until(lambda: newest in httpx.get(board).text)
    proxyflow("sign-off", "latest", "--by", "the chief actuary")
    until(lambda: "the chief actuary" in httpx.get(board).text)
    page.goto(f"{address['url']}/artifacts/key/dashboard")
    with page.expect_popup(timeout=60_000) as opened:
        page.get_by_text("Open the dashboard").first.click(timeout=60_000)
    page = opened.value
    page.wait_for_load_state()
    before = page.locator("#ratio").inner_text()
    page.locator("input").first.press("Home")
    assert page.locator("#ratio").inner_text() != before

    serving.terminate()
    serving.wait(60)
    assert not (here / "home/serving.json").exists()
    with pytest.raises(httpx.ConnectError):
        httpx.get(f"{api}/health")


@pytest.mark.parametrize(
    ("example", "flows"),
    [
        ("annuity", "aggregate calibrate dashboard review roll-forward watch"),
        (
            "savings",
            "aggregate calibrate compare-nesting compare-rules dashboard monitor review "
            "roll-forward watch",
        ),
        ("bond-guarantee", "project"),
    ],
)
def test_a_study_is_served_the_flows_that_it_can_run(here, example, flows):
    from proxyflow.flows.deployments import _deployments

    served = _deployments(load_study(copy_example(example, here)), "store", 300)
    assert sorted(deployment.flow_name for deployment in served) == flows.split()


def test_serve_refuses_other_addresses_without_a_password(proxyflow, study):
    assert "AUTH_STRING" in proxyflow("serve", study(), "--host", "0.0.0.0", code=2).err


@pytest.mark.slow
def test_from_event_to_recalibration_on_a_teams_own_servers(
    apart, study, here, root, bucket, proxyflow, monkeypatch
):
    import s3fs

    path = study(more="assets += 90 * equity**2", add=TRIGGER)
    scheduler = f"tcp://127.0.0.1:{free_port()}"
    quiet = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    apart("scheduler", "dask", "scheduler", "--host", scheduler, *quiet)
    for name in ("one", "two"):
        apart(name, "dask", "worker", scheduler, "--host", "127.0.0.1", "--nthreads", 1, *quiet)
    with own_server("127.0.0.1", free_port()) as server:
        server.wait_until_ready()
        settings = {"NAME": "example", "FOLDER": here, "STORE": bucket, "SCHEDULER": scheduler}
        for name, value in settings.items():
            monkeypatch.setenv(f"PROXYFLOW_{name}", str(value))
        monkeypatch.setenv("PREFECT_API_URL", server.url)
        monkeypatch.setenv("PREFECT_WORKER_QUERY_SECONDS", "1")
        services = yaml.safe_load((root / "docker/compose.yaml").read_text())["services"]
        apart("worker", *services["worker"]["command"])
        until(lambda: server.client.get("/work_pools/proxyflow").is_success)
        deploy = [*services["deploy"]["command"][:-1], root / "deployments/prefect.yaml"]
        assert apart("deploy", *deploy).wait(120) == 0, (here / "deploy.log").read_text()

        assert server.client.get("/deployments/name/compare-nesting/example").is_success
        deployment = server.client.get("/deployments/name/calibrate/example").json()
        post(server.url, f"/deployments/{deployment['id']}/create_flow_run", {})
        until(lambda: flow_runs(server.url, "calibrate", "COMPLETED"))
        proxyflow("market-move", path, "--level", "equity=4500")
        until(lambda: flow_runs(server.url, "roll-forward", "COMPLETED"))
        assert flow_runs(server.url, "calibrate", "COMPLETED")[1]["parent_task_run_id"]

    again, rolled, first = proxyflow("runs", "--json").json["runs"]
    assert (again["current"], rolled["status"]) == (True, "findings")
    assert again["scr"] == pytest.approx(rolled["scr"]) != first["scr"]
    report = s3fs.S3FileSystem(skip_instance_cache=True).cat(
        f"{bucket}/runs/{again['run_id']}/report.html"
    )
    assert rolled["run_id"].encode() in report


def test_the_containers_hold_no_secret_and_publish_only_loopback(root):
    services = yaml.safe_load((root / "docker/compose.yaml").read_text())["services"]
    for service in services.values():
        assert set(service.get("depends_on", ())) <= set(services)
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        for name, value in service.get("environment", {}).items():
            assert "${" in value or not any(word in name for word in ("KEY", "AUTH", "PASSWORD"))
    lines = [line.split() for line in (root / "docker/Dockerfile").read_text().splitlines()]
    assert all(
        (root / name).exists() for line in lines if line[:1] == ["COPY"] for name in line[1:-1]
    )
    assert ["USER", "10001"] in lines
