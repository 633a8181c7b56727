"""Keyed random numbers.

A draw is a hash of the seed, the replicate, its purpose and its subject, so it does not depend on which draws came
before it. The hash is SHAKE-128, a fixed standard: unlike NumPy's generators it cannot change with a library version,
and starting a stream costs a microsecond.
"""

import math
import struct
from collections.abc import Iterator
from hashlib import shake_128
from itertools import count

import numpy as np
from numpy.typing import NDArray

_BLOCK = struct.Struct("<16I")
_SCALE = 2.0**-32


class Draws:
    """All the random numbers of one replicate."""

    def __init__(self, seed: int, replicate: int) -> None:
        self._prefix = f"{seed}/{replicate}"

    def stream(self, purpose: str, subject: object = "") -> Iterator[float]:
        """An endless series of uniform numbers, strictly between 0 and 1."""
        for block in count():
            digest = shake_128(f"{self._prefix}/{purpose}/{subject}/{block}".encode()).digest(_BLOCK.size)
            for word in _BLOCK.unpack(digest):
                yield (word + 0.5) * _SCALE

    def uniform(self, purpose: str, subject: object = "") -> float:
        return next(self.stream(purpose, subject))

    def uniforms(self, purpose: str, size: int) -> NDArray[np.float64]:
        """One uniform number for each of `size` subjects. A subject's number does not depend on `size`."""
        digest = shake_128(f"{self._prefix}/{purpose}".encode()).digest(8 * size)
        return (np.frombuffer(digest, dtype="<u8") >> 11) * 2.0**-53


def successes(trials: int, chance: float, stream: Iterator[float]) -> Iterator[int]:
    """Which of many independent trials succeed. Skipping geometric gaps costs one draw a success, not one a trial."""
    if chance >= 1:
        yield from range(trials)
    elif chance > 0:
        log_failure = math.log1p(-chance)
        trial = -1
        while (gap := math.log(next(stream)) / log_failure) < trials - trial - 1:
            trial += int(gap) + 1
            yield trial


def derived_seed(seed: int, *labels: str) -> int:
    """A seed whose draws are independent of those of `seed`, and of every other label."""
    # 53 bits, so that a seed survives a trip through JSON.
    return int.from_bytes(shake_128(repr((seed, labels)).encode()).digest(8), "little") >> 11
