"""A firm of 150 drivers: ten that all share, and ten in each of fourteen countries."""

import numpy as np
import pandas as pd

_COUNTRIES = range(1, 15)
_WORLD = [
    "equity",
    "rates",
    "spread",
    "volatility",
    "oil",
    "dollar",
    "tech",
    "banks",
    "gold",
    "cpi",
]
_LOCAL = ["equity", "rates", "spread", "property", "fx", "lapse", "mass", "lives", "costs", "cat"]
_LOADINGS = {"equity": -0.75, "spread": 0.7, "volatility": 0.6, "property": -0.5, "mass": 0.3}
_SHAPES = {
    "spread": {"name": "lognorm", "s": 0.5, "loc": -2, "scale": 2},
    "mass": {"name": "beta", "a": 0.5, "b": 12},
    "cat": {"name": "lomax", "c": 2.5},
}


def _risk(kind, category):
    shape = _SHAPES.get(kind, {"name": "t", "df": 6, "scale": 0.8})
    return (
        category,
        shape,
        (_LOADINGS.get(kind, 0), 0.7 * (kind == "rates"), 0.5 * (kind == "lives")),
    )


RISKS = {kind: _risk(kind, "market") for kind in _WORLD} | {
    f"{kind}_{n}": _risk(kind, "market" if place < 5 else "life")
    for n in _COUNTRIES
    for place, kind in enumerate(_LOCAL)
}
COPULA = 'copula = "t"\ndf = 7'
STUDY = "[outputs]\n" + "".join(f"{o}_{n} = 1\n" for n in _COUNTRIES for o in ("savings", "risk"))
for _name, _own in (("north", range(1, 6)), ("south", range(6, 11)), ("east", range(11, 15))):
    _outputs = [f"{o}_{n}" for n in _own for o in ("savings", "risk")]
    STUDY += f"[entities.{_name}]\noutputs = {_outputs}\ntax = {{ rate = 0.25, limit = 150 }}\n"


def value(scenarios):
    outputs = {}
    for n in _COUNTRIES:
        s = {kind: scenarios[f"{kind}_{n}"] for kind in _LOCAL}
        world, size = scenarios[_WORLD[n % 10]], 2000 / (2 + n)
        risky = np.exp(0.12 * s["equity"] + 0.05 * s["property"] + 0.05 * world)
        assets = 3 * risky + 7 * np.exp(-0.04 * s["rates"] - 0.015 * s["spread"])
        owed = 9 * np.exp(-0.045 * s["rates"])
        shared = 0.7 * np.maximum(assets - owed - 0.4, 0)
        money = size * np.exp(0.06 * s["fx"])
        outputs[f"savings_{n}"] = money * (assets - owed - shared)
        claims = 0.05 * s["lives"] + 0.02 * s["cat"] - 0.015 * np.clip(s["cat"] - 3, 0, 10)
        profit = (1 - s["mass"]) * np.exp(-0.06 * s["lapse"]) * (0.9 - claims)
        outputs[f"risk_{n}"] = money * (profit - 0.3 * np.exp(0.07 * s["costs"]))
    return pd.DataFrame(outputs, index=scenarios.index)
