"""Random streams that depend on what they are for, never on who draws them or when."""

import hashlib

import numpy as np

from proxylib.arrays import FloatArray


def stream(seed: int, purpose: str, number: int = 0) -> np.random.Generator:
    """The generator for one purpose, and one scenario or block of it."""
    label = int.from_bytes(hashlib.sha256(purpose.encode()).digest()[:4], "big")
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(label, number)))


def number_of(scenario: FloatArray) -> int:
    """A number for a scenario's stream that depends on its values alone. -0.0 counts as 0.0."""
    return int.from_bytes(
        hashlib.blake2b((scenario + 0.0).tobytes(), digest_size=8).digest(), "big"
    )
