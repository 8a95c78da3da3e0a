"""What the heavy runs so far say of every output: a proxy, and the doubt that is left."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from proxylib.arrays import FloatArray
from proxylib.domain import Domain
from proxylib.exhibits import Result
from proxylib.firm import Books
from proxylib.fitting import FitSettings, Kernel, Posterior, Proxy
from proxylib.threads import in_threads, serial_blas

_ROWS = 500


class Kernels(Result):
    outputs: dict[str, Kernel]


@dataclass(frozen=True)
class Frame:
    """What a study's processes have in common."""

    domain: Domain
    weights: Mapping[str, float]
    method: FitSettings


def learnt(frame: Frame, runs: pd.DataFrame, start: Kernels | None) -> Kernels:
    """`start` is from fewer runs."""
    guess = start or Kernels(outputs=dict.fromkeys(frame.weights, Kernel(scales={})))
    posteriors = Belief(frame, guess, runs).posteriors
    with serial_blas():
        found = in_threads(lambda one: one.tuned(frame.method.seed), list(posteriors.values()))
    return Kernels(outputs=dict(zip(posteriors, found, strict=True)))


@dataclass(frozen=True, eq=False)
class Belief:
    """`runs` has stresses and results."""

    frame: Frame
    kernels: Kernels
    runs: pd.DataFrame

    @cached_property
    def domain(self) -> Domain:
        """The study's, widened to hold every run."""
        own = self.frame.domain
        ends = np.vstack([own.stresses(self.runs), own.low, own.high])
        return Domain.around(pd.DataFrame(ends, columns=list(own.drivers)))

    @cached_property
    def posteriors(self) -> dict[str, Posterior]:
        with serial_blas():
            return {
                name: Posterior.of(kernel, self.runs, name, self.domain, self.frame.method)
                for name, kernel in self.kernels.outputs.items()
            }

    @cached_property
    def proxy(self) -> Proxy:
        with serial_blas():
            functions = {name: one.function for name, one in self.posteriors.items()}
        return Proxy(self.domain, functions, self.frame.weights)

    def knowing(self, more: pd.DataFrame) -> "Belief":
        """With the same kernels."""
        runs = pd.concat([self.runs, more], join="inner")
        return replace(self, runs=runs.drop_duplicates(list(self.frame.domain.drivers)))

    def left_out(self) -> pd.DataFrame:
        """The error in each run when it alone is left out."""
        errors = {n: one.left_out() * (not one.is_constant) for n, one in self.posteriors.items()}
        return pd.DataFrame(errors, self.runs.index)

    def rivals(self) -> dict[str, Proxy]:
        """The proxies that other judgements would have given, by description."""
        own = self.kernels.outputs
        changes: dict[str, Callable[[Kernel], dict[str, object]]] = {
            "The other smoothness": lambda one: {"smooth": not one.smooth},
            "Without a trend": lambda one: {"has_trend": False},
            "Length scales doubled": lambda one: {
                "scales": {name: scale / 2 for name, scale in one.scales.items()},
                "directions": (np.array(one.directions) / 2).tolist(),
            },
        }
        return {
            name: replace(
                self,
                kernels=Kernels(
                    outputs={n: k.model_copy(update=change(k)) for n, k in own.items()}
                ),
            ).proxy
            for name, change in changes.items()
        }

    def variances(self, scenarios: pd.DataFrame, *, noisy: bool = True) -> pd.DataFrame:
        """Of each output's error, as its process has it; if `noisy`, in a run like its own."""
        points = self.domain.scale(scenarios)

        def of(one: Posterior) -> FloatArray:
            starts = range(0, max(1, len(points)), _ROWS)
            places = (one.at(points[at : at + _ROWS]) for at in starts)
            own = [some.roughness * (some.variances() + one.nugget * noisy) for some in places]
            return one.variance * np.concatenate(own)

        with serial_blas():
            found = in_threads(of, list(self.posteriors.values()))
        return pd.DataFrame(dict(zip(self.posteriors, found, strict=True)), scenarios.index)


def slopes(books: Books, node: str, outputs: pd.DataFrame) -> pd.DataFrame:
    """How much a node's loss, after tax and ring fences, falls as each output rises."""
    own, firm = books.own_losses(outputs), books.firm
    step = 1e-6 * (max(float(np.abs(loss).max(initial=0)) for loss in own.values()) or 1.0)
    before, found = firm.losses(own, node)[node], dict[str, FloatArray]()
    for part, weights in firm.own_weights(books.weights).items():
        share = (firm.losses(own | {part: own[part] + step}, node)[node] - before) / step
        found |= {name: weight * share for name, weight in weights.items()}
    return pd.DataFrame(found, outputs.index)[outputs.columns]
