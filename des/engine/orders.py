"""Screening that is ordered week by week from outside the run, in place of a fixed share."""

import math
from collections.abc import Collection, Sequence
from itertools import islice


class Orders:
    """The order for the present week. No week's rounds can use more than its tests."""

    def __init__(self) -> None:
        self.place(0, ())

    def place(self, tests: int, first: Sequence[int]) -> None:
        """Order a week's tests. `first` are tested ahead of the rota, out of the same tests."""
        self._tests, self._first, self._part_used = tests, list(first), 0.0

    def capacity(self, part_of_week: float) -> int:
        before, self._part_used = self._part_used, min(round(self._part_used + part_of_week, 12), 1.0)
        return math.floor(self._tests * self._part_used + 1e-6) - math.floor(self._tests * before + 1e-6)

    def take_first(self, count: int, available: Collection[int]) -> set[int]:
        """Take those to be tested first. Any whom this round cannot take wait for the week's next."""
        taken = set(islice((person for person in self._first if person in available), count))
        self._first = [person for person in self._first if person not in taken]
        return taken

    @property
    def waiting(self) -> Sequence[int]:
        return self._first
