"""A neural network on the scaled domain."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from proxylib.arrays import FloatArray, IntArray
from proxylib.threads import in_threads, serial_blas, shares

_BLOCK = 1024


@dataclass(frozen=True, eq=False)
class Network:
    """Layers of weights and biases, with max(0, x) between them."""

    layers: Sequence[tuple[FloatArray, FloatArray]]

    def __call__(self, points: FloatArray) -> FloatArray:
        values = np.empty(len(points))

        def evaluate(rows: slice) -> None:
            for start in range(rows.start, rows.stop, _BLOCK):
                signal = points[start : start + _BLOCK]
                for weights, biases in self.layers[:-1]:
                    signal = signal @ weights
                    signal += biases
                    np.maximum(signal, 0, out=signal)
                weights, biases = self.layers[-1]
                values[start : start + _BLOCK] = signal @ weights[:, 0] + biases[0]

        with serial_blas():
            in_threads(evaluate, shares(len(points), 16 * _BLOCK))
        return values

    def only(self, kept: IntArray, point: FloatArray) -> "Network":
        """In the drivers at these places, with the others held as they are at `point`."""
        (weights, biases), held = self.layers[0], np.setdiff1d(np.arange(len(point)), kept)
        return Network([(weights[kept], biases + point[held] @ weights[held]), *self.layers[1:]])

    def scaled(self, factor: float) -> "Network":
        weights, biases = self.layers[-1]
        return Network([*self.layers[:-1], (factor * weights, factor * biases)])
