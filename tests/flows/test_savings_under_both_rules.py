"""The savings example against a calculation that shares only its heavy model and inner paths."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import brentq

from proxylib.study import copy_example, load_study

LIQUID = {1: 0.02, 2: 0.021, 5: 0.023, 10: 0.025, 15: 0.026, 20: 0.0265}
LATER = {25: 0.026, 30: 0.0253, 40: 0.0243, 50: 0.0232}
WEIGHTS = {20: 0.33, 25: 0.12, 30: 0.48, 40: 0.04, 50: 0.03}
YEARS, PATHS = np.arange(1, 61), 400
UP = [70, 70, 64, 59, 55, 52, 49, 47, 44, 42, 39, 37, 35, 34, 33, 31, 30, 29, 27, 26, 20]
DOWN = [75, 65, 56, 50, 46, 42, 39, 36, 33, 31, 30, 29, 28, 28, 27, 28, 28, 28, 29, 29, 20]


def smith_wilson(liquid):
    u, omega = np.array(list(liquid), float), np.log(1.033)

    def price(t, alpha):
        def w(a, b):
            low, high = np.minimum(a, b), np.maximum(a, b)
            return np.exp(-omega * (a + b)) * (
                alpha * low - np.exp(-alpha * high) * np.sinh(alpha * low)
            )

        market = np.array([(1 + r) ** -term for term, r in liquid.items()])
        return np.exp(-omega * t) + w(t, u) @ np.linalg.solve(
            w(u[:, None], u), market - np.exp(-omega * u)
        )

    def gap(alpha):
        return abs(np.log(price(59.999, alpha) / price(60.001, alpha)) / 0.002 - omega) - 1e-4

    alpha = brentq(gap, 0.05, 0.5)
    return np.array([price(t, alpha) ** (-1 / t) - 1 for t in YEARS])


def by_forwards(zero, ufr):
    """`zero` has each whole term's rate to 50 years."""
    y, u = {t: t * np.log(1 + zero[t - 1]) for t in range(1, 51)}, np.log(1 + ufr)
    llfr = sum(
        w * ((y[t] - y[20]) / (t - 20) if t > 20 else (y[20] - y[15]) / 5)
        for t, w in WEIGHTS.items()
    )
    far = [y[20] + h * u + (llfr - u) * (1 - np.exp(-0.11 * h)) / 0.11 for h in YEARS[20:] - 20]
    return np.exp(np.r_[[y[t] for t in YEARS[:20]], far] / YEARS) - 1


def curves(rules, shift, table):
    liquid = {t: r + shift for t, r in (LIQUID | (LATER if rules == "2027" else {})).items()}
    if rules == "2015":
        base = smith_wilson(liquid)
        up, down = (np.interp(YEARS, [*range(1, 21), 90], s) / 100 for s in (UP, DOWN))
        return base, base + np.maximum(base * up, 0.01), base * (1 - down)
    terms = np.array(list(liquid))
    zero = (
        np.exp(np.interp(YEARS[:50], terms, terms * np.log1p(list(liquid.values()))) / YEARS[:50])
        - 1
    )
    s = {name: table[name].to_numpy() / 100 for name in table}
    fallen = by_forwards(zero * (1 - s["s_down"]) - s["b_down"], 0.0315)
    return by_forwards(zero, 0.033), by_forwards(zero * (1 + s["s_up"]) + s["b_up"], 0.0345), fallen


def valued(path, curve, base_curve, **stresses):
    """On a curve that is typed at every year, so that the product extrapolates nothing."""
    typed = ", ".join(f"{t} = {r!r}" for t, r in zip(YEARS, base_curve.tolist(), strict=True))
    text = re.sub(r"(?s)\[curve].*?\[esg]", f"[esg]\ncurve.rates = {{ {typed} }}", path.read_text())
    shape = ", ".join(
        f"{t} = {r!r}" for t, r in zip(YEARS, (curve - base_curve).tolist(), strict=True)
    )
    text = text.replace("= 0.08 }", f"= 0.08, shapes.rate = {{ {shape} }} }}")
    (plain := path.with_name("plain.toml")).write_text(
        text.partition("[standard_formula]")[0].partition("[indicators]")[0]
    )
    model = load_study(plain).valuers_for("", PATHS)[0].model
    return model(pd.DataFrame([{"rate": 1.0, **stresses}])).results.iloc[0]


def combined(charges, correlations):
    total = sum(charge**2 for charge in charges.values())
    return np.sqrt(
        total + sum(2 * rho * charges[a] * charges[b] for (a, b), rho in correlations.items())
    )


def life(c):
    pairs = {("mortality", "expense"): 0.25, ("lapse", "expense"): 0.5}
    return combined({"mortality": 4, "expense": 10, "lapse": c["lapse"]}, pairs)


def bscr(c, a, spread):
    equity = combined({1: c["equity_1"], 2: c["equity_2"]}, {(1, 2): 0.75})
    parts = {"i": c["interest"], "e": equity, "p": 8, "s": c["spread"], "c": 4}
    pairs = {"ie": a, "ip": a, "is": spread, "ep": 0.75, "es": 0.75, "ps": 0.5}
    return combined(
        {"m": combined(parts, pairs), "d": 8, "l": life(c)}, dict.fromkeys(["md", "ml", "dl"], 0.25)
    )


def plain_figures(path, rules, shift, table, mean):
    base, up, down = curves(rules, shift, table)
    limit = 0.1 if rules == "2015" else 0.13
    adjustment = np.clip(0.5 * (100 / mean - 1 - 0.08), -limit, limit)
    shocks = {
        "interest": [(up, {}), (down, {})],
        "equity_1": [(base, {"equity_1_fall": 0.39 + adjustment})],
        "equity_2": [(base, {"equity_2_fall": 0.49 + adjustment})],
        "spread": [(base, {"corporate_fall": 0.07 + 2 * 0.007})],
        "lapse": [
            (base, {"lapse_shock": 0.5}),
            (base, {"lapse_shock": -0.5}),
            (base, {"mass_lapse": 0.4}),
        ],
    }
    central, net, gross, ways = valued(path, base, base, inner_seed=0), {}, {}, {}
    for name, rivals in shocks.items():
        falls = [central - valued(path, curve, base, inner_seed=0, **own) for curve, own in rivals]
        ways[name] = np.argmax([fall["own_funds"] for fall in falls])
        net[name] = max((worst := falls[ways[name]])["own_funds"], 0)
        gross[name] = max(worst["own_funds"] + worst["discretionary"], 0)
    a = 0.5 * ways["interest"]
    pair = a, a / 2 if rules == "2027" else a
    return base, net, gross, pair


def plain_ratio(parts, rules, sheet):
    base, net, gross, pair = parts
    basic, benefits = bscr(gross, *pair), sheet["discretionary"]
    operational = max(0.04 * 60, 0.0045 * sheet["best_estimate"])
    loss = basic - min(basic - bscr(net, *pair), benefits) + min(operational, 0.3 * basic)
    whole, left = (combined({"d": 8, "l": life(c)}, {"dl": 0.25}) for c in (gross, net))
    unhedged = whole - min(whole - left, benefits) + min(operational, 0.3 * whole)
    cost, decay, floor = (0.06, 1, 0) if rules == "2015" else (0.0475, 0.96, 0.5)
    margin = cost * sum(
        max(decay**t, floor) * unhedged * round(1000 * 0.9**t, 1) / 1000 / (1 + base[t]) ** (t + 1)
        for t in range(31)
    )
    tax = 0.25 * (sheet["own_funds"] - margin - (70 + 20 - 3))
    scr = loss - np.clip(1 + tax, 0, 0.25 * loss)
    return sheet["own_funds"] - margin - tax - 20 + min(20, scr / 2), scr, margin


# As it is bundled; and with lower rates and dearer equities, so that every cause has an effect.
@pytest.mark.parametrize(("shift", "mean"), [(0, None), (-0.015, 70)])
@pytest.mark.slow
def test_both_regimes_against_a_plain_calculation(flow, proxyflow, here, real_data, shift, mean):
    path = copy_example("savings", here)
    text = (
        path.read_text()
        .replace("= 10_000", f"= {PATHS}")
        .replace("inner = 12", "inner = 12\nbase_inner = 2000")
    )
    rates = ", ".join(f"{t} = {r + shift}" for t, r in (LIQUID | LATER).items())
    text = re.sub(r"rates = \{ 1 = .*", f"rates = {{ {rates} }}", text)
    path.write_text(
        text.replace(
            '{ driver = "equity" }',
            f'{{ driver = "equity", mean = {mean} }}' if mean else '{ driver = "equity" }',
        )
    )
    if mean is None:
        prices = pd.read_csv("synthetic-markets.csv", index_col=0)["2023-01-01":"2025-12-31"]
        mean = 100 * (prices / prices.iloc[-1])[["large caps", "small caps"]].mean() @ [0.7, 0.3]
    run = flow("compare-rules", path).json
    found, table = (
        run["standard_formula"],
        pd.read_csv(real_data / "curves/interest-shocks-2027.csv"),
    )
    for place, (rules, key, step) in enumerate([("2015", "old", "old"), ("2027", "new", "curve")]):
        sheet = proxyflow("export", "latest", f"formula-{step}-base-results", "--json").json
        sheet = dict(zip(sheet["columns"], sheet["rows"][0], strict=True))
        parts = plain_figures(path, rules, shift, table, mean)
        check = valued(path, parts[0], parts[0], inner_seed=0)
        assert sheet["own_funds"] == approx(
            check["own_funds"], abs=4 * check["own_funds_standard_error"]
        )
        ours = found[key]["own_funds"], found[key]["scr"], found["risk_margins"][place]
        assert ours == approx(plain_ratio(parts, rules, sheet), rel=1e-5)
    changes = {one["cause"]: one["solvency_ratio"] for one in found["changes"]}
    assert sum(changes.values()) == approx(
        found["new"]["solvency_ratio"] - found["old"]["solvency_ratio"]
    )
    if shift:
        assert np.sign(list(changes.values())[1:]).tolist() == [-1, 1, -1, 1]
    assert "One part of the rules at a time" in Path(run["report"]).read_text()
