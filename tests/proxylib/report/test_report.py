"""The report as its readers get it, with names that try to be more than text."""

import json
import re
import shutil
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from proxylib.report import Document, Stamp, to_markdown

DRIVER = "<img src=x onerror=document.title='run'>"
OUTPUT = "=1+1 $a_b$"


@pytest.fixture
def page(proxyflow, here):
    generator = np.random.default_rng(0)
    for name in ("fit", "test"):
        stresses = pd.DataFrame(generator.uniform(-1, 1, (100, 2)), columns=[DRIVER, "b"])
        stresses.to_csv(f"{name}.csv", index_label="id")
        results = stresses[DRIVER] ** 2 + stresses["b"]
        results.rename(OUTPUT).to_csv(f"{name}-results.csv", index_label="id")
    fitting = ("fit.csv", "fit-results.csv")
    proxyflow("fit", *fitting, "--out", "p.json", "--term", "b")
    proxyflow(
        "validate",
        "p.json",
        "test.csv",
        "test-results.csv",
        "--fitting",
        *fitting,
        "--report",
        "p.html",
        code=3,
    )
    return here / "p.html"


@pytest.mark.slow
def test_chromium_draws_it_and_it_asks_for_nothing(page, here):
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    probe = (
        "<script>onload = () => document.body.dataset.seen = JSON.stringify("
        "[document.images.length, [...document.images].every(image => image.naturalWidth),"
        " document.documentElement.scrollWidth <= innerWidth])</script>"
    )
    # Without its policy, so that any request would be made, and seen.
    text = re.sub(r'<meta http-equiv="Content-Security-Policy"[^>]*>', probe, page.read_text())
    page.write_text(text)
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    flags += [f"--user-data-dir={here / 'profile'}", "--host-resolver-rules=MAP * ~NOTFOUND"]
    flags += [f"--log-net-log={here / 'net.json'}", "--dump-dom"]
    dom = subprocess.run(
        [chromium, *flags, page.as_uri()], capture_output=True, text=True, timeout=120, check=True
    ).stdout

    pictures, drawn, fits = json.loads(re.search(r'data-seen="([^"]*)"', dom)[1])
    assert pictures == text.count("<figure") > 10
    assert drawn and fits
    assert "<title>p: Proxy validation</title>" in dom
    assert "&lt;img src=x" in dom
    assert not re.findall(r'(?:src|href)="(?!data:|#)|url\(|@import', text)
    events = json.loads((here / "net.json").read_text())["events"]
    requests = [e["params"] for e in events if "initiator" in e.get("params", {})]
    assert not [
        r for r in requests if r["initiator"] == "null" or r["initiator"].startswith("file")
    ]


def test_the_workbook_has_every_table_and_no_formula(page):
    sheets = pd.read_excel(f"{page}.xlsx", sheet_name=None, header=None, engine="calamine")
    cells = {cell for sheet in sheets.values() for cell in sheet.to_numpy().ravel()}
    captions = re.findall(r"<caption>([^<&]*)</caption>", page.read_text())
    assert len(captions) > 8
    assert {*captions, DRIVER, OUTPUT} <= cells
    with zipfile.ZipFile(f"{page}.xlsx") as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist())


def test_markdown_keeps_names_as_text():
    name = "[a](b) <i> *c* | d"
    document = Document(
        title=name,
        kind="",
        figures=[],
        question="",
        status="pass",
        answer=name,
        actions=[name],
        sections=[],
    )
    assert not set(to_markdown(document, Stamp(byline=name), name)) & set("[<*|")


def test_a_linear_proxy_of_a_real_model_fails_and_the_first_screen_says_where(
    proxyflow, here, real_data
):
    def files(name):
        return [real_data / f"dav-portfolio-1/{name}_{part}.csv" for part in ("input", "result")]

    proxyflow("fit", *files("train"), "--out", "p.json", "--method", "ols", "--max-order", "1")
    proxyflow("validate", "p.json", *files("validation"), "--report", "p.html", code=3)
    first_screen = Path("p.html").read_text().partition("<nav>")[0]
    assert "Not as it stands" in first_screen
    assert re.search(r"Independence fails along [^.]*i\d", first_screen)
