"""The tree of entities, up which losses and own funds pass, and the tree of categories."""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from pydantic import Field

from proxylib.errors import listed, suggest
from proxylib.firm._entities import Amount, CapitalItems, Entity, Tiers
from proxylib.settings import Settings

# The root's name. A *node* is the group or an entity.
GROUP = ""
UNCATEGORISED = "uncategorised"


class Funds(NamedTuple):
    """A node's own funds by tier, with what its children pass up."""

    available: Tiers
    eligible: Tiers

    @property
    def total(self) -> Amount:
        return sum(self.eligible)


class Firm(Settings):
    """With no entities it is one balance sheet, before tax."""

    entities: dict[str, Entity] = Field(default_factory=dict)
    # By driver; empty if none has one.
    categories: dict[str, str] = Field(default_factory=dict)

    @classmethod
    def of(cls, entities: Mapping[str, Entity], categories: Mapping[str, str | None]) -> "Firm":
        paths = {name: path or UNCATEGORISED for name, path in categories.items()}
        return cls(entities=dict(entities), categories=paths if any(categories.values()) else {})

    def check(self, outputs: Collection[str]) -> None:
        owners: dict[str, str] = {}
        for name, entity in self.entities.items():
            if not name.strip():
                raise ValueError("entities: an entity needs a name.")
            for output in entity.outputs:
                if output not in outputs:
                    raise ValueError(
                        f'entities.{name}.outputs: [outputs] has no "{output}". '
                        + suggest(output, outputs)
                    )
                if output in owners:
                    raise ValueError(
                        f'entities.{name}.outputs: "{output}" is in {owners[output]} already. '
                        "An output is in one entity, whose parent then has it too."
                    )
                owners[output] = name
            if entity.parent is not None and entity.parent not in self.entities:
                raise ValueError(
                    f'entities.{name}.parent: there is no entity "{entity.parent}". '
                    f"{suggest(entity.parent, self.entities)} One with no parent is the group's."
                )
            if not (entity.outputs or self.children(name)):
                raise ValueError(f"entities.{name}: give it outputs, or make it another's parent.")
        for name in sorted(self.entities.keys() - set(self.nodes())):
            raise ValueError(f"entities.{name}.parent: its parents go round in a circle.")
        spelt: dict[str, str] = {}
        for path, (driver, *_) in self.drivers_by_category().items():
            if (other := spelt.setdefault(path.casefold(), path)) != path:
                raise ValueError(f'drivers.{driver}.category: "{path}" is "{other}" elsewhere.')

    def doubts(self) -> Iterator[str]:
        if lacking := [name for name, path in self.categories.items() if path == UNCATEGORISED]:
            yield f"Other drivers have a category, but not {listed(lacking)}."
        for name, entity in self.entities.items():
            if entity.tax and entity.tax.rate and entity.tax.limit is None:
                yield (
                    f"The tax relief of {name} has no limit. Article 207 allows only what deferred "
                    f"tax and future profits justify: give that as entities.{name}.tax.limit."
                )
            if entity.tax and (taxed := [n for n in self.nodes(name)[1:] if self.entities[n].tax]):
                yield f"The losses of {taxed[0]} are relieved of tax twice: there, and in {name}."

    @property
    def has_fences(self) -> bool:
        return any(entity.ring_fenced for entity in self.entities.values())

    def terms(self, node: str = GROUP) -> str:
        """What its headline allows for, in words."""
        entities = [self.entity(one) for one in self.nodes(node)]
        limited = any(one.capital_items != CapitalItems() for one in entities)
        limited |= any(one.ring_fenced for one in entities[1:])
        tax = "after tax" if any(one.tax for one in entities) else "before tax"
        return tax + ", on eligible own funds" * limited

    def entity(self, node: str) -> Entity:
        return self.entities[node] if node else Entity()

    def children(self, node: str) -> list[str]:
        return [name for name, entity in self.entities.items() if (entity.parent or GROUP) == node]

    def nodes(self, top: str = GROUP) -> list[str]:
        """This one and all below it, each before its children."""
        return [top, *(node for child in self.children(top) for node in self.nodes(child))]

    def own_weights(self, weights: Mapping[str, float]) -> dict[str, dict[str, float]]:
        """Each node's own outputs, for those that have any."""
        owners = {out: name for name, entity in self.entities.items() for out in entity.outputs}
        parts: dict[str, dict[str, float]] = {}
        for output, weight in weights.items():
            parts.setdefault(owners.get(output, GROUP), {})[output] = weight
        return parts

    def weights_under(self, node: str, weights: Mapping[str, float]) -> dict[str, float]:
        parts = self.own_weights(weights)
        return {out: w for one in self.nodes(node) for out, w in parts.get(one, {}).items()}

    def losses(
        self, own: Mapping[str, Amount], top: str = GROUP, *, taxed: bool = True
    ) -> dict[str, Amount]:
        """The loss of `top` and each node below, from those of each one's `own` outputs.

        None falls as any of `own` rises, so bounds on those give bounds on these.
        """
        losses: dict[str, Amount] = {}
        for node in reversed(self.nodes(top)):
            loss, tax = self._gathered(node, own, losses), self.entity(node).tax
            losses[node] = tax.after(loss) if tax and taxed else loss
        return dict(reversed(losses.items()))

    def reaching(self, own: Mapping[str, Amount]) -> dict[str, Amount]:
        """The share of each node's own loss that is left in the group's, after tax and fences."""
        losses, shares = self.losses(own), {GROUP: 1.0}
        for node in self.nodes()[1:]:
            entity, before = self.entities[node], self._gathered(node, own, losses)
            left = entity.passed_up(losses[node]) / np.where(before == 0, 1.0, before)
            shares[node] = shares[entity.parent or GROUP] * left
        return shares

    def _gathered(
        self, node: str, own: Mapping[str, Amount], losses: Mapping[str, Amount]
    ) -> Amount:
        passed = (self.entities[child].passed_up(losses[child]) for child in self.children(node))
        return sum(passed, own.get(node, 0.0))

    def funds(
        self,
        own: Mapping[str, Amount],
        scrs: Mapping[str, Amount],
        margins: Mapping[str, Amount] | None = None,
    ) -> dict[str, Funds]:
        """Items pass up as issued, and each node holds them to the limits of its own SCR."""
        funds: dict[str, Funds] = {}
        for node in reversed(self.nodes()):
            modelled = own.get(node, 0.0) - (margins or {}).get(node, 0.0)
            tiers = Tiers(modelled, **self.entity(node).capital_items.model_dump())
            for child in self.children(node):
                theirs, is_fenced = funds[child].available, self.entities[child].ring_fenced
                tiers = tiers.plus(theirs.fenced(scrs[child]) if is_fenced else theirs)
            funds[node] = Funds(tiers, tiers.eligible(scrs[node]))
        return dict(reversed(funds.items()))

    def drivers_by_category(self) -> dict[str, list[str]]:
        """Every level's, each category before those within it."""
        found: dict[tuple[str, ...], list[str]] = {}
        for driver, path in self.categories.items():
            names = path.split(".")
            for depth in range(len(names)):
                found.setdefault(tuple(names[: depth + 1]), []).append(driver)
        places = {path: place for place, path in enumerate(found)}
        order = sorted(found, key=lambda path: [places[path[: n + 1]] for n in range(len(path))])
        return {".".join(path): found[path] for path in order}
