"""The terms that a method may choose from, and their inner products."""

import numpy as np

from proxylib.arrays import FloatArray, IntArray
from proxylib.fitting._basis import Basis
from proxylib.fitting._sample import Sample
from proxylib.fitting._terms import TermLimits

_BLOCK_VALUES = 16_000_000


def candidates_for(sample: Sample, limits: TermLimits) -> IntArray:
    terms = limits.terms(sample.drivers)
    return terms[(terms <= sample.highest_powers).all(axis=1)]


def gram(sample: Sample, terms: IntArray) -> FloatArray:
    """The terms' weighted inner products, bordered by those of the results less their mean."""
    products = np.zeros((len(terms) + 1, len(terms) + 1))
    step, mean = max(1000, _BLOCK_VALUES // len(terms)), sample.mean
    for start in range(0, len(sample), step):
        block = sample.take(np.arange(start, min(start + step, len(sample))))
        basis = Basis(block, int(terms.max()))
        centred = basis.target - mean * np.sqrt(block.weights)
        columns = np.vstack([basis.columns(basis.factors(terms)), centred])
        products += columns @ columns.T
    return products
