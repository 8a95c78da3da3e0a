"""Terms, the methods that choose and fit them, and the proxy that results."""

from proxylib.fitting._basis import design_matrix
from proxylib.fitting._compare import Contender, compare
from proxylib.fitting._distilled import Distilled, distilled, sketched
from proxylib.fitting._feasibility import crowding, require_distinct_drivers
from proxylib.fitting._fit import as_release_one, check_fit, fit, without_processes
from proxylib.fitting._function import ProxyFunction
from proxylib.fitting._imported import Imported, import_proxy
from proxylib.fitting._intervals import intervals, regression_of
from proxylib.fitting._ladder import Ladder, ladder
from proxylib.fitting._least_squares import form_terms
from proxylib.fitting._monomials import monomial_table
from proxylib.fitting._posterior import Kernel, Places, Posterior
from proxylib.fitting._proxy import Proxy, noise_of, own_funds
from proxylib.fitting._proxy_file import proxy_from_json, proxy_to_json, read_proxy
from proxylib.fitting._regression import Regression
from proxylib.fitting._settings import SCENARIOS_A_TERM, FitSettings, Method
from proxylib.fitting._terms import TermLimits, term_name
from proxylib.fitting._variance import inverse_variances
from proxylib.fitting._variants import variants

__all__ = [
    "SCENARIOS_A_TERM",
    "Contender",
    "Distilled",
    "FitSettings",
    "Imported",
    "Kernel",
    "Ladder",
    "Method",
    "Places",
    "Posterior",
    "Proxy",
    "ProxyFunction",
    "Regression",
    "TermLimits",
    "as_release_one",
    "check_fit",
    "compare",
    "crowding",
    "design_matrix",
    "distilled",
    "fit",
    "form_terms",
    "import_proxy",
    "intervals",
    "inverse_variances",
    "ladder",
    "monomial_table",
    "noise_of",
    "own_funds",
    "proxy_from_json",
    "proxy_to_json",
    "read_proxy",
    "regression_of",
    "require_distinct_drivers",
    "sketched",
    "term_name",
    "variants",
    "without_processes",
]
