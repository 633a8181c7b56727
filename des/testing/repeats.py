"""Telling apart one person's samples in the same second, whose draws would otherwise have the same key."""

import math
from collections import Counter
from collections.abc import Mapping, Set


class Repeats:
    def __init__(self) -> None:
        self._time = math.nan
        self._sampled: dict[str, Set[int] | Counter[int]] = {}

    def count(self, test: str, time: float, people: Set[int]) -> Mapping[int, int]:
        """Note these samples, and give the number of earlier ones of those who have had any."""
        if time != self._time:
            self._time, self._sampled = time, {}
        if (earlier := self._sampled.get(test)) is None:
            self._sampled[test] = people
            return {}
        if not isinstance(earlier, Counter):
            earlier = self._sampled[test] = Counter(earlier)
        repeats = {person: earlier[person] for person in people if person in earlier}
        earlier.update(people)
        return repeats
