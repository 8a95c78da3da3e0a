"""The economic scenario generator. docs/esg.md gives its models."""

from proxylib.rules import CURVE_SHOCK, smith_wilson
from proxylib.scenarios.esg._build import build_esg, with_shapes
from proxylib.scenarios.esg._checks import EsgChecks, check_esg
from proxylib.scenarios.esg._components import principal_components
from proxylib.scenarios.esg._generator import INNER_SEED, Esg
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
    "with_shapes",
]
