"""Keyed random numbers.

A draw is a hash of the seed, the replicate, its purpose and its subject, so it does not depend on which draws came
before it. The hashes (BLAKE2b and SHAKE-128) are fixed standards: unlike NumPy's generators they cannot change with a
library version, and starting a stream costs a microsecond.
"""

import struct
from collections.abc import Iterator
from hashlib import blake2b, shake_128
from math import log, log1p

import numpy as np
from numpy.typing import NDArray

_BLOCK = struct.Struct("<16I")
_FIRST_WORD = struct.Struct("<I").unpack_from
_SCALE = 2.0**-32


class Draws:
    """All the random numbers of one replicate."""

    def __init__(self, seed: int, replicate: int) -> None:
        self._prefix = f"{seed}/{replicate}"

    def stream(self, purpose: str, subject: object = "") -> Iterator[float]:
        """Draw an endless series of uniform numbers, strictly between 0 and 1."""
        block = f"{self._prefix}/{purpose}/{subject}".encode()
        while True:
            block = blake2b(block).digest()
            for word in _BLOCK.unpack(block):
                yield (word + 0.5) * _SCALE

    def uniform(self, purpose: str, subject: object = "") -> float:
        """Draw the first number of the same `stream`."""
        return (_FIRST_WORD(blake2b(f"{self._prefix}/{purpose}/{subject}".encode()).digest())[0] + 0.5) * _SCALE

    def uniforms(self, purpose: str, size: int) -> NDArray[np.float64]:
        """Draw one uniform number for each of `size` subjects. A subject's number does not depend on `size`."""
        return np.multiply(self._words(purpose, size), _SCALE, dtype=np.float64)

    def permutation(self, purpose: str, size: int) -> NDArray[np.int64]:
        # Each index rides in the low bits of its key: sorting is faster than argsort, and ties cannot arise.
        keys = self._words(purpose, size).astype(np.int64) << 24 | np.arange(size)
        keys.sort()
        return keys & (1 << 24) - 1

    def _words(self, purpose: str, size: int) -> NDArray[np.uint32]:
        return np.frombuffer(shake_128(f"{self._prefix}/{purpose}".encode()).digest(4 * size), dtype="<u4")


def successes(trials: int, chance: float, stream: Iterator[float]) -> Iterator[int]:
    """Yield the independent trials that succeed. Skipping geometric gaps costs a draw a success, not one a trial."""
    if chance >= 1:
        yield from range(trials)
    elif chance > 0:
        log_failure = log1p(-chance)
        trial = -1
        while (gap := log(next(stream)) / log_failure) < trials - trial - 1:
            trial += int(gap) + 1
            yield trial


def arrivals(mean: float, stream: Iterator[float]) -> list[float]:
    """Draw the points, in order, of a Poisson process on the interval from 0 to 1 with `mean` points expected."""
    points, point = [], 0.0
    for uniform in stream:
        point -= log(uniform)
        if point >= mean:
            break
        points.append(point / mean)
    return points


def derived_seed(seed: int, *labels: str) -> int:
    """Make a seed whose draws are independent of those of `seed`, and of every other label."""
    # 53 bits, so that a seed survives a trip through JSON.
    return int.from_bytes(shake_128(repr((seed, labels)).encode()).digest(8), "little") >> 11
