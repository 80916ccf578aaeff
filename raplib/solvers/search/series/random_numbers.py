"""Random numbers and hashes for kernels that allocate nothing, by the SplitMix64 generator."""

import math

import numpy as np
from numpy.typing import NDArray

from raplib.base.arrays import Ints
from raplib.base.jit import inner

#: One cell, which holds the generator's state.
Stream = NDArray[np.uint64]


@inner
def _scramble(z: np.uint64) -> np.uint64:
    """SplitMix64's output function."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inner
def hashed(number: int) -> int:
    """An integer that looks random, and is always the same for the same `number`."""
    return int(np.int64(_scramble(np.uint64(number))))


@inner
def uniform(rng: Stream) -> float:
    """A number from 0 up to 1, with 53 random bits."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    return np.int64(_scramble(rng[0]) >> np.uint64(11)) * 2.0**-53


@inner
def below(rng: Stream, end: int) -> int:
    """One of 0 to `end` − 1."""
    return int(uniform(rng) * end)


@inner
def one_of(rng: Stream, ptr: Ints, owner: int) -> int:
    """One of the positions that `ptr` gives to `owner`."""
    return ptr[owner] + below(rng, ptr[owner + 1] - ptr[owner])


@inner
def a_few(rng: Stream, most: int) -> int:
    """A number from 1 to `most`, at every scale but mostly small."""
    return min(most, int(math.exp(uniform(rng) ** 2 * math.log(most + 1.0))))


def tickets(percentages: dict[int, int]) -> Ints:
    """A hundred tickets, shared among the outcomes. To draw an outcome, draw a ticket."""
    assert sum(percentages.values()) == 100
    return np.repeat(np.array(list(percentages), np.int64), list(percentages.values()))
