"""Risk drivers, their joint distribution, and the scenarios made from them."""

from proxylib.files import ID_NAME
from proxylib.scenarios._copula_measures import (
    conditional_probability,
    log_density,
    tail_dependence,
)
from proxylib.scenarios._copulas import Copula, CopulaKind
from proxylib.scenarios._dependence import Dependence
from proxylib.scenarios._designs import Design, DesignSettings, random, sobol
from proxylib.scenarios._distribution import Distribution, usual_name
from proxylib.scenarios._draws import Draws
from proxylib.scenarios._driver import Driver, domain_of
from proxylib.scenarios._extremes import Extremes, extremes_of, extremes_table
from proxylib.scenarios._ids import (
    AXIS_IDS,
    BASE_ID,
    CATEGORY_IDS,
    FITTING_IDS,
    PROBE_IDS,
    ROUND_IDS,
    SIMULATION_IDS,
    STANDALONE_IDS,
    VALIDATION_IDS,
    numbered,
)
from proxylib.scenarios._lattice import Lattice, attainable, lattice_of
from proxylib.scenarios._repair import Repair, nearest_correlation, repaired
from proxylib.scenarios._simulation import evenly, in_blocks, simulate

__all__ = [
    "AXIS_IDS",
    "BASE_ID",
    "CATEGORY_IDS",
    "FITTING_IDS",
    "ID_NAME",
    "PROBE_IDS",
    "ROUND_IDS",
    "SIMULATION_IDS",
    "STANDALONE_IDS",
    "VALIDATION_IDS",
    "Copula",
    "CopulaKind",
    "Dependence",
    "Design",
    "DesignSettings",
    "Distribution",
    "Draws",
    "Driver",
    "Extremes",
    "Lattice",
    "Repair",
    "attainable",
    "conditional_probability",
    "domain_of",
    "evenly",
    "extremes_of",
    "extremes_table",
    "in_blocks",
    "lattice_of",
    "log_density",
    "nearest_correlation",
    "numbered",
    "random",
    "repaired",
    "simulate",
    "sobol",
    "tail_dependence",
    "usual_name",
]
