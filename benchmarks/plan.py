"""The capital plan against calibrating afresh, and a group's risk margin against brute force."""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import run, seconds, target

from proxylib.examples.group.model import value
from proxylib.examples.orsa import carriers
from proxylib.rules import as_published
from proxylib.scenarios import simulate
from proxylib.study import copy_example, load_study

DIVIDEND = 20


def proxyflow(folder, *arguments):
    command = [sys.executable, "-m", "proxyflow.cli", *map(str, arguments), "--json"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode in (0, 3), done.stderr[-2000:]
    return json.loads(done.stdout)


def annuity():
    """On the path, rates fall by 0.5% in each of the first two years."""
    with tempfile.TemporaryDirectory() as folder:
        path = copy_example("orsa", Path(folder))
        text, plans = path.read_text(), {}
        proxyflow(folder, "run", path)
        bare = re.sub(r"(?m)^risks = \{ market.*", "", text)
        for name, own in (("carriers for risks", text), ("volumes alone", bare)):
            path.write_text(own)
            plans[name] = proxyflow(folder, "project", path)["capital_plan"]["paths"]
        for year in (1, 3, 5):
            carriers(year).to_csv(Path(folder, "carriers.csv"))
            aged = text.replace("batch_size", f"settings.years_on = {year}\nbatch_size")
            path.write_text(aged.replace("2025-12-31", f"{2025 + year}-12-31"))
            for route, fall in (("Plan", 0), ("Rates fall", 0.005 * min(year, 2))):
                found = proxyflow(folder, "run", path, "--level", f"rate_level={0.0023 - fall}")
                true = {
                    "own_funds": found["headline"]["own_funds"] - DIVIDEND * year,
                    "scr": found["headline"]["scr"],
                    "risk_margin": found["risk_margin"]["total"],
                }
                true["solvency_ratio"] = true["own_funds"] / true["scr"]
                for name, paths in plans.items():
                    ours = paths[route][year]
                    errors = ", ".join(f"{n} {ours[n] / own - 1:+.2%}" for n, own in true.items())
                    print(
                        f"year {year}, {route}, {name}: {errors} (of {true['solvency_ratio']:.0%})"
                    )
                error = abs(plans["carriers for risks"][route][year]["scr"] / true["scr"] - 1)
                target(f"the SCR's error in year {year}, {route}", error, at_most=0.02)


MARGIN = """
[curve]
rates = { 1 = 0.04, 50 = 0.04 }
ultimate_forward_rate = 0.033
shapes = { gbp_level = "level" }
[rules]
regime = "uk"
[carriers]
file = "carriers.csv"
[risk_margin]
deduct = true
risks = { life = "policies", "life.longevity" = "annuities", operational = "policies" }
"""
YEARS = np.arange(41)
CARRIERS = pd.DataFrame({"policies": 0.85**YEARS, "annuities": (1 - YEARS / 40) ** 1.5})


def brute_force(study, level):
    """The heavy model on a million simulations, each risk's loss run off by its carrier."""
    own, shift = study.settings, level - 0.04
    risks = own.risk_margin.by_carrier(own.drivers, own.firm)
    stresses = pd.concat(simulate(own.drivers, own.dependence, 1_000_000, 99))
    parts = own.firm.own_weights(own.weights)

    def losses(drivers):
        some = stresses * stresses.columns.isin(drivers)
        base, moved = (value(s.assign(gbp_level=shift)) for s in (0 * some[:1], some))
        return {
            n: sum(w * (base[o].iloc[0] - moved[o]) for o, w in ws.items())
            for n, ws in parts.items()
        }

    alone = [losses(risks[name]) for name in CARRIERS]
    together, margin = losses([name for some in risks.values() for name in some]), 0.0
    for node in parts:
        one, other = (own[node].to_numpy() for own in alone)
        # The interaction runs off with the mean of the two carriers, which the product does not do.
        cross = together[node].to_numpy() - one - other
        scrs = [
            np.quantile(a * one + b * other + (a + b) / 2 * cross, 0.995)
            for a, b in CARRIERS.to_numpy()
        ]
        prices = study.liquid.under(as_published("uk")).prices(
            pd.DataFrame({"gbp_level": [shift]}), YEARS + 1.0
        )
        margin += 0.04 * np.sum(np.maximum(0.9**YEARS, 0.25) * scrs * prices)
    return margin


def group():
    with tempfile.TemporaryDirectory() as folder:
        path = copy_example("group", Path(folder))
        CARRIERS.rename_axis("year").to_csv(Path(folder, "carriers.csv"))
        path.write_text(path.read_text() + MARGIN)
        found = proxyflow(folder, "run", path)
        (step,) = [step for step in found["steps"] if step["name"] == "risk-margin"]
        print(f"the risk margin takes {step['seconds']:.0f} s")
        if found["findings"]:
            failed = [n for n, t in found["validation"]["tests"].items() if t["status"] == "fail"]
            accepted = [part for name in failed for part in ("--accept", f"{name}=A benchmark")]
            proxyflow(folder, "sign-off", "latest", "--by", "benchmark", *accepted)
        for level in (0.04, 0.03, 0.05):
            flags = "--level", f"gbp_level={level}", "--no-action"
            took, rolled = seconds(lambda f=flags: proxyflow(folder, "roll-forward", path, *f))
            ours, true = rolled["risk_margin"]["total"], brute_force(load_study(path), level)
            print(f"rates of {level:.0%}: {ours:.1f} against {true:.1f}, in {took:.0f} s")
            target("the risk margin's error", abs(ours / true - 1), at_most=0.02)


if __name__ == "__main__":
    run(annuity, group)
