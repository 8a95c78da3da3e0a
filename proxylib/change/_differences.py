"""What differs between two runs, and to which cause each difference belongs."""

from collections.abc import Iterator
from math import isclose
from typing import NamedTuple

import numpy as np

from proxylib.change._analysis import Cause
from proxylib.change._between import Between, State, Switch
from proxylib.change._snapshot import Snapshot
from proxylib.digests import digest
from proxylib.errors import listed
from proxylib.monitoring import Move

# Two heavy models value an output alike if they agree in every scenario that both were given, and
# there are so many of those that move every driver.
_ENOUGH_RUNS = 20


class Difference(NamedTuple):
    cause: Cause
    name: str
    switches: State


def _difference(cause: Cause, name: str, *switches: Switch) -> Difference:
    return Difference(cause, name, frozenset(switches))


def of_one_side(between: Between, kind: str) -> list[Difference]:
    """The drivers that are "dropped", or "new"."""
    names = [name for name in between.sides[kind == "new"].drivers if name not in between.shared]
    return [_difference("distributions", f"{n} ({kind})", Switch(kind, n)) for n in names]


def differences(between: Between) -> Iterator[Difference]:
    """In the order of the causes, but for dropped and new drivers."""
    first, second = between.sides
    for name in _moved(between):
        yield _difference("markets", name, Switch("level", name))
    refitted = _refitted(first, second)
    unchanged = _valued_alike(between, refitted)
    is_same = first.model_but_for_rules and first.model_but_for_rules == second.model_but_for_rules
    by_rules = [name for name in refitted if name not in unchanged] if is_same else []
    for name in {**second.weights, **first.weights}:
        both = Switch("volume", name), Switch("function", name)
        if name not in first.weights or name not in second.weights:
            label = f"{name} ({'dropped' if name in first.weights else 'new'})"
            yield _difference("business", label, *both)
        elif name in refitted and name not in (*unchanged, *by_rules):
            yield _difference("business", name, *both)
        elif first.weights[name] != second.weights[name]:
            yield _difference("business", name, both[0])
    if first.roll.settings.overlays != second.roll.settings.overlays:
        yield _difference("business", "overlays", Switch("overlays"))
    margin = _margin(between)
    if margin and margin.cause == "business":
        yield margin
    one, other = first.simulations, second.simulations
    for name in [name for name in between.shared if one.marginal(name) != other.marginal(name)]:
        yield _difference("distributions", name, Switch("distribution", name))
    if not between.is_joined_alike:
        yield _difference("dependence", "the copula and correlations", Switch("dependence"))
    old, new = (firm.entities for firm in between.firms)
    if changed := [name for name in {**old, **new} if old.get(name) != new.get(name)]:
        yield _difference("structure", listed(changed), Switch("firm"))
    if (first.level, first.estimator) != (second.level, second.estimator):
        yield _difference("method", "the level or estimator", Switch("measure"))
    if by_rules:
        yield _difference(
            "method", "the new rules' curve", *(Switch("function", n) for n in by_rules)
        )
    if margin and margin.cause == "method":
        yield margin
    if _has_other_numbers(between):
        yield _difference("method", "other random numbers", Switch("numbers"))
    if unchanged:
        yield _difference("proxy_error", "a new fit", *(Switch("function", n) for n in unchanged))
    factors = second.corrections
    if not all(isclose(by, factors.get(n, by)) for n, by in first.corrections.items()):
        yield _difference("proxy_error", "the correction by heavy runs", Switch("correction"))


def _margin(between: Between) -> Difference | None:
    """What is left of a change in the risk margin once markets have moved it."""
    levels = between.levels(frozenset(Switch("level", name) for name in between.shared))
    if between.sides[0].margins(levels) == between.sides[1].margins(levels):
        return None
    old, new = (
        (margin := roll.calibration.margin)
        and (margin.is_deducted, margin.terms_on(roll.date).cost)
        for roll in (side.roll for side in between.sides)
    )
    if old != new:
        return _difference("method", "the risk margin's rules", Switch("margin"))
    return _difference("business", "the risk margin", Switch("margin"))


def _moved(between: Between) -> list[str]:
    first, second = between.sides
    return [
        name
        for name in between.shared
        if name in first.levels
        and first.levels[name] != second.levels.get(name, first.levels[name])
        and name not in between.rescaled
    ]


def _has_other_numbers(between: Between) -> bool:
    one, other = (side.simulations for side in between.sides)
    if not between.is_joined_alike:
        return bool(one.draws and other.draws and one.numbers != other.numbers)
    # Another list or order of drivers takes other numbers from the same seed.
    ways = [
        (s.simulations.numbers, list(s.drivers), s.simulations.count, draws and draws.dependence)
        for s, draws in zip(between.sides, (one.draws, other.draws), strict=True)
    ]
    return ways[0] != ways[1]


def _function(side: Snapshot, output: str) -> str:
    calibration = side.roll.calibration
    proxy, kinds = calibration.proxy, {name: one.stress for name, one in side.drivers.items()}
    return digest([proxy.functions[output], proxy.domain, dict(calibration.levels), kinds])


def _refitted(first: Snapshot, second: Snapshot) -> list[str]:
    return [
        name
        for name in second.weights
        if name in first.weights
        and (
            _function(first, name) != _function(second, name)
            or first.roll.calibration.base[name] != second.roll.calibration.base[name]
        )
    ]


def _rebased(between: Between) -> list[str]:
    first, second = between.sides
    both = [name for name in between.shared if name in first.bases and name in second.bases]
    return [name for name in both if first.bases[name] != second.bases[name]]


def _valued_alike(between: Between, outputs: list[str]) -> list[str]:
    """Those of the outputs for which the heavy model is known not to have changed."""
    first, second = between.sides
    if not outputs or _rebased(between):
        return []
    if first.model == second.model:
        return outputs
    alike = {name for name in outputs if _function(first, name) == _function(second, name)}
    if first.drivers.keys() == second.drivers.keys():
        drivers = list(first.drivers)
        one, other = (
            side.heavy_runs().drop_duplicates(drivers).set_index(drivers) for side in between.sides
        )
        one, other = one.align(other, join="inner", axis=0)
        if (one.index.to_frame() != 0).mean(axis=1).gt(0.5).sum() >= _ENOUGH_RUNS:
            alike = {n for n in outputs if np.allclose(one[n], other[n], rtol=1e-12, atol=0)}
    return [name for name in outputs if name in alike]


def notes(between: Between, found: list[Difference]) -> Iterator[str]:
    """On what a step holds beside its cause."""
    first, second = between.sides
    if any(s.kind == "function" for one in found if one.cause == "business" for s in one.switches):
        yield (
            "The heavy model or its data changed. An output's step sets its new proxy against its "
            "old one in the same markets, so it holds the errors of both proxies too."
        )
    if not between.is_joined_alike and list(first.drivers) != list(second.drivers):
        yield (
            "The list of drivers changed as well as their dependence, so the two runs have no "
            "random numbers in common. The step for dependence holds their sampling error."
        )
    is_listed = not (first.simulations.draws and second.simulations.draws)
    if is_listed and any(one.cause in ("distributions", "dependence") for one in found):
        yield (
            "Simulations come from a file. Its sorted values stand for the distributions and its "
            "ranks for the dependence, so those steps hold its sampling error too."
        )


def doubts(between: Between) -> Iterator[str]:
    first, second = between.sides
    if between.rescaled:
        yield (
            f"The levels of {listed(between.rescaled)} are too far apart to be in the same unit, "
            "so any move in them is counted as business, not as markets."
        )
    if first.model == second.model and (rebased := _rebased(between)):
        yield (
            f"The base of {listed(rebased)} changed, but the heavy model did not. So business "
            "takes back what that market move seems to do. Should the heavy model have changed?"
        )
    calibration, moved = first.roll.calibration, {n: second.levels[n] for n in _moved(between)}
    move = Move.between(first.drivers, calibration.levels, moved)
    domain = move.rolled(calibration.proxy).domain
    ends = zip(domain.drivers, domain.low, domain.high, strict=True)
    if beyond := [name for name, low, high in ends if name in moved and not low <= 0 <= high]:
        yield (
            f"The move in {listed(beyond)} is outside the domain of the earlier proxy, so its "
            "effect is extrapolated."
        )
    elif calibration.doubts(move):
        yield (
            "Markets moved far from where the first calibration spent its budget, so the step for "
            "markets may be several per cent of the SCR out."
        )
