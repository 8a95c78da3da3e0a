"""How the drivers move together: one copula, or a tree of them (Dacorogna, section 3.1)."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from proxylib.arrays import FloatArray
from proxylib.errors import suggest
from proxylib.scenarios._copulas import EDGE, Copula


class Dependence(Copula):
    """With no parameter at all, the drivers are independent."""

    groups: dict[str, Copula] = Field(default_factory=dict)

    def signed(self, member: str, drivers: Collection[str]) -> tuple[int, str]:
        """A member's sign, and the driver or group that it names."""
        if member[:1] not in ("+", "-", "−") or member in drivers or member in self.groups:
            return 1, member
        return 1 if member[0] == "+" else -1, member[1:].strip()

    def under(self, member: str, drivers: Collection[str]) -> dict[str, int]:
        """A member's drivers, each with the sign by which it enters the member's score."""
        sign, name = self.signed(member, drivers)
        if name not in self.groups:
            return {name: sign}
        inner = (self.under(one, drivers) for one in self.groups[name].members or ())
        return {driver: sign * own for some in inner for driver, own in some.items()}

    def weights(self, node: Copula, drivers: Sequence[str], aim: Mapping[str, float]) -> FloatArray:
        """Of each member of one copula in the tree, from its drivers'."""
        under = (self.under(member, drivers) for member in node.members or drivers)
        return np.array([sum(s * aim.get(n, 0.0) for n, s in own.items()) for own in under])

    def check(self, drivers: Sequence[str]) -> None:
        """That the tree holds each driver and group once, and each matrix fits its members."""
        known, seen = [*drivers, *self.groups], set()
        for name in set(drivers) & set(self.groups):
            raise ValueError(f"dependence.groups.{name}: the name is a driver's.")

        def walk(key: str, node: Copula, members: Sequence[str]) -> Iterator[str]:
            if node.correlation is not None and len(node.correlation) != len(members):
                what = "drivers" if node.members is None else "members"
                raise ValueError(
                    f"{key}.correlation: it has {len(node.correlation)} rows for {len(members)} "
                    f"{what}. Give a row and a column for each, in the order of the {what}."
                )
            names = [self.signed(member, drivers)[1] for member in members]
            for name in names:
                if name not in known:
                    raise ValueError(f'{key}.members: there is no "{name}". {suggest(name, known)}')
                if name in seen:
                    raise ValueError(f'{key}.members: "{name}" is a member twice.')
                seen.add(name)
                yield name
                if group := self.groups.get(name):
                    if group.members is None:
                        raise ValueError(f"dependence.groups.{name}.members is missing.")
                    yield from walk(f"dependence.groups.{name}", group, group.members)

        placed = list(walk("dependence", self, self.members or drivers))
        for name in [name for name in known if name not in placed]:
            raise ValueError(f'dependence.members: "{name}" is in no list of members.')

    def levels(
        self,
        generator: np.random.Generator,
        count: int,
        drivers: Sequence[str],
        *,
        smooth: bool = False,
    ) -> FloatArray:
        """Uniform variates, a column for each driver."""

        def draw(node: Copula, size: int) -> FloatArray:
            return np.clip(node.draw(generator, count, size, smooth=smooth), EDGE, 1 - EDGE).T

        drawn = self._drawn(self, drivers, draw, are_scores=False)
        return np.column_stack([drawn[name] for name in drivers])

    def joined(
        self, drivers: Sequence[str], scores: Callable[[Copula, int], FloatArray]
    ) -> FloatArray:
        """A row of normal scores for each driver, from each copula's for so many members."""
        if not self.members:
            return scores(self, len(drivers))
        drawn = self._drawn(self, drivers, scores, are_scores=True)
        return np.array([drawn[name] for name in drivers])

    def _drawn(
        self,
        node: Copula,
        drivers: Sequence[str],
        draw: Callable[[Copula, int], FloatArray],
        *,
        are_scores: bool,
    ) -> dict[str, FloatArray]:
        """A group joins its parent through the sum of its drivers' signed normal scores.

        Its rows are reordered so that this sum ranks as the parent's draw does, which leaves the
        group's own copula as it was.
        """
        members = node.members or drivers
        drawn: dict[str, FloatArray] = {}
        for member, column in zip(members, draw(node, len(members)), strict=True):
            sign, name = self.signed(member, drivers)
            if group := self.groups.get(name):
                own = self._drawn(group, drivers, draw, are_scores=are_scores)
                scores = (
                    s * (own[driver] if are_scores else ndtri(own[driver]))
                    for driver, s in self.under(member, drivers).items()
                )
                rows = np.empty(len(column), np.int64)
                rows[np.argsort(column)] = np.argsort(sum(scores))
                drawn |= {driver: values[rows] for driver, values in own.items()}
            else:
                drawn[name] = column if sign > 0 else -column if are_scores else 1 - column
        return drawn
