"""The board's page: what it says, and how it behaves in Chromium."""

import datetime
import itertools
import zipfile
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

NAME, OTHER = "<b>x</b></script>", "=1+1"
TODAY = datetime.date.today()
DATED = {"seed = 1": f"seed = 1\ndate = {TODAY - datetime.timedelta(days=20)}"}
WATCHED = """
[monitor.appetite]
target = 2.0

[[triggers]]
name = "fall"
driver = "equity"
below = -0.2

[[triggers]]
name = "thin"
measure = "ratio"
below = 1.2

[[triggers]]
name = "old"
measure = "age"
above = 10
"""


def test_what_it_says(flow, proxyflow, study):
    def board():
        found = proxyflow("dashboard", "study.toml", "--json").json
        return found, [one["status"] for one in found["lights"]]

    run = flow("run", study(DATED, add=WATCHED)).json
    found, lights = board()
    assert (found["headline"], found["change"]) == (run["headline"], None)
    assert lights == ["pass", "warn", "pass"]
    proxyflow("sign-off", "latest", "--by", "A")
    rolled = flow("roll-forward", "study.toml", "--level", "equity=5400", code=3).json
    flow("roll-forward", "study.toml", "--level", "equity=3000", "--no-action", code=3)
    found, lights = board()
    assert (found["run_id"], lights) == (rolled["run_id"], ["pass"] * 3)
    ratios = [one["headline"]["solvency_ratio"] for one in (run, rolled)]
    assert [point["ratio"] for point in found["history"]] == ratios
    assert found["change"]["changes"][0]["own_funds"] == approx(-30)
    assert [one["status"] for one in found["triggers"]] == ["within", "within", "breached"]
    assert found["warnings"][0].startswith("The trigger “old” is breached.")
    assert "further move of −11.1%" in found["triggers"][0]["text"]
    fall = proxyflow("what-if", "study.toml", "--level", "equity=4050", "--json").json
    usual = {one["name"]: one["ratio"] for one in found["sensitivities"]}
    assert usual["Equities fall 25%"] == approx(fall["headline"]["solvency_ratio"])
    assert sum(one["share"] for one in found["risks"]) == approx(1)
    assert "below “target”, 200%" in Path(found["dashboard"]).read_text(encoding="utf-8")

    flow("run", study(DATED, more="assets += 90 * np.abs(np.sin(20 * equity))"), code=3)
    found, lights = board()
    assert (found["run_id"], lights[2]) == (rolled["run_id"], "warn")
    assert "newer calibration failed" in found["lights"][2]["detail"]


@pytest.mark.parametrize(
    ("add", "message"),
    [
        ('[dashboard]\nsliders = ["equty"]', 'Did you mean "equity"'),
        ('[dashboard.labels]\nasets = "A"', 'Did you mean "assets"'),
        ('[templates.rows]\nequity = "shares"', "templates.rows.equity"),
        ("[model_change]\nmajor = 5", "5% is 0.05"),
    ],
)
def test_a_wrong_key_is_refused(proxyflow, study, add, message):
    assert message in proxyflow("dashboard", study(add=add), code=2).err


@pytest.mark.slow
def test_in_chromium(flow, proxyflow, study, here, browser):
    named = {'"example"': f'"{NAME}"', "drivers.spread": f'drivers."{NAME}"'}
    named["liabilities = -1"] = f'liabilities = -1\n[entities."{OTHER}"]\noutputs = ["assets"]'
    named["[fit]"] = "tax = { rate = 0.25, limit = 35 }\n[fit]"
    path = study(named, more="liabilities += 300 * equity**2")
    model = here / "model.py"
    model.write_text(model.read_text().replace('"spread"', f'"{NAME}"'))
    first = flow("run", path).json["run_id"]
    proxyflow("sign-off", first, "--by", NAME)
    flow("roll-forward", path, "--level", f"{NAME}=0.008")
    proxyflow("dashboard", path, "--out", "board.html")
    proxyflow("explain", first, "latest", "--report", "change.html")
    with zipfile.ZipFile("change.html.xlsx") as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist())

    page, requests, errors = browser.new_page(), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    for name, width in itertools.product(("change.html", "board.html"), (360, 1280)):
        page.set_viewport_size({"width": width, "height": 800})
        page.goto((here / name).as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("h1").inner_text() == NAME
        assert OTHER in page.locator("body").inner_text()
        assert not page.locator("b", has_text="x").count()
    assert not errors
    assert all(url.startswith((here.as_uri(), "data:")) for url in requests)

    sliders = {one.get_attribute("name"): one for one in page.locator("input[type=range]").all()}
    assert sliders.keys() == {"equity", NAME}
    for places in np.random.default_rng(0).uniform(-0.2, 1.2, (8, 2)):
        moves = {}
        for (name, slider), place in zip(sliders.items(), places, strict=True):
            low, high = (float(slider.get_attribute(end)) for end in ("min", "max"))
            moves[name] = slider.evaluate(
                "(one, to) => (one.value = to, one.dispatchEvent(new Event('input', "
                "{ bubbles: true })), one.valueAsNumber)",
                low + place * (high - low),
            )
            assert low <= moves[name] <= high
        stresses = f"equity={moves['equity']}", f"{NAME}={moves[NAME] + 0.0005}"
        true = proxyflow("what-if", path, "--stress", *stresses, "--json").json["headline"]
        shown = float(page.locator("#ratio").inner_text().removesuffix("%"))
        assert shown == approx(100 * true["solvency_ratio"], abs=1)
