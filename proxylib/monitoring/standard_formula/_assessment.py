"""The Standard Formula on one date, from the heavy model's own runs."""

import datetime
from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from proxylib.exhibits import Result, amount
from proxylib.firm import GROUP
from proxylib.headline import Headline
from proxylib.monitoring.standard_formula._aggregation import biting
from proxylib.monitoring.standard_formula._comparison import gain_doubt, gains, ignored
from proxylib.monitoring.standard_formula._formula import Formula
from proxylib.monitoring.standard_formula._gauge import basis_of
from proxylib.monitoring.standard_formula._settings import ADDED, part_of
from proxylib.monitoring.standard_formula._shocks import by_transition
from proxylib.monitoring.standard_formula._solvency import Solvency
from proxylib.rules import CURVE_SHOCK


class Shock(Result):
    # In own funds, before and after any cut in discretionary benefits.
    gross: float
    net: float
    is_the_laws: bool
    stresses: dict[str, float]


class Assessment(Result):
    headline: Headline
    rules: str
    # Gross, by part and module, each module after its parts.
    charges: dict[str, float]
    # From the BSCR to the SCR, own funds by tier, the risk margin and the MCR.
    figures: dict[str, float]
    shocks: dict[str, Shock]
    # The charges that the study gives as amounts, and the parts that have no charge.
    given: dict[str, float]
    absent: list[str]
    # By the internal model's category: the charge, net, for its shocks alone.
    categories: dict[str, float]
    entities: dict[str, Headline]
    symmetric_adjustment: float
    # By year, of the risks that cannot be hedged.
    future_scrs: list[float]
    curve: str | None
    failures: list[str]
    doubts: list[str]


def assess(
    formula: Formula,
    date: datetime.date,
    scenarios: pd.DataFrame,
    results: pd.DataFrame,
    base: pd.DataFrame,
    categories: Mapping[str, Collection[str]],
) -> Assessment:
    """The scenarios are one transition under the shocks.

    `base` has more accurate results for that transition, and then those at the study's base.
    """
    settings, regime, stresses = formula.settings, formula.on(date), scenarios[:1]
    values = by_transition(results, formula)
    for name in [*formula.weights, *settings.extras(formula.weights)]:
        values[name] = base[name].iloc[0]
    volumes = {name: float(base[name].iloc[-1]) for name in formula.weights}
    sheet = Solvency(formula, regime, values, stresses, volumes)
    found = {
        node: {n: float(v[0]) for n, v in own.items()} for node, own in sheet.figures().items()
    }
    basis, own = basis_of(formula, regime), found[GROUP]
    every = {node: Headline.of(one["own_funds"], one["scr"], basis) for node, one in found.items()}
    gross, net = sheet.losses(formula.firm.nodes())
    moves = (scenarios[1:] - scenarios.iloc[0]).to_dict("records")
    tree, charged = formula.tree(regime), formula.parts
    covered, pools = tree.within(charged), [sheet.losses(some)[1] for some in sheet.pools(GROUP)]

    def alone(path: str, drivers: Collection[str]) -> Iterator[tuple[str, float]]:
        named = tree.upwards(path.rpartition(".")[2].casefold())
        kept = {
            name: loss
            for name, loss in net.items()
            if (
                set(moved) <= set(drivers)
                if (moved := _moved(formula, name))
                else part_of(name) in named
            )
        }
        if kept:
            every = (biting({n: one[n] for n in kept if n in one}, kept) for one in pools)
            charges = [tree.aggregate(one) for one in every]
            yield path, sum(float(np.sum(c["bscr"] + c.get("operational", 0))) for c in charges)

    dates = pd.DatetimeIndex([date])
    return Assessment(
        headline=every.pop(GROUP),
        rules=regime.title,
        charges={n.removeprefix("scr_"): v for n, v in own.items() if n.startswith("scr_")},
        figures={n: v for n, v in own.items() if not n.startswith(("scr", "own_funds"))},
        shocks={
            name: Shock(
                gross=gross[name][0],
                net=net[name][0],
                is_the_laws=name not in settings.shocks or CURVE_SHOCK in settings.shocks[name],
                stresses={key: move[key] for key in settings.stressed_by(name)},
            )
            for name, move in zip(settings.names, moves, strict=True)
        },
        given={name: loss[0] for name, loss in gross.items() if name not in settings.names},
        absent=[
            name
            for name in (*tree.upwards("bscr"), *ADDED)
            if name not in tree.parts and name not in covered
        ],
        categories=dict(pair for path, some in categories.items() for pair in alone(path, some)),
        entities=every,
        symmetric_adjustment=formula.adjustment(stresses, dates, regime)[0],
        future_scrs=sum(sheet.future_scrs.values())[0].tolist() if formula.carried else [],  # type: ignore[index]
        curve=formula.liquid.under(regime).described() if formula.liquid else None,
        failures=ignored(values, settings.names),
        doubts=[*map(gain_doubt, gains(values, settings.names)), *_doubts(formula, own, date)],
    )


def _moved(formula: Formula, name: str) -> list[str]:
    """The drivers that a shock moves, or that stand for the curve that it moves."""
    columns = formula.settings.stressed_by(name) if name in formula.settings.names else []
    if CURVE_SHOCK in columns and formula.liquid:
        columns += formula.liquid.shapes
    return [column for column in columns if column in formula.drivers]


def _doubts(formula: Formula, own: Mapping[str, float], date: datetime.date) -> Iterator[str]:
    regime, charge = formula.on(date), own["scr_operational"]
    yield from formula.doubts(regime)
    is_typed = any("operational" in one.frozen for one in formula.settings.given.values())
    if is_typed and charge > (most := regime.operational.cap * own["scr_bscr"]):
        yield (
            f"The operational charge, {amount(charge)}, is over Article 204's cap of "
            f"{amount(most)}. Only the part for unit-linked expenses may be."
        )
