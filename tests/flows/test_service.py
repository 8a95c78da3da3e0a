"""The product as a service: separate processes on loopback, and the UI in Chromium."""

import datetime
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import httpx
import pytest
import s3fs
import yaml

from proxyflow.cli._server import Server, free_port
from proxylib.processes import child_process
from proxylib.study import copy_example, load_study

TRIGGER = '[[triggers]]\nname = "fall"\ndriver = "equity"\nbelow = -0.20\naction = "recalibrate"\n'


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
            "aggregate calibrate compare-nesting compare-rules dashboard esg monitor review "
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


@pytest.fixture
def composed(apart, here, root, monkeypatch):
    """The compose file's services as plain processes: only names, ports and folders differ."""
    if not (programs := sorted(Path("/usr/lib/postgresql").glob("*/bin"))):
        pytest.skip("PostgreSQL is not installed")
    ports = {old: free_port() for old in ("4200", "8786", "9000", "5432")}
    given = {"PREFECT_AUTH": "actuary:secret", "POSTGRES_PASSWORD": "word", "STUDY_FOLDER": here}
    given |= {"S3_KEY": "key", "S3_SECRET": "not-a-real-secret", "PROXYFLOW_NAME": "example"}
    text = (root / "docker/compose.yaml").read_text()
    text = re.sub(r"\$\{(\w+)[^}]*}", lambda name: str(given.get(name[1], "''")), text)
    text = re.sub(r"//(prefect|scheduler|s3):(?=\d)", "//127.0.0.1:", text)
    text = text.replace("@postgres/", "@127.0.0.1:5432/").replace("0.0.0.0", "127.0.0.1")
    text = re.sub(
        "|".join(ports), lambda old: str(ports[old[0]]), text.replace('":9000', '"127.0.0.1:9000')
    )
    text = text.replace("FOLDER: /study", f"FOLDER: {here}").replace(
        "/deployments/", f"{root}/deployments/"
    )
    services = yaml.safe_load(text.replace(" /data,", f" {here}/data,"))["services"]
    (here / "data/proxyflow").mkdir(parents=True)

    def start(name, *more, log=None):
        own = (
            os.environ | services[name].get("environment", {}) | {"PREFECT_HOME": str(here / name)}
        )
        own |= {"PREFECT_WORKER_QUERY_SECONDS": "1", "PREFECT_SERVER_UI_ENABLED": "false"}
        return apart(log or name, *services[name]["command"], *more, env=own)

    with ExitStack() as stack:
        # PostgreSQL will not run as root, and nobody else may enter pytest's folders.
        data = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (data / "password").write_text(services["postgres"]["environment"]["POSTGRES_PASSWORD"])
        user = {"user": "nobody"} if os.geteuid() == 0 else {}
        user and shutil.chown(data, "nobody")
        quiet = {"cwd": data, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, **user}
        setup = ["-U", "prefect", "--pwfile", data / "password", "-A", "scram-sha-256", "--no-sync"]
        subprocess.run([programs[-1] / "initdb", data / "db", *setup], check=True, **quiet)
        postgres = [programs[-1] / "postgres", "-D", data / "db"]
        subprocess.run(
            [*postgres[:1], "--single", *postgres[1:], "postgres"],
            input=b"CREATE DATABASE prefect",
            check=True,
            **quiet,
        )
        where = ["-h", "127.0.0.1", "-p", str(ports["5432"])]
        stack.enter_context(child_process([*postgres, *where, "-k", data], **quiet))
        until(lambda: not subprocess.run([programs[-1] / "pg_isready", *where], **quiet).returncode)
        rclone = [Path(sys.executable).with_name("rclone"), *services["s3"]["command"]]
        stack.enter_context(
            child_process(
                rclone, env=os.environ | services["s3"]["environment"], stderr=subprocess.DEVNULL
            )
        )
        start("prefect")
        loopback = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0")
        start("scheduler", *loopback, "--port", ports["8786"])
        for number in range(services["dask-worker"]["deploy"]["replicas"]):
            start("dask-worker", *loopback, log=f"dask-{number}")
        for name, value in services["worker"]["environment"].items():
            monkeypatch.setenv(name, value)
        s3fs.S3FileSystem.clear_instance_cache()
        until((server := Server(os.environ["PREFECT_API_URL"])).answers)
        yield server, start


@pytest.mark.slow
def test_from_event_to_recalibration_as_the_compose_file_arranges_it(
    composed, study, here, proxyflow
):
    (server, start), bucket = composed, os.environ["PROXYFLOW_STORE"]
    path = study(more="assets += 90 * equity**2", add=TRIGGER)
    assert httpx.post(f"{server.url}/flows/filter").status_code == 401
    start("worker")
    until(lambda: server.client.get("/work_pools/proxyflow").is_success)
    assert start("deploy").wait(180) == 0, (here / "deploy.log").read_text()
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
    status = proxyflow("status", path, "--served", "--json", code=(0, 3)).json
    assert (status["workers"]["count"], status["store"]["ok"], status["server"]["ok"]) == (
        2,
        True,
        True,
    )

    def schedule(flow):
        (own,) = server.client.get(f"/deployments/name/{flow}/example").json()["schedules"]
        return own

    off = schedule("watch")
    server.client.patch(
        f"/deployments/{off['deployment_id']}/schedules/{off['id']}", json={"active": False}
    )
    assert start("deploy").wait(180) == 0, (here / "deploy.log").read_text()
    assert (schedule("monitor")["active"], schedule("watch")["active"]) == (True, False)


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
