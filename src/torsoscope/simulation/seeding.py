"""Random numbers that depend on what they are for, never on the order they are asked in."""

import zlib

import numpy as np

from torsoscope.core.arrays import Floats


def generator(seed: int, purpose: str, index: int = 0) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64([seed, zlib.crc32(purpose.encode()), index]))


def log_uniform(
    random: np.random.Generator, limits: tuple[float, float], shape: tuple[int, ...]
) -> Floats:
    low, high = limits
    return low * (high / low) ** random.random(shape)
