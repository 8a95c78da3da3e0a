"""A firm's entities and categories: tax, ring fences and eligible own funds."""

from proxylib.firm._books import Books
from proxylib.firm._entities import CapitalItems, Entity, Tax
from proxylib.firm._firm import GROUP, Firm, Funds

__all__ = ["GROUP", "Books", "CapitalItems", "Entity", "Firm", "Funds", "Tax"]
