"""The ESG's real-world economy, a year at a time. docs/projection.md gives its models."""

from proxylib.scenarios.real_world._economy import (
    FACTORS,
    OBSERVED,
    SHOCKS,
    Economy,
    factors_of,
    simulate_economy,
    spread_range,
    start_of,
)
from proxylib.scenarios.real_world._settings import RealWorld

__all__ = [
    "FACTORS",
    "OBSERVED",
    "SHOCKS",
    "Economy",
    "RealWorld",
    "factors_of",
    "simulate_economy",
    "spread_range",
    "start_of",
]
