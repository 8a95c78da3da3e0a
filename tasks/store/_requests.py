"""The scenarios that have been handed off to a model."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from pydantic import Field

from proxyflow.tasks.store._store import DamagedError, ObjectName, Store, Versioned
from proxyflow.tasks.store._stored import get_table, put_table
from proxylib.digests import digest

if TYPE_CHECKING:
    import pandas as pd


class Request(Versioned):
    name: str = Field(pattern=r"^\w[\w-]*$")
    written: int
    table: ObjectName
    # The ids in the table that are only there to check the results.
    checks: list[int] = Field(default_factory=list)


def request_name(model: str, step: str, scenarios: "pd.DataFrame") -> str:
    """For the model and the stresses, so that each question has a folder of its own."""
    return f"{step}-{digest([model, scenarios])[:10]}"


def keep_request(
    store: Store, model: str, name: str, table: "pd.DataFrame", checks: list[int]
) -> Request:
    request = Request(
        name=name, written=time.time_ns(), table=put_table(store, table), checks=checks
    )
    store.write_document(f"requests/{model}/{name}.json", request)
    return request


def requests_to(
    store: Store, model: str, warn: Callable[[str], None]
) -> "list[tuple[Request, pd.DataFrame]]":
    """Oldest first."""
    found = []
    for name in store.names(f"requests/{model}"):
        try:
            if request := store.read_document(f"requests/{model}/{name}", Request):
                found.append((request, get_table(store, request.table)))
        except DamagedError as error:
            warn(f"{error} Its scenarios are asked for again if they are needed.")
    return sorted(found, key=lambda pair: pair[0].written)
