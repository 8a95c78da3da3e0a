"""`what-if`: a stress to a stored calibration or an imported proxy, with no server."""

import datetime
from argparse import Namespace
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from proxyflow.cli._files import warned
from proxyflow.cli._options import named_numbers
from proxyflow.cli._reply import Reply
from proxyflow.tasks.calibrate.inputs import (
    INTERNAL_MODEL,
    Kept,
    current,
    in_force,
    require_simulations,
)
from proxyflow.tasks.calibrate.margin_terms import MarginTerms, carriers_at_hand, has_margin
from proxyflow.tasks.outcome import Solvency
from proxyflow.tasks.store import Blocks, Store, find_run
from proxylib.capital import Capital, Margin, capital_of, simulated_losses, tail_depth
from proxylib.errors import InputError
from proxylib.exhibits import amount, columns
from proxylib.firm import GROUP
from proxylib.headline import Headline
from proxylib.monitoring import Calibration, Move, Roll, RollForwardSettings, checked_levels
from proxylib.scenarios import Draws, Driver, in_blocks
from proxylib.study import Study, load_study


class Asked(NamedTuple):
    """There is a study, a stored calibration, or both."""

    study: Study | None
    calibration: Calibration
    kept: Kept | None
    warnings: list[str]


def what_if(options: Namespace) -> Reply:
    if options.paths:
        from proxyflow.cli._stress_paths import what_if_paths

        return what_if_paths(options)
    study, calibration, kept, warnings = asked = asked_of(options)
    calibration = _with_margin(asked)
    firm, move = study.settings.firm if study else calibration.firm, _move(options, asked)
    rolls = [Roll(calibration, one, RollForwardSettings(), firm) for one in (Move({}, {}), move)]
    before, after = _capitals(asked, rolls)
    warnings += after.doubts() + calibration.doubts(move)
    if rolls[1].now.proxy.domain.outside(calibration.proxy.domain.base())[0]:
        warnings.append(
            "The stress is itself outside the fitted domain: every figure is extrapolated."
        )
    both = [rolls[0].headlines(before.scrs), rolls[1].headlines(after.scrs)]
    if kept and firm.entities == calibration.firm.entities:
        both[0] = calibration.headlines
    data = {
        **_figures(both[1], after),
        "calibration": calibration.run_id,
        "stresses": dict(move.shifts),
        "before": _figures(both[0], before),
        "warnings": warned(warnings),
    }
    if margin := calibration.margin:
        data["risk_margin"] = Margin.of(margin, rolls[1].now.proxy, move.shifts).model_dump()
    rows = [("", "Calibrated", "Stressed")]
    for node in firm.nodes():
        old, new = (_shown(found[node]) for found in both)
        labels = ("Own funds", "SCR", "Solvency ratio")
        rows += zip([f"  {node}: {n}" if node else n for n in labels], old, new, strict=True)
    return Reply(
        data,
        f"By {calibration.name}, of {calibration.date}:\n{columns(rows)}\nThe stressed SCR is "
        f"{both[1][GROUP].basis}.",
    )


def _with_margin(asked: Asked) -> Calibration:
    """The risk margin that the study asks for now."""
    study, calibration, kept, _ = asked
    if study is None or (kept and kept.record.study_digest == study.digest):
        return calibration
    if not has_margin(study):
        return replace(calibration, margin=None)
    carriers = carriers_at_hand(study, kept)
    terms = MarginTerms.of(study, calibration.date, calibration.levels, carriers)
    return replace(calibration, margin=terms.margin(calibration.proxy, _blocks(asked)()))


def _blocks(asked: Asked) -> Callable[[], Blocks]:
    """The calibration's simulations; or, for an imported proxy, the study's."""
    study, _, kept, _ = asked
    if kept:
        return kept.record.stored(kept.store, "simulations").load
    assert study
    if (given := study.simulations) is not None:
        return partial(in_blocks, given)
    own, count = study.settings, study.simulation_count
    return Draws.of(own.drivers, own.dependence, count, own.seed, own.capital.sobol_aim).blocks


def _move(options: Namespace, asked: Asked) -> Move:
    study, calibration, kept, _ = asked
    if kept:
        kinds = kept.found.stresses
    else:
        assert study
        kinds = {name: driver.stress for name, driver in study.settings.drivers.items()}
    stresses = named_numbers("--stress", options.stress, kinds)
    levels = named_numbers("--level", options.level, kinds)
    for name in stresses.keys() & levels.keys():
        raise InputError(f"{name} has both a --stress and a --level.")
    drivers = {n: Driver(stress=kind, base=calibration.levels.get(n)) for n, kind in kinds.items()}
    levels = checked_levels(levels, drivers, calibration.proxy.domain)
    stresses |= Move.between(drivers, {}, levels).shifts
    scales = {name: 1 + s if kinds[name] == "relative" else 1.0 for name, s in stresses.items()}
    for name in [name for name, scale in scales.items() if scale <= 0]:
        raise InputError(f"--stress: {name} cannot fall by 100% or more. A fall of 20% is -0.20.")
    return Move(stresses, scales)


def _capitals(asked: Asked, rolls: list[Roll]) -> list[Capital]:
    study, calibration, kept, _ = asked
    found: list[Capital] = []
    if kept:
        stored = kept.record.stored(kept.store, "capital", Capital).load()
        level, estimator, count = stored.level, stored.estimator, stored.simulations
        stratified = stored.narrowing is not None
        found += [stored] * (rolls[0].firm.entities == calibration.firm.entities)
    else:
        assert study
        own, count = study.settings, study.simulation_count
        level, estimator = own.capital.level, own.capital.estimator
        stratified = own.is_stratified
    is_screened = study.is_screened if study else not (kept and kept.found.imported)
    depth = tail_depth(level, count) * is_screened
    for roll in rolls[len(found) :]:
        losses = simulated_losses(roll.now.proxy, _blocks(asked)(), roll.books(), depth)
        found.append(capital_of(losses, roll.books(), level, estimator, stratified=stratified))
    return found


def _figures(found: Mapping[str, Headline], capital: Capital) -> dict[str, Any]:
    entities = {
        name: {"eligible_own_funds": one.own_funds, **one.model_dump(exclude={"own_funds"})}
        for name, one in found.items()
        if name != GROUP
    }
    return {"headline": found[GROUP].model_dump(), **capital.plain(), "entities": entities}


def _shown(one: Headline) -> tuple[str, str, str]:
    ratio = "" if one.solvency_ratio is None else f"{one.solvency_ratio:,.0%}"
    return amount(one.own_funds or 0), amount(one.scr or 0), ratio


def asked_of(options: Namespace) -> Asked:
    store, study, warnings = Store(options.store), None, []
    if Path(options.of).exists():
        if not (study := load_study(options.of)).settings.drivers:
            raise InputError("The study has only a [projection]. Use `what-if --paths TABLE`.")
        warnings = [INTERNAL_MODEL] * bool(study.settings.standard_formula)
        kept: Kept | None
        if study.imported:
            require_simulations(study)
            calibration, kept = in_force(study, store, datetime.date.today(), None)
            if kept is None:
                warnings += [*study.doubts(), f"The imported proxy {calibration.caveat}."]
                return Asked(study, calibration, None, warnings)
        else:
            kept = current(study, store, None)
        if (record := kept.record).study_digest != study.digest:
            but = ", apart from its entities" * bool(study.settings.entities or kept.found.entities)
            but += (" and" if but else ", apart from") * has_margin(
                study
            ) + " its risk margin" * has_margin(study)
            warnings.append(
                f"The study or its files have changed since calibration {record.run_id}. These "
                f"figures do not allow for that{but}."
            )
        if study.settings.entities and set(study.settings.weights) != set(kept.found.base):
            raise InputError(f"The study's outputs are not those of calibration {record.run_id}.")
    else:
        record = find_run(store.open(), options.of)
    if record.flow != "calibrate" or not record.is_finished or record.outcome(Solvency).scr is None:
        raise InputError(f"Run {record.run_id} is not a finished calibration with an SCR.")
    if record.status == "findings" and not record.sign_off(store):
        warnings.append(f"Run {record.run_id} failed validation, and is not signed off.")
    kept = Kept(store, record)
    return Asked(study, kept.calibration, kept, warnings)
