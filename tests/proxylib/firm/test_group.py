"""The example group against a brute force that shares no code with the product's."""

import importlib
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from proxylib import capital
from proxylib.domain import Domain
from proxylib.examples import copy_example
from proxylib.firm import GROUP, Books
from proxylib.fitting import Proxy
from proxylib.headline import Best, headlines
from proxylib.scenarios import simulate
from proxylib.study import load_study

value = importlib.import_module("proxylib.examples.group.model").value
COUNT, RANK = 20_000, 100


@dataclass(frozen=True, eq=False)
class ExactProxy(Proxy):
    every: tuple = ()

    def predict(self, scenarios):
        return value(scenarios.reindex(columns=list(self.every), fill_value=0.0))

    def only(self, drivers):
        return self


@pytest.fixture(scope="module")
def group(tmp_path_factory):
    study = load_study(copy_example("group", tmp_path_factory.mktemp("group")))
    own = study.settings
    (sample,) = simulate(own.drivers, own.dependence, COUNT, own.seed)
    functions = dict.fromkeys(
        own.weights, SimpleNamespace(depends_on=lambda _: True, is_slow=False)
    )
    proxy = ExactProxy(study.domain, functions, own.weights, study.domain.drivers)
    return study, sample, proxy, Books.of(own.firm, own.weights, proxy.at_base())


def sheets(stresses):
    v = value(stresses)
    uk = v.uk_bonds + v.uk_mortgages + v.uk_reinsurance + v.uk_hedge + v.uk_unit_linked
    return pd.DataFrame(
        {
            "uk": uk - v.uk_annuities,
            "wp": v.wp_estate - v.wp_guarantees,
            "eu": v.eu_assets + v.eu_protection - v.eu_savings,
            "re": v.re_assets - v.re_claims,
            "top": v.holding,
        }
    )


def brute_force(stresses, tax=1):
    own = sheets(0 * stresses[:1]).iloc[0] - sheets(stresses)
    uk = own.uk + own.wp.clip(lower=0)
    uk, eu = uk - tax * (0.25 * uk).clip(upper=300), own.eu - tax * (0.3 * own.eu).clip(upper=250)
    return pd.DataFrame(
        {GROUP: uk + eu + own.re + own.top, "uk_life": uk, "with_profits": own.wp, "eu_life": eu}
    ).assign(reinsurer=own.re)


def scr(losses):
    return losses.nlargest(RANK).iloc[-1]


def test_it_is_as_hard_as_a_real_firm(group):
    study, sample, _, _ = group
    some, kinds = sample[:2000], {d.distribution.name for d in study.settings.drivers.values()}
    counts = sum((value(some.assign(**{n: 0.0})) != value(some)).any() for n in some.columns)
    assert (sample.shape[1], len(counts), counts.min(), counts.max()) == (42, 14, 4, 10)
    assert kinds == {"t", "lognorm", "pareto", "beta", "bernoulli"}
    assert not list(study.doubts())


@pytest.mark.parametrize("factor", [1, 1.1])
def test_each_entity(group, factor):
    """A factor stands for a proxy whose losses are all too small, and a correction for that."""
    _, sample, proxy, books = group
    losses, true = capital.simulated_losses(proxy, [sample], books), brute_force(sample)
    losses[losses.filter(like="own:").columns] /= factor
    losses["loss"] = books.firm.losses(capital.own_losses(losses))[GROUP]
    figures = capital.capital_of(losses, books, 0.995)
    scrs = figures.scrs if factor == 1 else true.apply(scr).to_dict()
    best = headlines(books.firm, books.opening, {n: Best(one, "") for n, one in scrs.items()})
    found = capital.standings(books, [sample], losses, figures, best).by_node()
    for node, one in found.items():
        before_tax = scr(brute_force(sample, tax=0)[node])
        assert (one.scr, one.scr_before_tax) == approx((scr(true[node]), before_tax), rel=1e-9)
    assert sum(one.own_contribution for one in found.values()) == approx(found[GROUP].scr)
    if factor == 1:
        base, own = sheets(0 * sample[:1]).iloc[0], true.apply(scr)
        uk = base.uk + min(base.wp, own.with_profits)
        total = uk + base.eu + base.re + base.top
        assert {node: one.eligible_own_funds for node, one in found.items()} == approx(
            {
                GROUP: total + 300 + min(950, own[GROUP] / 2),
                "uk_life": uk + 300 + min(600, own.uk_life / 2),
                "with_profits": base.wp,
                "eu_life": base.eu + min(350, own.eu_life / 2),
                "reinsurer": base.re,
            }
        )
        window = true.loc[true[GROUP].nlargest(RANK + 5).index[-11:]].mean()
        for node in ("uk_life", "eu_life", "reinsurer"):
            assert found[node].contribution == approx(window[node], rel=0.005)
            assert found[node].biting == sample.loc[true[node].nlargest(RANK).index[-1]].to_dict()


def test_each_category(group):
    _, sample, proxy, books = group
    losses = capital.simulated_losses(proxy, [sample], books)["loss"]
    found = capital.allocate(proxy, [sample], losses, 0.995, "order", scr(losses), books=books)
    categories = found.categories
    for path, one in categories.items():
        alone = brute_force(sample * sample.columns.isin(one.drivers), tax=0)[GROUP]
        assert one.standalone == approx(scr(alone), rel=1e-9)
        if below := [c for other, c in categories.items() if other.rpartition(".")[0] == path]:
            assert one.contribution == approx(sum(c.contribution for c in below))
            assert one.diversification == approx(sum(c.standalone for c in below) - scr(alone))
    assert sum(c.contribution for p, c in categories.items() if "." not in p) == approx(scr(losses))
    # Only the holding company has this loss, and nothing relieves it.
    window = sample.loc[losses.nlargest(RANK + 5).index[-11:], "operational_loss"]
    assert categories["operational"].contribution == approx(window.mean(), rel=0.01)
    assert categories["operational"].contribution_standard_error == approx(window.sem())


@pytest.mark.parametrize("claimed", [1.0, 0.3])
def test_exact_scrs_go_through_tax_and_fences(group, claimed):
    """Bounds that claim less than the proxy's error are widened, each entity's by itself."""
    study, sample, proxy, books = group
    wide = Domain(study.domain.drivers, *(tuple(end) for end in (sample.min(), sample.max())))
    exact = books.own_losses(value(sample))

    class Rough(ExactProxy):
        def predict(self, scenarios):
            errors = np.sin(np.outer(1e5 * scenarios["gbp_slope"], np.arange(1, 15)))
            return super().predict(scenarios) + errors

    rough = Rough(wide, proxy.functions, proxy.weights, proxy.every)
    sizes = {n: claimed * len(own) for n, own in books.firm.own_weights(proxy.weights).items()}
    bounds = {n: lambda at, size=size: (-size, size) for n, size in sizes.items()}
    table = capital.bounded_losses(rough, bounds, [sample], books)
    valued = pd.DataFrame({f"exact:{n}": own for n, own in exact.items()}, sample.index)
    settings = capital.CapitalSettings(simulations=COUNT, exact=True)
    held, rounds = table.join(valued)[:100], []
    search = capital.Search(table, held, rounds, settings, books.firm)
    while len(targets := search.targets(single=False)):
        rounds = [*rounds, valued.loc[targets]]
        search = capital.Search(table, held, rounds, settings, books.firm)
    found, true = search.result(has_inner_noise=False), brute_force(sample).apply(scr)
    assert {GROUP: found.bounds, **found.entities} == {n: approx((s, s)) for n, s in true.items()}
    assert found.biting == {
        n: own.nlargest(RANK).index[-1] for n, own in brute_force(sample).items()
    }
    assert found.heavy_runs < 300 and bool(found.breaches) == (claimed < 1)
    assert found.expected_runs[0] <= found.heavy_runs <= found.expected_runs[1]
