"""What each round of the feedback loop would fit, and on what."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from proxylib.errors import InputError, placed
from proxylib.fitting import FitSettings, Proxy, check_fit, require_distinct_drivers
from proxylib.scenarios import Design
from proxylib.validation._feedback import more_terms
from proxylib.validation._settings import Remedy, ValidationSettings
from proxylib.validation._unseen import without_removed


@dataclass(frozen=True, eq=False)
class Plan:
    remedy: Remedy | None
    method: FitSettings
    design: Design


def _plans(first: Plan, remedies: Sequence[Remedy], *, has_form: bool) -> Iterator[Plan]:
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


def checked_plans(
    first: Plan,
    settings: ValidationSettings,
    outputs: Sequence[str],
    *,
    form: Proxy | None,
    given: Mapping[str, pd.DataFrame],
    study: object,
) -> list[Plan]:
    """Each seen to be feasible. `given` has the sets of scenarios that a study brings as files."""
    drivers = first.design.domain.drivers
    with placed(study, "fit"):
        fitting = given["fitting"] if given else first.design.fitting()
        fitting = without_removed(fitting, settings.remove, "fitting")
        check_fit(first.method, len(fitting), drivers, outputs, form)
        require_distinct_drivers(fitting)
    with placed(study, "validation.on_failure"):
        if given and settings.on_failure:
            raise InputError("each round needs fresh validation scenarios, and so a heavy model.")
        plans = list(_plans(first, settings.on_failure, has_form=form is not None))
        for plan in plans[1:]:
            check_fit(plan.method, len(plan.design.fitting()), drivers, outputs, form)
    with placed(study, "validation.remove"):
        _check_removals(plans, settings, given)
    return plans


def _check_removals(
    plans: Sequence[Plan], settings: ValidationSettings, given: Mapping[str, pd.DataFrame]
) -> None:
    known: dict[str, set[str]] = {"fitting": set(), "validation": set()}
    for round_, plan in enumerate(plans if settings.remove else ()):
        if given:
            tables = [given[name] for name in known]
        else:
            fitting = plan.design.fitting()
            tables = [fitting, plan.design.validation(settings.count(len(fitting)), round_)]
        for ids, table in zip(known.values(), tables, strict=True):
            ids.update(table.index.astype(str))
    for removal in settings.remove:
        if str(removal.scenario) not in known[removal.set]:
            other = [name for name in known if str(removal.scenario) in known[name]]
            hint = f' For the {other[0]} scenario, add set = "{other[0]}".' if other else ""
            raise InputError(f"there is no {removal.set} scenario {removal.scenario}.{hint}")
