"""The tutorial as it is written, on fewer simulations and sliders, against brute force."""

import io
import re
import runpy
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

COUNT = 100_000
FLOWS = ("run", "roll-forward")


def follow(page, flow, proxyflow, monkeypatch):
    """Each command's answers, in order."""
    answers = {}
    for language, text in re.findall(r"(?s)```(\w+)\n(.*?)```", page):
        if language == "toml":
            Path("study.toml").write_text(Path("study.toml").read_text("utf-8") + text, "utf-8")
        for old, new in re.findall(r"(?m)^-(.*)\n\+(.*)", text) if language == "diff" else ():
            model = Path("model.py").read_text()
            assert old in model
            Path("model.py").write_text(model.replace(old, new))
        for program, name, *rest in map(shlex.split, text.splitlines() * (language == "sh")):
            if program == "cd":
                monkeypatch.chdir(name)
                study = Path("study.toml").read_text("utf-8")
                study = re.sub("sliders = .*", 'sliders = ["equity_uk"]', study)
                Path("study.toml").write_text(study.replace("1_000_000", str(COUNT)), "utf-8")
                continue
            rest = [answers["run"][0]["run_id"] if word == "SEPTEMBER" else word for word in rest]
            if name == "sign-off":
                tests = answers["run"][-1]["validation"]["tests"].items()
                rest = rest[: rest.index("--accept")]
                rest += [f"--accept={n}=read" for n, one in tests if one["status"] == "fail"]
            if name in FLOWS:
                answer = flow(name, *rest, code=(0, 3))
            else:
                answer = proxyflow(name, *rest, "--json")
            answers.setdefault(name, []).append(answer.json)
            if name == "run":
                stresses = io.StringIO(proxyflow("export", "latest", "simulations").out)
                answers[name][-1] |= {"simulations": pd.read_csv(stresses, index_col=0)}
                answers[name][-1] |= {"value": runpy.run_path("model.py")["value"]}
    return answers


def losses(value, stresses, december, tax):
    """The group's and uk_life's."""

    def sheets(s):
        if december:
            equity = 7800 / 8200 * (1 + s.equity_uk) - 1
            s = s.assign(equity_uk=equity, gbp_level=s.gbp_level + 0.002)
            s = s.assign(gbp_spread_a=s.gbp_spread_a + 0.001)
        v = value(s)
        uk = v.filter(like="uk_").sum(axis=1) - 2 * v.uk_annuities
        eu, rest = v.eu_assets + v.eu_protection - v.eu_savings, v.re_assets - v.re_claims
        return pd.concat([uk, v.wp_estate - v.wp_guarantees, eu, rest + v.holding], axis=1)

    uk, fund, eu, rest = (
        own for _, own in (sheets(0 * stresses[:1]).iloc[0] - sheets(stresses)).items()
    )
    uk = uk + fund.clip(lower=0)
    uk, eu = uk - tax * (0.25 * uk).clip(upper=300), eu - tax * (0.3 * eu).clip(upper=250)
    return uk + eu + rest, uk


def var(own):
    return own.nlargest(COUNT // 200).iloc[-1]


@pytest.mark.slow
def test_a_quarter(flow, proxyflow, root, monkeypatch):
    page = (root / "docs/quarter.md").read_text("utf-8")
    answers = follow(page, flow, proxyflow, monkeypatch)
    (old, new), (change,) = answers["run"], answers["explain"]
    assert list(old["entities"]) == ["uk_life", "with_profits", "eu_life", "reinsurer"]
    assert old["heavy_runs"] <= 500
    assert old["validation"]["tests"]["scr_misestimation"]["status"] != "fail"

    path = [(old, old, False), (old, old, True), (new, old, True), (new, new, True)]
    true = [var(losses(m["value"], s["simulations"], moved, 1)[0]) for m, s, moved in path]
    assert [run["headline"]["scr"] for run in (old, new)] == approx(true[::3], rel=0.01)
    steps = np.diff(true)
    found = [one["scr"] for one in change["changes"]]
    assert found[:3] == approx(steps, abs=0.01 * true[0])
    assert found[3:6] == [0, 0, 0]
    _, logged = answers["change-log"][0]["log"]
    assert logged["size"] == approx(np.abs(steps[1:]).sum() / true[0], abs=0.01)

    stresses = new["simulations"]
    rows = {"R0060": ["rates"], "R0110": ["equity"], "R0130": ["property"], "R0180": ["spread"]}
    rows = {("S.26.09", row, "C0020", "C0080"): risks for row, risks in rows.items()}
    rows["S.26.09", "R0160", "C0020", "C0080"] = ["spread", "migration"]
    for row, risk in {"R0010": "mortality", "R0060": "longevity", "R0160": "lapse"}.items():
        rows["S.26.14", row, "C0070", "C0090"] = [risk]
    for place, filed in enumerate(answers["templates"]):
        cells, scr = filed["cells"], var(losses(new["value"], stresses, True, 1)[place])
        assert cells["S.25.05"]["R0200"]["C0100"] == approx(scr, rel=0.01)
        for (sheet, row, tail, deviation), risks in rows.items():
            moving = [filed["risks"][name] in risks for name in stresses.columns]
            own = losses(new["value"], stresses * moving, True, 0)[place]
            ours = cells[sheet][row][tail], cells[sheet][row][deviation]
            assert ours == approx((var(own), own.std()), abs=0.01 * scr), (sheet, row)
