"""Each driver's 1-in-200 moves as levels, which is how a wrong unit shows."""

from collections.abc import Mapping

import pandas as pd

from proxylib.exhibits import Result, Table
from proxylib.scenarios._driver import Driver

_ONE_IN_200 = [0.005, 0.995]
# A base below this is taken for a rate. Rates near 0 move by many times their level, but never by
# the second figure.
_RATE, _MOST_RATE_MOVE = 0.25, 0.1


class Extremes(Result):
    stresses: tuple[float, float]
    # None for a driver with no base.
    base: float | None
    levels: tuple[float, float] | None
    doubt: str | None


def extremes_of(
    drivers: Mapping[str, Driver], simulations: pd.DataFrame | None
) -> dict[str, Extremes]:
    """Of those drivers that have a distribution or simulations."""
    found = {}
    for name, driver in drivers.items():
        if simulations is not None:
            low, high = simulations[name].quantile(_ONE_IN_200).tolist()
        elif driver.distribution:
            low, high = driver.distribution.quantile(_ONE_IN_200).tolist()
        else:
            continue
        levels = doubt = None
        if (base := driver.base) is not None:
            unit = base if driver.stress == "relative" else 1.0
            levels = base + unit * low, base + unit * high
            if not driver.confirmed and (slip := _slip(driver.stress, base, low, high)):
                doubt = (
                    f"{name}: from its base of {base:g}, a 1-in-200 year takes it to "
                    f"{levels[0]:.6g} or {levels[1]:.6g}. {slip} If it is meant, set "
                    f"drivers.{name}.confirmed = true."
                )
        found[name] = Extremes(stresses=(low, high), base=base, levels=levels, doubt=doubt)
    return found


def _slip(stress: str, base: float, low: float, high: float) -> str | None:
    move = max(abs(low), abs(high))
    if not (base and move):
        return None
    if stress == "relative":
        if move > 10:
            return "Is the distribution in percent? Write decimals: 16% is 0.16."
        is_slight = move < (0.02 if abs(base) < _RATE else 0.005)
        return 'That is hardly a move. Should it be stress = "absolute"?' if is_slight else None
    changes_sign = base * (base + low) < 0 or base * (base + high) < 0
    if move > max((4 if changes_sign else 10) * abs(base), _MOST_RATE_MOVE):
        return 'Should it be stress = "relative", or is the distribution in percent? 0.4% is 0.004.'
    if move < 0.01 * abs(base):
        return 'That is hardly a move. Should it be stress = "relative", or is the base in percent?'
    return None


def extremes_table(extremes: Mapping[str, Extremes]) -> Table:
    columns = ("Base", "Low level", "High level", "Low stress", "High stress")
    return Table.of(
        "Each driver's 1-in-200 moves",
        {"Driver": "text", **dict.fromkeys(columns, "number")},
        [(n, e.base, *(e.levels or (None, None)), *e.stresses) for n, e in extremes.items()],
    )
