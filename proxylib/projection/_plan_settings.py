"""The study's [capital_plan]. docs/capital-plan.md has every key."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from proxylib.arrays import FloatArray
from proxylib.domain import Domain
from proxylib.errors import InputError, suggest
from proxylib.files import NamedFile, read_stress_paths
from proxylib.firm import GROUP, Firm, by_driver, run_off
from proxylib.scenarios import Driver
from proxylib.settings import Count, Number, Settings

PLAN = "Plan"
_MOST_PATHS = 30
# No stress is so many domains wide, but one in percent is.
_MOST_DOMAINS = 5
# The same for each year, one for each year, or the name of a carrier.
Yearly = Number | list[Number] | str


class Cash(Settings):
    """Amounts in each year."""

    # What the business adds to own funds if all goes as expected, apart from the risk margin.
    surplus: Yearly = 0.0
    dividends: Yearly = 0.0


class Volume(Settings):
    """Scalars in each year, as in a roll-forward."""

    run_off: Yearly = 1.0
    new_business: Number | list[Number] = 1.0
    # By driver or category: the carrier that the exposure follows, if not that of `run_off`.
    risks: dict[str, str] = Field(default_factory=dict)


class PlanSettings(Cash):
    years: Count = Field(5, ge=1, le=30)
    outputs: dict[str, Volume] = Field(default_factory=dict)
    entities: dict[str, Cash] = Field(default_factory=dict)
    # By name and driver, the move in each year.
    paths: dict[str, Annotated[dict[str, list[Number]], Field(min_length=1)]] = Field(
        default_factory=dict
    )
    stress_paths: NamedFile | None = None

    def check(self, drivers: Collection[str], outputs: Collection[str], firm: Firm) -> None:
        named = [("outputs", self.outputs, outputs), ("entities", self.entities, firm.entities)]
        named += [(f"paths.{name}", path, drivers) for name, path in self.paths.items()]
        for key, given, known in named:
            for name in [name for name in given if name not in known]:  # type: ignore[attr-defined]
                raise ValueError(
                    f'capital_plan.{key}: there is no "{name}". {suggest(name, known)}'
                )
        for name, volume in self.outputs.items():
            by_driver(volume.risks, drivers, firm, f"capital_plan.outputs.{name}.risks")
        for key, given in self._yearly():
            if isinstance(given, list) and len(given) != self.years:
                raise ValueError(
                    f"{key} has {len(given)} figures, and needs one for each of {self.years} years."
                )
            kind, figures = (
                key.rpartition(".")[2],
                np.ravel([] if isinstance(given, str) else given),
            )
            if kind == "run_off" and not ((figures > 0) & (figures <= 1)).all():
                raise ValueError(f"{key} is what is left after each year: a run-off of 5% is 0.95.")
            if kind == "new_business" and not ((figures >= 1) & (figures <= 2)).all():
                raise ValueError(f"{key} multiplies the business each year: 3% more is 1.03.")

    def _yearly(self) -> Iterator[tuple[str, Yearly]]:
        for node, cash in self._cash.items():
            yield from ((_key(node, kind), getattr(cash, kind)) for kind in Cash.model_fields)
        for name, volume in self.outputs.items():
            yield f"capital_plan.outputs.{name}.run_off", volume.run_off
            yield f"capital_plan.outputs.{name}.new_business", volume.new_business

    @property
    def _cash(self) -> dict[str, Cash]:
        return {GROUP: self, **self.entities}

    def moves(
        self, folder: Path, drivers: Mapping[str, Driver], domain: Domain
    ) -> dict[str, pd.DataFrame]:
        """By path, with a row for each year from 1. Markets stay where a path leaves them."""
        paths = {
            name: pd.DataFrame(
                {d: pd.Series(own, range(1, len(own) + 1), float) for d, own in path.items()}
            )
            for name, path in self.paths.items()
        }
        if named := self.stress_paths:
            for name, path in read_stress_paths(folder / named.file, named, list(drivers)).items():
                if paths.setdefault(name, path) is not path:
                    raise InputError(f'"{name}" is both in paths and in {named.file}.')
        if PLAN in paths or len(paths) > _MOST_PATHS:
            raise InputError(f'give at most {_MOST_PATHS} paths, and name none "{PLAN}".')
        for name, path in paths.items():
            if len(path) > self.years:
                raise InputError(f'"{name}" runs past the last year, {self.years}.')
            for driver in path.columns:
                width = 2 * domain.half_width[domain.drivers.index(driver)]
                is_wrong = path[driver].abs() > _MOST_DOMAINS * width
                is_wrong |= (path[driver] <= -1) & (drivers[driver].stress == "relative")
                for year, move in path[driver][is_wrong].items():
                    raise InputError(
                        f'"{name}", year {year}: {driver} cannot move by {move:g}. Give each '
                        "year's move, as a decimal: "
                        "a fall of 20% is -0.20, and of half a point -0.005."
                    )
        return {n: path.reindex(range(1, self.years + 1)).fillna(0.0) for n, path in paths.items()}

    def retained(self, firm: Firm, carriers: pd.DataFrame) -> dict[str, FloatArray]:
        """What each node has added to its own funds by each year. Dividends go to its parent."""
        found = {node: np.zeros(self.years) for node in firm.nodes()}
        for node, cash in self._cash.items():
            paid = self._amounts(cash.dividends, carriers, _key(node, "dividends"))
            found[node] += self._amounts(cash.surplus, carriers, _key(node, "surplus")) - paid
            if node:
                found[firm.entities[node].parent or GROUP] += paid
        return {node: np.r_[0, amounts.cumsum()] for node, amounts in found.items()}

    def _amounts(self, given: Yearly, carriers: pd.DataFrame, key: str) -> FloatArray:
        if not isinstance(given, str):
            return np.full(self.years, given, np.float64)
        if given not in carriers:
            raise InputError(f'{key}: there is no carrier "{given}". {_offer(given, carriers)}')
        return self._covered(carriers, key)[given].to_numpy(np.float64)[1:]

    def shares(self, given: Yearly, carriers: pd.DataFrame, key: str) -> FloatArray:
        """Of year 0's, in each year from 0."""
        if not isinstance(given, str):
            return np.append(1.0, np.full(self.years, given, np.float64).cumprod())
        if given not in carriers:
            raise InputError(f'{key}: there is no carrier "{given}". {_offer(given, carriers)}')
        return run_off(self._covered(carriers, key), [given], key)[:, 0]

    def _covered(self, carriers: pd.DataFrame, key: str) -> pd.DataFrame:
        if len(carriers) <= self.years:
            raise InputError(
                f"{key}: the carriers end in year {len(carriers) - 1}, before the plan."
            )
        return carriers[: self.years + 1]


def _key(node: str, kind: str) -> str:
    return "capital_plan." + f"entities.{node}." * bool(node) + kind


def _offer(name: str, carriers: pd.DataFrame) -> str:
    return "The study has no [carriers]." if carriers.empty else suggest(name, carriers.columns)
