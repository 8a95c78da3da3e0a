"""Modules that have moved since a release, under the names that programs know them by."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "proxylib.heavy.annuity": "proxylib.examples.annuity",
    "proxylib.heavy.savings": "proxylib.examples.savings",
    "proxylib.heavy.with_profits": "proxylib.examples.with_profits",
}


class Forwarder:
    """A finder and loader for `sys.meta_path`, so that each is imported only when asked for."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])
