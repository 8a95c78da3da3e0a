"""The economic scenario generator. docs/esg.md gives its models."""

from proxylib.scenarios.esg._build import build_esg
from proxylib.scenarios.esg._checks import EsgChecks, check_esg
from proxylib.scenarios.esg._curves import principal_components, smith_wilson
from proxylib.scenarios.esg._generator import CURVE_SHOCK, INNER_SEED, Esg
from proxylib.scenarios.esg._paths import Paths
from proxylib.scenarios.esg._settings import FEWEST_FOR_ERROR, EsgSettings, PathCount

__all__ = [
    "CURVE_SHOCK",
    "FEWEST_FOR_ERROR",
    "INNER_SEED",
    "Esg",
    "EsgChecks",
    "EsgSettings",
    "PathCount",
    "Paths",
    "build_esg",
    "check_esg",
    "principal_components",
    "smith_wilson",
]
