"""An account credited with a bond fund's return less a charge, or a guarantee if that is more."""

import numpy as np

MIX, TERM = {"A": 0.7, "BBB": 0.3}, 8


def advance(state, economy, charge, guarantee):
    """The state a year later."""
    growth = economy.bond_fund(MIX, TERM)[:, 0]
    credited = np.maximum(growth - charge, 1 + guarantee)
    return {"account": state["account"] * credited, "fund": state["fund"] * growth}


def payout(state, economy, charge, guarantee):
    """The account at the end, discounted at the fund's return."""
    growth = economy.bond_fund(MIX, TERM)
    credited = np.maximum(growth - charge, 1 + guarantee)
    return state["account"] * np.prod(credited / growth, axis=1)
