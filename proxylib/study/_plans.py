"""What each round of the feedback loop would fit, and on what."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from proxylib.errors import InputError
from proxylib.fitting import FitSettings
from proxylib.scenarios import Design
from proxylib.validation import Remedy, more_terms


@dataclass(frozen=True, eq=False)
class Plan:
    remedy: Remedy | None
    method: FitSettings
    design: Design


def plans(first: Plan, remedies: Sequence[Remedy], *, has_form: bool) -> Iterator[Plan]:
    """Each remedy builds on those before it."""
    yield (plan := first)
    for remedy in remedies:
        plan, design = replace(plan, remedy=remedy), plan.design.settings
        if remedy == "more_terms":
            if has_form or plan.method.terms or design.design == "interpolation":
                raise InputError("more_terms cannot change a given form, or an interpolation.")
            plan = replace(plan, method=more_terms(plan.method, len(plan.design.domain.drivers)))
        elif remedy == "more_scenarios":
            if design.design not in ("sobol", "random"):
                raise InputError("more_scenarios needs the design sobol or random.")
            larger = design.model_copy(update={"scenarios": 2 * design.scenarios})
            plan = replace(plan, design=replace(plan.design, settings=larger))
        yield plan
