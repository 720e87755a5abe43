"""Random numbers that depend on what they are for, and never on the order of asking."""

import hashlib

import numpy as np


def generator(seed: int, *purpose: str | float) -> np.random.Generator:
    words = [part if isinstance(part, str) else float(part).hex() for part in purpose]
    digest = hashlib.sha256(repr((seed, words)).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest))
