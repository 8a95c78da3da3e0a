"""What a sign-off must say (IFoA, section 6.4)."""

from collections.abc import Iterable

from proxylib.errors import InputError, suggest
from proxylib.validation._finding import Validation


def accepted_limitations(validation: Validation, given: Iterable[str]) -> dict[str, str]:
    """Each test's reason, from `TEST=REASON`. Every test that failed needs one."""
    reasons: dict[str, str] = {}
    for pair in given:
        name, _, reason = (part.strip() for part in pair.partition("="))
        if name not in validation.tests:
            raise InputError(f'There is no test "{name}". {suggest(name, validation.tests)}')
        if not reason:
            raise InputError(f'Say why {name} is accepted: --accept "{name}=REASON".')
        if name in reasons:
            raise InputError(f"{name} is accepted twice. Give one reason.")
        if validation.tests[name].status == "pass":
            raise InputError(f"{name} passed, so there is no limitation to accept.")
        reasons[name] = reason
    if unexplained := [name for name in validation.named("fail") if name not in reasons]:
        flags = " ".join(f'--accept "{name}=REASON"' for name in unexplained)
        raise InputError(f"Each test that failed needs a reason. Add: {flags}")
    return reasons
