"""Risk drivers, their joint distribution, and the scenarios made from them."""

from proxylib.scenarios._dependence import Dependence
from proxylib.scenarios._designs import Design, DesignSettings, random, sobol
from proxylib.scenarios._distribution import Distribution
from proxylib.scenarios._driver import Driver, domain_of
from proxylib.scenarios._ids import (
    AXIS_IDS,
    BASE_ID,
    FITTING_IDS,
    ID_NAME,
    PROBE_IDS,
    ROUND_IDS,
    SIMULATION_IDS,
    VALIDATION_IDS,
    numbered,
)
from proxylib.scenarios._simulation import in_blocks, simulate

__all__ = [
    "AXIS_IDS",
    "BASE_ID",
    "FITTING_IDS",
    "ID_NAME",
    "PROBE_IDS",
    "ROUND_IDS",
    "SIMULATION_IDS",
    "VALIDATION_IDS",
    "Dependence",
    "Design",
    "DesignSettings",
    "Distribution",
    "Driver",
    "domain_of",
    "in_blocks",
    "numbered",
    "random",
    "simulate",
    "sobol",
]
