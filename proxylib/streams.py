"""Random streams that depend on what they are for, never on who draws them or when."""

import hashlib

import numpy as np


def stream(seed: int, purpose: str, number: int = 0) -> np.random.Generator:
    """The generator for one purpose, and one scenario or block of it."""
    label = int.from_bytes(hashlib.sha256(purpose.encode()).digest()[:4], "big")
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(label, number)))
