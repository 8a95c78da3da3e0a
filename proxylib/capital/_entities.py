"""Each entity's own figures, and its part in the group's SCR."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.optimize import brentq

from proxylib.arrays import FloatArray
from proxylib.capital._allocation import adding_up, setting_ranks
from proxylib.capital._categories import sampling_error
from proxylib.capital._losses import Capital, own_losses
from proxylib.capital._quantiles import estimate, ordinal, weights_of, worst_losses, worst_rows
from proxylib.exhibits import Result
from proxylib.firm import GROUP, Books, Firm
from proxylib.headline import Headline


class Standing(Result):
    """Of the group or an entity, with all that is under it."""

    parent: str | None
    ring_fenced: bool
    # Modelled, which is unrestricted Tier 1; and with those of its capital items that count.
    own_funds: float
    eligible_own_funds: float
    eligible_by_tier: dict[str, float]
    scr_before_tax: float
    scr: float
    solvency_ratio: float | None
    basis: str
    scr_by_proxy: float
    scr_standard_error: float
    # To the group's SCR: in all, and from its own outputs.
    contribution: float
    own_contribution: float
    contribution_standard_error: float
    biting: dict[str, float]
    # The share of its losses as large as its SCR that lie outside the proxy's domain.
    tail_outside: float


class Standings(Result):
    group: Standing
    entities: dict[str, Standing] = Field(default_factory=dict)

    def by_node(self) -> dict[str, Standing]:
        return {GROUP: self.group, **self.entities}


def standings(
    books: Books,
    simulations: Iterable[pd.DataFrame],
    simulated: pd.DataFrame,
    capital: Capital,
    best: Mapping[str, Headline],
    exact: Mapping[str, int] | None = None,
) -> Standings:
    """`best` has each node's headline, to whose SCR its other figures are brought.

    `exact` has the biting simulation of each node for which heavy runs found it.
    """
    firm, own = books.firm, own_losses(simulated)
    losses, scrs = firm.losses(own), {node: one.scr or 0.0 for node, one in best.items()}
    rank, outside = ordinal(capital.level, len(simulated)), simulated["outside"].to_numpy()
    tails = {node: worst_rows(loss, 4 * rank + 100) for node, loss in losses.items()}
    ids = [(exact or {}).get(n, simulated.index[tail[rank - 1]]) for n, tail in tails.items()]
    biting = pd.concat(block[block.index.isin(ids)] for block in simulations)

    rows = tails[GROUP][setting_ranks(capital.level, capital.estimator, len(simulated))]
    window = {node: loss[rows] for node, loss in own.items()}
    shares = firm.reaching(window)
    parts = adding_up({n: float(np.mean(shares[n] * window[n])) for n in window}, scrs[GROUP])
    funds, found = firm.funds(books.opening, scrs, books.margins), {}
    for (node, tail), scenario in zip(tails.items(), ids, strict=True):
        entity, in_tail = firm.entity(node), {n: loss[tail] for n, loss in own.items()}
        untaxed = firm.losses(own, node, taxed=False)[node]
        factor = _factor(firm, node, in_tail, capital, scrs[node])
        is_taxed = any(firm.entity(one).tax for one in firm.nodes(node))
        found[node] = Standing(
            parent=entity.parent,
            ring_fenced=entity.ring_fenced,
            own_funds=funds[node].available.unrestricted_tier_one,
            eligible_own_funds=funds[node].total,
            eligible_by_tier=funds[node].eligible._asdict(),
            scr_before_tax=factor * estimate(untaxed, capital.level, capital.estimator).value
            if is_taxed
            else scrs[node],
            scr=scrs[node],
            solvency_ratio=best[node].solvency_ratio,
            basis=best[node].basis,
            scr_by_proxy=capital.scrs[node],
            scr_standard_error=capital.measured(losses[node]).standard_error,
            contribution=sum(parts.get(one, 0.0) for one in firm.nodes(node)),
            contribution_standard_error=sampling_error(
                sum(shares[one] * window[one] for one in firm.nodes(node) if one in window)
            ),
            own_contribution=parts.get(node, 0.0),
            biting=dict(zip(biting.columns, biting.loc[[scenario]].to_numpy()[0], strict=True)),
            tail_outside=float(outside[tail[:rank]].mean()),
        )
    return Standings(group=found.pop(GROUP), entities=found)


def _factor(
    firm: Firm, node: str, tail: Mapping[str, FloatArray], capital: Capital, scr: float
) -> float:
    """By what every loss before tax would be multiplied to give this SCR after it.

    A correction to the SCR is not in proportion before tax, where the relief is at its limit.
    """
    if scr == capital.scrs[node] or min(scr, capital.scrs[node]) <= 0:
        return 1.0
    weights = weights_of(capital.estimator, capital.level, capital.simulations)

    def gap(factor: float) -> float:
        losses = firm.losses({n: factor * loss for n, loss in tail.items()}, node)[node]
        return float(weights @ worst_losses(losses, len(weights))) - scr

    usual = scr / capital.scrs[node]
    return float(brentq(gap, 0, 100 * usual)) if gap(100 * usual) > 0 else usual
