"""A firm's entities and categories: tax, ring fences, eligible own funds and the risk margin."""

from proxylib.firm._books import Books
from proxylib.firm._entities import CapitalItems, Entity, Tax, Tiers
from proxylib.firm._firm import GROUP, Firm, Funds
from proxylib.firm._margin import CarrierSettings, MarginSettings, by_driver, run_off

__all__ = [
    "GROUP",
    "Books",
    "CapitalItems",
    "CarrierSettings",
    "Entity",
    "Firm",
    "Funds",
    "MarginSettings",
    "Tax",
    "Tiers",
    "by_driver",
    "run_off",
]
