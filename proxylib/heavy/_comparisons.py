"""Handed-off results beside what else is known: the request, other models, the last calibration."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from proxylib.errors import listed
from proxylib.exhibits import amount

# No business grows or shrinks by these factors between calibrations: as a whole, or in one output.
_WHOLE, _ONE_OUTPUT = 10, 30
# Nor is one model so much larger, or smaller, than every other.
_LARGER, _SMALLER = 100, 300


def other_stresses(asked: pd.DataFrame, echoed: pd.DataFrame) -> Iterator[str]:
    """An echo may be rounded, in percent or basis points, or the level that the stress leads to."""
    for name in echoed.columns:
        echo = echoed[name].dropna()
        wanted = asked.loc[echo.index, name]
        places = next((p for p in range(9) if np.allclose(echo, echo.round(p), 1e-13, 0)), 9)
        allowed = 0.51 * 10.0**-places + 1e-4 * np.abs(echo).max()
        lines = [unit * wanted for unit in (1, 100, 10_000)]
        if wanted.nunique() > 1:
            slope, level = np.polyfit(wanted, echo, 1)
            lines += [level + slope * wanted] * bool(abs(level) > 0.05 * np.ptp(echo) > 0)
            allowed *= 1.5
        if not any((np.abs(echo - line) <= allowed).all() for line in lines):
            worst = (echo - wanted).abs().idxmax()
            yield (
                f"It gives scenario {worst} a stress of {echo[worst]:.6g} to {name}, but the "
                f"request has {wanted[worst]:.6g}."
            )


def unchanged(results: pd.DataFrame, earlier: pd.DataFrame) -> Iterator[str]:
    """`earlier` has what another version of the model gave for some of the same scenarios."""
    names = list(results.columns.intersection(earlier.columns))
    if names and len(earlier) > max(10, len(results) / 2):
        same = np.isclose(results.loc[earlier.index, names], earlier[names], rtol=1e-12, atol=0)
        if (count := int(same.all(axis=1).sum())) > len(results) / 2:
            yield (
                f"{count:,} of its {len(results):,} rows are, to the last digit, what an earlier "
                "version of the model gave."
            )


def sizes_of(outputs: pd.DataFrame) -> dict[str, float]:
    """A base may be near 0, so an output is sized by its values under stress."""
    return {
        str(name): float(column.abs().median()) or float(column.abs().mean())
        for name, column in outputs.items()
    }


def other_unit(
    sizes: Mapping[str, float],
    before: Mapping[str, float],
    others: Mapping[str, float],
    run_id: str,
) -> Iterator[str]:
    """By each output's size, its size in the last calibration, and each other model's largest."""
    if both := [name for name in sizes if sizes[name] and before.get(name)]:
        factors = {
            name: max(sizes[name] / before[name], before[name] / sizes[name]) for name in both
        }
        name = max(both, key=lambda one: factors[one])
        if factors[name] > _ONE_OUTPUT or min(factors.values()) > _WHOLE:
            yield (
                f"Its {name} is about {amount(sizes[name])}, but was about {amount(before[name])} "
                f"in calibration {run_id}. Has the unit changed?"
            )
        return  # the last calibration has vouched for its size beside the others
    size, known = max(sizes.values()), {name: one for name, one in others.items() if one}
    if size and known and not min(known.values()) / _SMALLER < size < max(known.values()) * _LARGER:
        theirs = listed(f"{amount(one)} for {name}" for name, one in known.items())
        yield (
            f"Its results are about {amount(size)}, beside {theirs}. Are they in the same unit as "
            "the other models'?"
        )
