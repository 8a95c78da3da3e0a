"""A move of the markets, and its composition with a stress (IFoA, section 7.1.1)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from proxylib.domain import Domain
from proxylib.errors import InputError, suggest
from proxylib.fitting import Proxy
from proxylib.scenarios import Driver

# No market goes further than this between calibrations, but a wrong unit does.
_MOST_RATIO = 10
_MOST_DOMAINS = 5


@dataclass(frozen=True)
class Move:
    """A stress s from the new base is the stress `shift + scale × s` from the old one."""

    shifts: Mapping[str, float]
    scales: Mapping[str, float]

    @classmethod
    def between(
        cls, drivers: Mapping[str, Driver], old: Mapping[str, float], new: Mapping[str, float]
    ) -> "Move":
        """A driver that `old` lacks was at its base; one that `new` lacks has not moved."""
        shifts, scales = {}, {}
        for name, driver in drivers.items():
            start = old.get(name, driver.base)
            if start is not None and new.get(name, start) != start:
                is_relative = driver.stress == "relative"
                scales[name] = new[name] / start if is_relative else 1.0
                shifts[name] = scales[name] - 1 if is_relative else new[name] - start
        return cls(shifts, scales)

    @classmethod
    def of(cls, drivers: Mapping[str, Driver], stresses: Mapping[str, float]) -> "Move":
        shifts = {name: stress for name, stress in stresses.items() if stress}
        scales = {n: 1 + s if drivers[n].stress == "relative" else 1.0 for n, s in shifts.items()}
        return cls(shifts, scales)

    def only(self, *names: str) -> "Move":
        kept = [name for name in self.shifts if name in names]
        return Move({n: self.shifts[n] for n in kept}, {n: self.scales[n] for n in kept})

    def then(self, other: "Move") -> "Move":
        """This move, and the other from where it ends."""
        shifts, scales = dict(self.shifts), dict(self.scales)
        for name, shift in other.shifts.items():
            scale = scales.get(name, 1.0)
            shifts[name] = shifts.get(name, 0.0) + scale * shift
            scales[name] = scale * other.scales[name]
        return Move(shifts, scales)

    def undone(self) -> "Move":
        """From the new base back to the old."""
        shifts = {name: -shift / self.scales[name] for name, shift in self.shifts.items()}
        return Move(shifts, {name: 1 / scale for name, scale in self.scales.items()})

    def composed(self, stresses: pd.DataFrame) -> pd.DataFrame:
        moved = stresses.copy(deep=False)
        for name in self.shifts.keys() & set(stresses.columns):
            moved[name] = self.shifts[name] + self.scales[name] * stresses[name]
        return moved

    def rolled(self, proxy: Proxy) -> Proxy:
        """The same functions, taking stresses from the new base. Every cross-term rolls too."""
        drivers = proxy.domain.drivers

        def back(ends: tuple[float, ...]) -> tuple[float, ...]:
            pairs = zip(drivers, ends, strict=True)
            return tuple((end - self.shifts.get(n, 0)) / self.scales.get(n, 1) for n, end in pairs)

        return replace(
            proxy, domain=Domain(drivers, back(proxy.domain.low), back(proxy.domain.high))
        )


def is_same_unit(name: str, driver: Driver, base: float, level: float, domain: Domain) -> bool:
    width = 2 * domain.half_width[domain.drivers.index(name)]
    if driver.stress == "relative":
        low, high = sorted([base / _MOST_RATIO, base * _MOST_RATIO])
    else:
        low, high = base - _MOST_DOMAINS * width, base + _MOST_DOMAINS * width
    return bool(low < level < high)


def checked_levels(
    levels: Mapping[str, float], drivers: Mapping[str, Driver], domain: Domain
) -> dict[str, float]:
    for name, level in levels.items():
        if name not in drivers:
            raise InputError(f'There is no driver "{name}". {suggest(name, drivers)}')
        if (base := drivers[name].base) is None:
            raise InputError(f"{name} has no base in the study, so its level gives no move.")
        if not is_same_unit(name, drivers[name], base, level, domain):
            units = {"a percentage": level / 100, "in basis points": level / 10_000}
            hint = "".join(
                f" If that is {unit}, write {meant:g}."
                for unit, meant in units.items()
                if is_same_unit(name, drivers[name], base, meant, domain) and abs(base) < 1
            )
            raise InputError(
                f"A level of {level:g} for {name} is too far from its base of {base:g} to be in "
                f"the same unit. Give the level, not the move.{hint}"
            )
    return dict(levels)
