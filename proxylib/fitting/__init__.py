"""Terms, the methods that choose and fit them, and the proxy that results."""

from proxylib.fitting._fit import fit
from proxylib.fitting._proxy import Proxy, own_funds
from proxylib.fitting._proxy_file import proxy_from_json, proxy_to_json
from proxylib.fitting._settings import FitSettings
from proxylib.fitting._terms import TermLimits, term_name

__all__ = [
    "FitSettings",
    "Proxy",
    "TermLimits",
    "fit",
    "own_funds",
    "proxy_from_json",
    "proxy_to_json",
    "term_name",
]
