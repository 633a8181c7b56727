"""Contact layers: whom a person meets while one slot of the timetable holds."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

NO_GROUP = -1


class Layer(Protocol):
    def weight(self, person: int) -> float:
        """The person's total contact: the number of people met, where all meetings count the same."""

    def pick(self, person: int, position: float) -> int:
        """The contact at `position`, from 0 up to the person's weight. A uniform position picks by weight."""


class Groups:
    """Fixed groups in which everyone meets everyone else."""

    def __init__(self, group_of: NDArray[np.int64]) -> None:
        self.group_of: list[int] = group_of.tolist()
        self._by_group = np.argsort(group_of, kind="stable")
        # Those in no group sort first, so entry g is where group g starts.
        self._starts: list[int] = np.cumsum(np.bincount(group_of + 1)).tolist()
        self._members: dict[int, list[int]] = {NO_GROUP: []}

    def group(self, person: int) -> int:
        return self.group_of[person] if person < len(self.group_of) else NO_GROUP

    def members(self, group: int) -> list[int]:
        # Most groups never see a case, so their lists are made on demand.
        if group not in self._members:
            self._members[group] = self._by_group[self._starts[group] : self._starts[group + 1]].tolist()
        return self._members[group]

    def weight(self, person: int) -> float:
        group = self.group(person)
        return 0 if group == NO_GROUP else self._starts[group + 1] - self._starts[group] - 1

    def pick(self, person: int, position: float) -> int:
        members = self.members(self.group_of[person])
        other = members[int(position)]
        return members[-1] if other == person else other


class SupervisedGroups:
    """Groups of students, each of whom also meets a few adults. The adults do not meet each other."""

    def __init__(self, groups: Groups, adults_of: NDArray[np.int64]) -> None:
        self.groups = groups
        self.adults_of = adults_of
        self._students_of: dict[int, list[int]] = {}

    def weight(self, person: int) -> float:
        if person < len(self.adults_of):
            return self.groups.weight(person) + int(self.adults_of.shape[1])
        return len(self._students_met_by(person))

    def pick(self, person: int, position: float) -> int:
        if person >= len(self.adults_of):
            return self._students_met_by(person)[int(position)]
        peers = self.groups.weight(person)
        if position < peers:
            return self.groups.pick(person, position)
        return int(self.adults_of[person, int(position - peers)])

    def _students_met_by(self, adult: int) -> list[int]:
        if adult not in self._students_of:
            self._students_of[adult] = np.nonzero(self.adults_of == adult)[0].tolist()
        return self._students_of[adult]
