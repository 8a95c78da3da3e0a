"""What the comparison starts from: the study's budget, split two ways."""

from typing import Any

from proxyflow.tasks.store import Store
from proxylib.errors import InputError
from proxylib.study import Study


def parameters(study: Study, store: Store, outer: int) -> dict[str, Any]:
    budget_splits(study, outer)
    return {"outer": outer}


def budget_splits(study: Study, outer: int) -> dict[str, tuple[int, int]]:
    """Outer and inner counts: the study's, the same budget on `outer`, and the true value's."""
    esg, count = study.settings.esg, study.settings.fit.scenarios
    if not (esg and any(valuer.settings.takes_paths for valuer in study.valuers)):
        raise InputError("The study has no heavy model that takes the paths of an [esg].")
    if not 40 <= outer < count:
        raise InputError(
            f"--outer should be 40 or more, and under the study's {count:,} scenarios."
        )
    inner = 2 * (count * esg.inner // outer // 2)
    truth = 100, 4 * max(inner, esg.validation_inner)
    return {"lsmc": (count, esg.inner), "curve": (outer, inner), "truth": truth}
