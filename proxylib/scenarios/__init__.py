"""Risk drivers, their joint distribution, and the scenarios made from them."""

from proxylib.scenarios._dependence import Dependence
from proxylib.scenarios._designs import random, sobol
from proxylib.scenarios._distribution import Distribution
from proxylib.scenarios._driver import Driver, domain_of
from proxylib.scenarios._ids import (
    BASE_ID,
    FITTING_IDS,
    ID_NAME,
    PROBE_IDS,
    SIMULATION_IDS,
    VALIDATION_IDS,
    numbered,
)
from proxylib.scenarios._simulation import in_blocks, simulate

__all__ = [
    "BASE_ID",
    "FITTING_IDS",
    "ID_NAME",
    "PROBE_IDS",
    "SIMULATION_IDS",
    "VALIDATION_IDS",
    "Dependence",
    "Distribution",
    "Driver",
    "domain_of",
    "in_blocks",
    "numbered",
    "random",
    "simulate",
    "sobol",
]
