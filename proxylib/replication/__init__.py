"""What traded instruments can tell of a model's results, path by path."""

from proxylib.replication._pooled import Nested, controlled
from proxylib.replication._portfolio import (
    Portfolio,
    Portfolios,
    as_proxy,
    portfolios_of,
    rival_proxies,
)

__all__ = [
    "Nested",
    "Portfolio",
    "Portfolios",
    "as_proxy",
    "controlled",
    "portfolios_of",
    "rival_proxies",
]
