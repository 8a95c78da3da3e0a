"""The economic scenario generator. docs/esg.md gives its models."""

from proxylib.rules import CURVE_SHOCK, smith_wilson
from proxylib.scenarios.esg._build import build_esg, with_shapes
from proxylib.scenarios.esg._calibration import calibrated
from proxylib.scenarios.esg._checks import EsgChecks, check_esg
from proxylib.scenarios.esg._components import principal_components
from proxylib.scenarios.esg._controls import FOLDS, Controls, weights_by_fold
from proxylib.scenarios.esg._fit import EquityFit, EsgFit, RatesFit, fit_of
from proxylib.scenarios.esg._generator import INNER_SEED, Esg
from proxylib.scenarios.esg._instruments import Instrument, issuers_of, options_on, payoffs, prices
from proxylib.scenarios.esg._layouts import vendor_tables
from proxylib.scenarios.esg._market import Market
from proxylib.scenarios.esg._paths import Paths
from proxylib.scenarios.esg._quotes import read_market
from proxylib.scenarios.esg._settings import FEWEST_FOR_ERROR, EsgSettings, PathCount
from proxylib.scenarios.esg._vendor import Trials

__all__ = [
    "CURVE_SHOCK",
    "FEWEST_FOR_ERROR",
    "FOLDS",
    "INNER_SEED",
    "Controls",
    "EquityFit",
    "Esg",
    "EsgChecks",
    "EsgFit",
    "EsgSettings",
    "Instrument",
    "Market",
    "PathCount",
    "Paths",
    "RatesFit",
    "Trials",
    "build_esg",
    "calibrated",
    "check_esg",
    "fit_of",
    "issuers_of",
    "options_on",
    "payoffs",
    "prices",
    "principal_components",
    "read_market",
    "smith_wilson",
    "vendor_tables",
    "weights_by_fold",
    "with_shapes",
]
