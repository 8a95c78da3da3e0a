"""What the flow starts from. Loading the study has checked every quote."""

from typing import Any

from proxyflow.tasks.store import Store
from proxylib.study import Study


def parameters(study: Study, store: Store) -> dict[str, Any]:
    return {}
