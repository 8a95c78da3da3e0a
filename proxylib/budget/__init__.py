"""Spending a budget of heavy runs where they most narrow the SCR."""

from proxylib.budget._aims import Pool
from proxylib.budget._allowance import Allowance, allowance_of
from proxylib.budget._belief import Belief, Frame, Kernels, learnt
from proxylib.budget._bounds import bounded_by_belief
from proxylib.budget._held_out import HeldOut, tail_probes
from proxylib.budget._leaning import first_round, validation_draws
from proxylib.budget._paths import first_paths, later_paths, paths_left, with_smooth_errors
from proxylib.budget._spending import Spending, spending_of
from proxylib.budget._survey import MOST_IN_POOL, Precedent, Survey, survey

__all__ = [
    "MOST_IN_POOL",
    "Allowance",
    "Belief",
    "Frame",
    "HeldOut",
    "Kernels",
    "Pool",
    "Precedent",
    "Spending",
    "Survey",
    "allowance_of",
    "bounded_by_belief",
    "first_paths",
    "first_round",
    "later_paths",
    "learnt",
    "paths_left",
    "spending_of",
    "survey",
    "tail_probes",
    "validation_draws",
    "with_smooth_errors",
]
