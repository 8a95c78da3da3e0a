"""Screened tails, beside valuing every simulation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from proxylib.capital import (
    Case,
    Measure,
    Screen,
    Variations,
    capital_of,
    simulated_losses,
    tail_depth,
)
from proxylib.firm import Books, Firm
from proxylib.fitting import FitSettings, ProxyFunction, fit
from proxylib.monitoring import Move
from proxylib.scenarios import in_blocks

COUNT, WEIGHTS = 300_000, {"put": -1.0, "layer": -1.0, "bump": 1.0}
FIRM = Firm(
    entities={
        "life": {"outputs": ["put"], "tax": {"rate": 0.25, "limit": 1}},
        "fund": {"outputs": ["bump"], "parent": "life", "ring_fenced": True},
        "re": {"outputs": ["layer"]},
    }
)


def heavy(s):
    """A kink, a layer, and a pocket of loss that no low polynomial can show."""
    deaths = s.c + 0.2 * s.d
    return pd.DataFrame(
        {
            "put": 3 * np.maximum(-1 - s.a - 0.5 * s.b, 0),
            "layer": deaths - np.clip(deaths - 2, 0, 4),
            "bump": s.d - 7 * np.exp(-((s.a - 1.5) ** 2 + (s.b - 1.5) ** 2) / 0.15),
        }
    )


@pytest.fixture(scope="module")
def stresses():
    generator = np.random.default_rng(5)
    table = pd.DataFrame(generator.standard_t(4, (COUNT, 4)), columns=list("abcd"))
    return table.assign(c=generator.pareto(2.5, COUNT))


@pytest.fixture(scope="module")
def proxy(stresses):
    runs = pd.concat([stresses[:100], 1.5 * stresses[100:160], 0.3 * stresses[160:200] + 1.4])
    return fit(runs, heavy(runs), FitSettings(method="gaussian-process"), weights=WEIGHTS)


@pytest.mark.parametrize(("order", "room"), [(None, 1e9), (None, 0), ("a", 0), ("c", 0)])
def test_every_figure_of_the_tail_is_that_of_valuing_all(proxy, stresses, order, room, monkeypatch):
    monkeypatch.setattr("proxylib.capital._screen._BYTES", room)
    blocks = list(in_blocks(stresses.sort_values(order) if order else stresses))
    books = Books.of(FIRM, WEIGHTS, proxy.at_base())
    whole, screened = (
        capital_of(simulated_losses(proxy, blocks, books, depth), books, 0.995)
        for depth in (0, tail_depth(0.995, COUNT))
    )
    assert screened.scrs == pytest.approx(whole.scrs, rel=1e-9)
    assert screened.pooled == pytest.approx(whole.pooled, rel=1e-9)
    assert screened.estimates["tvar"] == pytest.approx(whole.estimates["tvar"], rel=1e-9)
    assert screened.outside_in_tail == whole.outside_in_tail
    assert whole.estimated == 0 and screened.estimated > COUNT / 3
    assert [level for level, *_ in screened.percentiles] == [0.995, 0.999]


def test_a_move_values_again_only_the_outputs_that_it_touches(proxy, stresses, monkeypatch):
    quick = fit(
        stresses[:99], heavy(stresses[:99]), FitSettings(method="adaptive"), weights=WEIGHTS
    )
    steady = replace(proxy.functions["layer"].only(np.array([2]), np.zeros(4)), method="steady")
    proxy = quick.with_function("layer", steady.among(np.array([2]), 4))
    books, valued, completed = (
        Books.of(Firm(), WEIGHTS, proxy.at_base()),
        [],
        ProxyFunction.completed,
    )

    def counted(function, values, points):
        valued.append(len(points) * (function.method == "steady"))
        return completed(function, values, points)

    rolled = Move({"a": -0.01}, {"a": 1.0}).rolled(proxy)
    wanted = np.sort(books.loss(rolled.predict(stresses)))[-1500:]
    monkeypatch.setattr(ProxyFunction, "completed", counted)
    cases = [Case(one, books, [Measure.at(books.firm)]) for one in (proxy, rolled)]
    found = Screen(cases, 1500).losses(stresses)
    next(found)
    first = sum(valued)
    assert np.sort(next(found).own[""])[-1500:] == pytest.approx(wanted, rel=1e-9)
    assert sum(valued) - first < first / 10 < COUNT / 50


def test_each_variation_has_the_tail_of_valuing_it_all(proxy, stresses):
    books, base = Books.of(FIRM, WEIGHTS, proxy.at_base()), stresses[:60_000]
    varied = Variations(Case(proxy, books, [Measure.at(FIRM)]), 400, base)
    for block in (base.assign(c=3 * base.c), base, base.assign(a=0.0), base.assign(d=-base.d)):
        whole = np.sort(books.loss(proxy.predict(block)))
        assert np.sort(varied.of(block))[-400:] == pytest.approx(whole[-400:], rel=1e-8)
