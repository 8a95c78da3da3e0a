"""How a budget is shared between fitting, validation and the checks on a hand-off."""

from itertools import count

from pydantic import Field

from proxylib.errors import InputError
from proxylib.exhibits import Result
from proxylib.fitting.section import FitSection
from proxylib.heavy import MOST_CHECKS
from proxylib.validation import FEWEST_SCENARIOS, ValidationSettings

# The runs that are never fitted: their share of the budget, and the fewest and the most of them.
_HELD_OUT, _FEWEST_HELD, _MOST_HELD = 0.18, 36, 200
_FIRST_ROUND, _SMALLEST_ROUND = 0.35, 10
# A fit needs this many more runs than there are drivers.
_SPARE = 8
_MOST_PARTS = 8


class Allowance(Result):
    """Numbers of heavy runs. The base is one more."""

    budget: int
    trips: int
    precision: float
    # On each trip.
    checks: int
    fitting: int
    first: int
    validation: int
    # Around the group's SCR, and around each entity's.
    window: int
    entity_window: int
    # The smoothed biting scenario, and its largest stresses alone.
    smoothed: int
    # Inner paths, in all.
    paths: int | None = Field(None, exclude_if=lambda paths: paths is None)

    @property
    def rounds(self) -> int:
        """The trips that are for fitting."""
        return max(1, self.trips - 1)


def allowance_of(
    fit: FitSection, tests: ValidationSettings, drivers: int, entities: int, *, handed_off: bool
) -> Allowance:
    assert fit.budget
    checks = MOST_CHECKS * handed_off

    def shared(budget: int) -> Allowance | None:
        for trips in range(fit.trips, 0, -1):
            one = _shared(fit, tests, (budget, trips, checks), drivers, entities)
            is_thin = one.fitting - one.first < _SMALLEST_ROUND * (one.rounds - 1)
            if trips <= 2 or not (is_thin or 5 * checks * trips > budget):
                break
        return one if one.fitting >= drivers + _SPARE else None

    if found := shared(fit.budget):
        return found
    raise InputError(
        f"{fit.budget:,} heavy runs are too few to fit {drivers} drivers and validate the fit. "
        f"The least is {next(n for n in count(fit.budget) if shared(n)):,}, and ten for each "
        "driver is usual."
    )


def _shared(
    fit: FitSection,
    tests: ValidationSettings,
    terms: tuple[int, int, int],
    drivers: int,
    entities: int,
) -> Allowance:
    budget, trips, checks = terms
    usable = max(0, budget - 1 - checks * trips)
    held = int(min(max(_HELD_OUT * usable, _FEWEST_HELD), 0.4 * usable, _MOST_HELD))
    # The tail is found by the finished proxy, so it takes a trip of its own.
    tail = held - max(int(0.45 * held), min(FEWEST_SCENARIOS, int(0.6 * held)))
    tail *= trips > 1 and tests.tail_scenarios > 0
    smoothed = min(tail // 5, 1 + min(drivers, _MOST_PARTS))
    entity_window = min((tail - smoothed) // 2 // max(entities, 1), tests.tail_scenarios)
    entity_window *= entity_window > 1 and entities > 0
    window = tail - smoothed - entities * entity_window
    validation = tests.scenarios or max(2, held - tail)
    if "tail_scenarios" in tests.model_fields_set and tail:
        window = tests.tail_scenarios
    fitting = usable - validation - window - entities * entity_window - smoothed
    first = fitting if trips <= 2 else max(round(_FIRST_ROUND * fitting), drivers + _SPARE)
    return Allowance(
        budget=budget,
        trips=trips,
        precision=fit.precision,
        checks=checks,
        fitting=fitting,
        first=min(first, fitting),
        validation=validation,
        window=window,
        entity_window=entity_window,
        smoothed=smoothed,
        paths=fit.paths,
    )
