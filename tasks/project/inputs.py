"""What a projection starts from."""

from typing import Any

from proxyflow.tasks.store import Store
from proxylib.projection import Product
from proxylib.study import Study


def parameters(study: Study, store: Store) -> dict[str, Any]:
    return {}


def product_of(study: Study) -> Product:
    study.require("projection")
    assert study.product is not None
    return study.product
