"""A fitted proxy: a function for each output, and the weights that give own funds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.domain import Domain
from proxylib.files import ERROR_CORRELATION, STANDARD_ERROR
from proxylib.fitting._function import ProxyFunction
from proxylib.fitting._polynomial import Polynomials
from proxylib.threads import in_threads, shares

# Scenarios valued at once, so that their points stay in cache.
_ROWS = 4096


@dataclass(frozen=True, eq=False)
class Proxy:
    domain: Domain
    functions: Mapping[str, ProxyFunction]
    # Empty when it is not known how several outputs add up.
    weights: Mapping[str, float]

    @property
    def method(self) -> str:
        return ", ".join(dict.fromkeys(function.method for function in self.functions.values()))

    @property
    def terms(self) -> int:
        """Polynomial terms over all outputs, intercepts included."""
        return sum(function.terms for function in self.functions.values())

    @property
    def has_processes(self) -> bool:
        return any(function.processes for function in self.functions.values())

    def predict(self, scenarios: pd.DataFrame) -> pd.DataFrame:
        """Each output in each scenario."""
        stresses, functions = self.domain.stresses(scenarios), list(self.functions.values())
        values = np.empty((len(functions), len(stresses)))
        by_row = any(function.beyond_terms for function in functions)

        def evaluate(rows: slice) -> None:
            for start in range(rows.start, rows.stop, _ROWS):
                some = slice(start, start + _ROWS)
                points = np.subtract(stresses[some], self.domain.centre, order="F")
                points /= self.domain.half_width
                polynomials = self._polynomials(points)
                points = np.ascontiguousarray(points) if by_row else points
                for row, function in enumerate(functions):
                    values[row, some] = function.completed(polynomials[row], points)

        in_threads(evaluate, shares(len(stresses), _ROWS) if functions else [])
        return pd.DataFrame(values.T, scenarios.index, list(self.functions), copy=False)

    @cached_property
    def _polynomials(self) -> Polynomials:
        return Polynomials([function.polynomial for function in self.functions.values()])

    def with_function(self, name: str, function: ProxyFunction) -> "Proxy":
        return replace(self, functions={**self.functions, name: function})

    def only(self, drivers: Sequence[str]) -> "Proxy":
        """A quicker proxy of these drivers, in this order, with every other unstressed."""
        domain, kept = self.domain, np.array([self.domain.drivers.index(n) for n in drivers])
        base = domain.scale(domain.base())[0]
        functions = {name: function.only(kept, base) for name, function in self.functions.items()}
        return Proxy(domain.only(kept), functions, self.weights)

    def at_base(self) -> dict[str, float]:
        """Each output with no stress."""
        values = self.predict(self.domain.base())
        return {name: float(values[name].iloc[0]) for name in self.functions}

    def own_funds(self, scenarios: pd.DataFrame) -> FloatArray:
        return own_funds(self.predict(scenarios), self.weights)


def own_funds(results: pd.DataFrame, weights: Mapping[str, float]) -> FloatArray:
    """The weighted sum of the outputs."""
    if not weights:
        raise ValueError("Own funds need a weight for each output.")
    return np.asarray(sum(weight * results[name].to_numpy() for name, weight in weights.items()))


def noise_of(results: pd.DataFrame, weights: Mapping[str, float]) -> FloatArray:
    """The standard error of that sum. Errors of no known correlation are taken as independent."""
    errors = {
        name: weight * results[name + STANDARD_ERROR].to_numpy()
        for name, weight in weights.items()
        if name + STANDARD_ERROR in results
    }
    variance = sum((error**2 for error in errors.values()), np.zeros(len(results)))
    for one, other in permutations(errors, 2):
        if (column := f"{one}~{other}{ERROR_CORRELATION}") in results:
            variance += 2 * results[column].to_numpy() * errors[one] * errors[other]
    return np.sqrt(np.maximum(variance, 0))
