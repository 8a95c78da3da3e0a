"""From the shocks' losses to own funds, the SCR and the MCR. Articles are Regulation 2015/35's.

Each array has a value for each row of `values`, which are the proxies' or the heavy model's.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.firm import GROUP, Books, Funds, Tiers, run_off
from proxylib.monitoring.standard_formula._aggregation import Biting, Charges, Tree, biting
from proxylib.monitoring.standard_formula._formula import Formula
from proxylib.monitoring.standard_formula._settings import Figure, Frozen, Given
from proxylib.monitoring.standard_formula._shocks import CUT, LOSS, column_of
from proxylib.rules import Regime

Figures = dict[str, FloatArray]


class Pool(NamedTuple):
    """Business within which risks diversify."""

    gross: Biting
    net: Biting
    benefits: FloatArray
    # Article 204's charge before its cap; and the part that has no cap.
    operational: tuple[FloatArray, FloatArray]


@dataclass(frozen=True, eq=False)
class Solvency:
    formula: Formula
    regime: Regime
    values: pd.DataFrame
    # From the study's base.
    stresses: pd.DataFrame
    # Each output on the study's date, to which the frozen charges belong.
    volumes: Mapping[str, float]

    def figures(self) -> dict[str, Figures]:
        """By node."""
        firm, settings = self.formula.firm, self.formula.settings
        found: dict[str, Figures] = {}
        for node in reversed(firm.nodes()):
            found[node] = own = self._before_tax(node)
            own["tax_adjustment"] = self._relief(node, found)
            if self.formula.carried:
                own["risk_margin"] = self._sum(self.margins[one] for one in firm.nodes(node))
        net_assets = Books(firm, self.formula.weights, {}).own_funds(self.values)
        is_deducted = self.formula.carried and self.formula.margin and self.formula.margin.deduct
        margins = self.margins if is_deducted else {}
        if not firm.entities:
            found[GROUP] |= self._taxed(net_assets[GROUP] - margins.get(GROUP, 0), found[GROUP])
            found[GROUP]["net_assets"] = net_assets[GROUP]
        scrs = {node: own["before_tax"] - own["tax_adjustment"] for node, own in found.items()}
        if firm.entities:
            funds = firm.funds(net_assets, scrs, margins)
        else:
            tiers = self._tiers(found[GROUP]["vif"], found[GROUP]["deferred_tax"])
            eligible = tiers.eligible(scrs[GROUP]) if settings.limit_tiers else tiers
            funds = {GROUP: Funds(tiers, eligible)}
        return {
            node: {"own_funds": self._sum(funds[node].eligible), "scr": scrs[node]}
            | found[node]
            | {name: self._sum([tier]) for name, tier in funds[node].eligible._asdict().items()}
            | {"ineligible": self._sum(funds[node].available) - funds[node].total}
            | self._mcr(node, scrs[node], funds[node].available)
            for node in firm.nodes()
        }

    @cached_property
    def _tree(self) -> Tree:
        return self.formula.tree(self.regime)

    def _sum(self, amounts: Iterable[FloatArray | float]) -> FloatArray:
        return np.asarray(sum(amounts, np.zeros(len(self.values))))

    def _figure(self, figure: Figure | None) -> FloatArray:
        return self._sum(
            [self.values[figure].to_numpy() if isinstance(figure, str) else figure or 0]
        )

    def _given(self, nodes: Iterable[str]) -> list[Given]:
        return [one for node in nodes if (one := self.formula.settings.given.get(node))]

    def losses(self, nodes: list[str]) -> tuple[Figures, Figures]:
        """Of these nodes' own business: gross and net of any cut in discretionary benefits."""
        entities, names = self.formula.firm.entities, self.formula.settings.names

        def column(kind: str, shock: str, some: Iterable[str]) -> FloatArray:
            keys = [column_of(kind, shock, node) for node in some]
            return self._sum(self.values[key].to_numpy() for key in keys if key in self.values)

        others = [name for name in entities if name not in nodes] if GROUP in nodes else []
        own = [GROUP] if GROUP in nodes else nodes
        net = {name: column(LOSS, name, own) - column(LOSS, name, others) for name in names}
        gross = {name: net[name] + column(CUT, name, nodes) for name in names}
        for name, frozen in (pair for one in self._given(nodes) for pair in one.frozen.items()):
            growth, left = self._growth(frozen), frozen.amount if frozen.net is None else frozen.net
            gross[name] = gross.get(name, 0.0) + frozen.amount * growth
            net[name] = net.get(name, 0.0) + left * growth
        return gross, net

    def _growth(self, frozen: Frozen) -> FloatArray:
        if frozen.volume is None:
            return np.ones(len(self.values))
        if (driver := self.formula.drivers.get(frozen.volume)) is None:
            return self.values[frozen.volume].to_numpy() / self.volumes[frozen.volume]
        stress = self.stresses[frozen.volume].to_numpy()
        return 1 + stress / (1.0 if driver.stress == "relative" else driver.base or 1.0)

    def _pool(self, nodes: list[str], deciding: Charges | None = None) -> Pool:
        (gross, net), rule = self.losses(nodes), self.regime.operational
        given = [one.operational for one in self._given(nodes) if one.operational]
        now, before, provisions, expenses = (
            self._sum(map(self._figure, figures))
            for figures in (
                [one.premiums for one in given],
                [
                    one.premiums if one.previous_premiums is None else one.previous_premiums
                    for one in given
                ],
                [one.provisions for one in given],
                [one.unit_linked_expenses for one in given],
            )
        )
        by_premiums = rule.premiums * (now + np.maximum(now - rule.growth * before, 0))
        capped = np.maximum(by_premiums, rule.provisions * np.maximum(provisions, 0))
        added = rule.unit_linked_expenses * expenses + net.get("operational", 0.0)
        benefits = self._sum(self._figure(g.discretionary_benefits) for g in self._given(nodes))
        deciding = deciding or net
        return Pool(biting(gross, deciding), biting(net, deciding), benefits, (capped, added))

    def _charged(self, pool: Pool) -> Figures:
        gross, net = self._tree.aggregate(pool.gross), self._tree.aggregate(pool.net)
        absorbed = np.maximum(np.minimum(gross["bscr"] - net["bscr"], pool.benefits), 0)
        capped, added = pool.operational
        operational = np.minimum(capped, self.regime.operational.cap * gross["bscr"]) + added
        charges = gross | {"operational": operational}
        return {f"scr_{name}": charge for name, charge in charges.items()} | {
            "net_bscr": net["bscr"],
            "provisions_adjustment": absorbed,
            "before_tax": gross["bscr"] - absorbed + operational,
        }

    def pools(self, top: str) -> list[list[str]]:
        """The remaining part, and then each ring-fenced fund."""
        firm = self.formula.firm
        pools = [[top]]
        for child in firm.children(top):
            first, *fenced = self.pools(child)
            pools += [first] * firm.entities[child].ring_fenced + fenced
            pools[0] += first * (not firm.entities[child].ring_fenced)
        return pools

    def _before_tax(self, node: str) -> Figures:
        """Article 217: ring-fenced funds' SCRs are added, with no diversification."""
        deciding = self.losses(self.formula.firm.nodes(node))[1]
        pools = [self._pool(nodes, deciding) for nodes in self.pools(node)]
        every = [self._charged(pool) for pool in pools]
        order = [f"scr_{name}" for name in self._tree.upwards("bscr")]
        names = [name for name in order if any(name in one for one in every)]
        names += [name for one in every for name in one]
        found = {name: self._sum(one.get(name, 0.0) for one in every) for name in names}
        found["is_up"] = self._sum([pools[0].net.is_up.astype(np.float64)])
        if self.formula.firm.entities:
            found["ring_fenced"] = self._sum(one["before_tax"] for one in every[1:])
        return found

    def _relief(self, node: str, found: Mapping[str, Figures]) -> FloatArray:
        """Article 207. Its entities' relief falls in step with their diversification in it."""
        firm, loss = self.formula.firm, found[node]["before_tax"]
        children = [found[child] for child in firm.children(node)]
        apart = self._sum(one["before_tax"] for one in children)
        theirs = self._sum(one["tax_adjustment"] for one in children)
        left = loss - theirs * np.minimum(loss / np.where(apart > 0, apart, 1), 1)
        return loss - (tax.after(left) if (tax := firm.entity(node).tax) else left)

    def _taxed(self, net_assets: FloatArray, own: Figures) -> Figures:
        """One balance sheet (Vedani and Ramaharobandro, section 4.1.5)."""
        settings, rate = self.formula.settings, self.formula.settings.tax_rate or 0.0
        in_force = net_assets - settings.fixed_funds
        adjustment = settings.new_business_recovery + rate * in_force
        # Article 207: no more than the tax on the loss itself, and never an addition.
        lawful = np.clip(adjustment, 0, rate * own["before_tax"])
        if settings.limit_adjustment:
            adjustment = lawful
        return {
            "vif": in_force,
            "deferred_tax": rate * in_force,
            "tax_adjustment": adjustment,
            "tax_beyond_limit": adjustment - lawful,
        }

    def _tiers(self, in_force: FloatArray, deferred_tax: FloatArray) -> Tiers:
        """A net deferred tax asset is Tier 3 (Article 76), and subordinated debt Tier 2."""
        settings, asset = self.formula.settings, np.maximum(-deferred_tax, 0)
        funds, debt = settings.fixed_funds + in_force - deferred_tax, settings.subordinated_debt
        items = Tiers(0.0, **settings.capital_items.model_dump())
        return Tiers(funds - asset - debt, 0.0, debt, asset).plus(items)

    def _mcr(self, node: str, scr: FloatArray, available: Tiers) -> Figures:
        """Articles 248 and 251, and 82 on what may cover it."""
        rule, given = self.regime.mcr, self._given(self.formula.firm.nodes(node))
        if not any(one.mcr for one in given):
            return {}
        linear = self._sum([])
        for one in given:
            if mcr := one.mcr:
                benefits = self._figure(one.discretionary_benefits)
                amounts = {
                    "guaranteed": self._figure(mcr.with_profits) - benefits,
                    "discretionary": benefits,
                } | {
                    n: self._figure(getattr(mcr, n))
                    for n in ("unit_linked", "other", "capital_at_risk")
                }
                linear += self._sum(getattr(rule, n) * np.maximum(a, 0) for n, a in amounts.items())
        floor, (low, high) = sum(one.mcr.floor for one in given if one.mcr), rule.corridor
        found = np.maximum(np.clip(linear, low * scr, high * scr), floor)
        first, kept, *_ = available.eligible(0.0)
        second = available.tier_two + available.restricted_tier_one - kept
        funds = first + kept + np.minimum(second, rule.tier_two * found)
        return {"mcr_linear": linear, "mcr": found, "mcr_own_funds": self._sum([funds])}

    @cached_property
    def future_scrs(self) -> Figures:
        """Of each node's own risks that cannot be hedged, by row and year (Articles 38 and 58)."""
        carried, carriers = self.formula.carried, self.formula.carriers
        assert carriers is not None
        table = run_off(carriers, carried.values(), "risk_margin.modules")
        shares = dict(zip(carried, table.T, strict=True))
        blank = np.zeros((len(self.values), len(table)))

        def run(found: Biting) -> Biting:
            kept = [name for name in found.charges if name in shares]
            return Biting({n: np.outer(found.charges[n], shares[n]) for n in kept}, np.array(False))

        scrs = {}
        for node in self.formula.firm.nodes():
            pool = self._pool([node])
            bscr = blank + self._tree.aggregate(gross := run(pool.gross))["bscr"]
            benefits = pool.benefits[:, None] * bscr / np.where(bscr[:, :1] > 0, bscr[:, :1], 1)
            capped, added = (
                blank + np.outer(a, shares.get("operational", 0)) for a in pool.operational
            )
            future = Pool(gross, run(pool.net), benefits, (capped, added))
            scrs[node] = self._charged(future)["before_tax"]
        return scrs

    @cached_property
    def margins(self) -> Figures:
        """Each node's own. Discounting is at the basic rates (Article 37)."""
        assert self.formula.liquid
        times = np.arange(1.0, self.future_scrs[GROUP].shape[1] + 1)
        prices = self.formula.liquid.under(self.regime).prices(self.stresses, times, basic=True)
        return {n: self.regime.risk_margin.margin(s, prices) for n, s in self.future_scrs.items()}
