"""A firm's opening balance sheets, from which its losses are measured."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from proxylib.arrays import FloatArray
from proxylib.firm._entities import Amount
from proxylib.firm._firm import GROUP, Firm

# Each output's value, or its values: a mapping or a frame.
Outputs = Any


@dataclass(frozen=True, eq=False)
class Books:
    firm: Firm
    weights: Mapping[str, float]
    # What each node's own outputs add up to with no stress.
    opening: Mapping[str, float]
    # What each node's own risk margin takes off those. No stress moves it (Article 83).
    margins: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, firm: Firm, weights: Mapping[str, float], base: Mapping[str, float]) -> "Books":
        opening = cls(firm, weights, {}).own_funds(base)
        return cls(firm, weights, {node: float(value) for node, value in opening.items()})

    @classmethod
    def single(cls, weights: Mapping[str, float], own_funds: "float | Books") -> "Books":
        """A number stands for a firm of one balance sheet."""
        return (
            own_funds if isinstance(own_funds, Books) else cls(Firm(), weights, {GROUP: own_funds})
        )

    @property
    def total(self) -> float:
        """Modelled own funds, with no regard to fences."""
        return sum(self.opening.values())

    def before_tax(self) -> "Books":
        """With the ring fences alone."""
        if not self.firm.has_fences:
            return Books.single(self.weights, self.total)
        entities = {n: e.model_copy(update={"tax": None}) for n, e in self.firm.entities.items()}
        return Books(Firm(entities=entities), self.weights, self.opening)

    def own_funds(self, outputs: Outputs) -> dict[str, Amount]:
        """Of each node's own outputs."""
        return {
            node: sum(weight * np.asarray(outputs[name]) for name, weight in weights.items())
            for node, weights in self.firm.own_weights(self.weights).items()
        }

    def own_losses(self, outputs: Outputs) -> dict[str, FloatArray]:
        return {node: self.opening[node] - now for node, now in self.own_funds(outputs).items()}

    def losses(self, outputs: Outputs) -> dict[str, FloatArray]:
        """Each node's, after tax and ring fences."""
        return self.firm.losses(self.own_losses(outputs))

    def loss(self, outputs: Outputs) -> FloatArray:
        return self.losses(outputs)[GROUP]
