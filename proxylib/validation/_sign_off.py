"""What a sign-off must say (IFoA, section 6.4)."""

from collections.abc import Iterable

from proxylib.errors import InputError, suggest
from proxylib.validation._finding import Validation


def accepted_limitations(
    validation: Validation, given: Iterable[str], *, has_esg_failure: bool = False
) -> dict[str, str]:
    """Each test's reason, from `TEST=REASON`. Every test that failed needs one."""
    reasons: dict[str, str] = {}
    statuses = {name: test.status for name, test in validation.tests.items()}
    statuses |= {"esg": "fail"} if has_esg_failure else {}
    for pair in given:
        name, _, reason = (part.strip() for part in pair.partition("="))
        if name not in statuses:
            raise InputError(f'There is no test "{name}". {suggest(name, statuses)}')
        if not reason:
            raise InputError(f'Say why {name} is accepted: --accept "{name}=REASON".')
        if name in reasons:
            raise InputError(f"{name} is accepted twice. Give one reason.")
        if statuses[name] == "pass":
            raise InputError(f"{name} passed, so there is no limitation to accept.")
        reasons[name] = reason
    if unexplained := [
        name for name in statuses if statuses[name] == "fail" and name not in reasons
    ]:
        flags = " ".join(f'--accept "{name}=REASON"' for name in unexplained)
        raise InputError(f"Each test that failed needs a reason. Add: {flags}")
    return reasons
