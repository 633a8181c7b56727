"""Contact layers: whom a person meets while the layer holds. A weight of 1 is one person, met all the while."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from des.randomness import arrivals

NO_GROUP = -1
Numbers = NDArray[np.int64]
FEWEST_TO_SHARE_R0 = 19
"""In a smaller group, R0 would make each contact deadlier than in any real class. It is calibrated as for this many."""


class Pairs(NamedTuple):
    """The people whom an average student can meet: so many at each weight."""

    weights: NDArray[np.float64]
    people: NDArray[np.float64]


class Layer(Protocol):
    """Whom each person meets in one setting."""

    is_by_chance: bool  # Whether people meet at random moments, and not for all of a slot.

    def weight(self, person: int) -> float:
        """Give the person's total contact."""

    def pick(self, person: int, position: float) -> int:
        """Give the contact at `position`, from 0 up to the person's weight. A uniform position picks by weight."""

    def met(self, person: int, school_days: float, stream: Iterator[float]) -> Sequence[int]:
        """List whom the person would name, if asked about this many days at school."""


def _indexed(labels: Numbers, count: int) -> tuple[Numbers, Numbers]:
    """Positions sorted by label, and where each label starts among them. Those with no label come first."""
    # NumPy sorts short integers by radix, several times faster.
    order = (labels.astype(np.int16) if count < 2**15 else labels).argsort(kind="stable")
    return order, np.bincount(labels + 1, minlength=count + 1).cumsum()


class Groups:
    """Fixed groups in which everyone meets everyone else. People beyond the end of `group_of` are in none."""

    is_by_chance = False

    def __init__(self, group_of: Numbers, count: int) -> None:
        self.count = count
        # Views give Python integers without converting whole arrays, most of which no case ever touches.
        self._group_of, self._people = group_of.data, len(group_of)
        self._by_group, self._starts = (array.data for array in _indexed(group_of, count))

    def group(self, person: int) -> int:
        return self._group_of[person] if person < self._people else NO_GROUP

    def members(self, group: int) -> list[int]:
        return self._by_group[self._starts[group] : self._starts[group + 1]].tolist()

    def everyone(self) -> list[int]:
        return sorted(self._by_group[self._starts[0] :].tolist())

    def fellows(self, person: int) -> list[int]:
        """List everyone else in the person's group."""
        if person >= self._people or (group := self._group_of[person]) == NO_GROUP:
            return []
        members = self._by_group[self._starts[group] : self._starts[group + 1]].tolist()
        members.remove(person)
        return members

    def weight(self, person: int) -> float:
        if person >= self._people or (group := self._group_of[person]) == NO_GROUP:
            return 0
        return self._starts[group + 1] - self._starts[group] - 1

    def pick(self, person: int, position: float) -> int:
        group = self._group_of[person]
        other = self._by_group[self._starts[group] + int(position)]
        return self._by_group[self._starts[group + 1] - 1] if other == person else other

    def met(self, person: int, school_days: float, stream: Iterator[float]) -> Sequence[int]:
        return self.fellows(person)


class SupervisedGroups:
    """Groups of students, each of whom also meets a few adults. The adults do not meet each other."""

    is_by_chance = False

    def __init__(self, groups: Groups, adults_of: Numbers, people: int) -> None:
        self._groups = groups
        self._students, self._adults_each = adults_of.shape
        self._adults = adults_of.ravel().data
        self._adults_of, self._people = adults_of, people

    @cached_property
    def _index(self) -> tuple[Numbers, Numbers]:
        return _indexed(self._adults_of.ravel(), self._people)

    def weight(self, person: int) -> float:
        if person < self._students:
            return self._groups.weight(person) + self._adults_each
        starts = self._index[1]
        return int(starts[person + 1] - starts[person])

    def pick(self, person: int, position: float) -> int:
        if person >= self._students:
            by_adult, starts = self._index
            return int(by_adult[starts[person] + int(position)]) // self._adults_each
        if position < self._adults_each:
            return self._adults[person * self._adults_each + int(position)]
        return self._groups.pick(person, position - self._adults_each)

    def met(self, person: int, school_days: float, stream: Iterator[float]) -> Sequence[int]:
        return [self.pick(person, position) for position in range(int(self.weight(person)))]


class Network:
    """Directed links with weights."""

    is_by_chance = False

    def __init__(self, sources: Numbers, targets: Numbers, weights: NDArray[np.float64], people: int) -> None:
        order, starts = _indexed(sources, people)
        self._starts, self._targets = starts.data, targets[order].data
        self._running_weight = np.concatenate([[0.0], weights[order].cumsum()]).data

    def weight(self, person: int) -> float:
        return self._running_weight[self._starts[person + 1]] - self._running_weight[self._starts[person]]

    def pick(self, person: int, position: float) -> int:
        first, end = self._starts[person], self._starts[person + 1]
        return self._targets[bisect_right(self._running_weight, self._running_weight[first] + position, first, end) - 1]

    def met(self, person: int, school_days: float, stream: Iterator[float]) -> Sequence[int]:
        return self._targets[self._starts[person] : self._starts[person + 1]].tolist()

    def pairs(self, students: int) -> Pairs:
        """Count students' links in narrow bands of weight, which keep calibration quick."""
        weights = np.diff(self._running_weight[: self._starts[students] + 1])
        weights = weights[weights > 0]
        _, band, links = np.unique(np.round(10 * np.log(weights)), return_inverse=True, return_counts=True)
        return Pairs(np.bincount(band, weights) / links, links / students)


class Mixing:
    """Random meetings. `contacts[g][h]` is how many people of group h a member of group g meets in a day."""

    is_by_chance = True

    def __init__(self, groups: Sequence[range], contacts: Sequence[Sequence[float]]) -> None:
        self._groups = groups
        self.group_of = np.empty(sum(map(len, groups)), dtype=np.int64)
        for index, members in enumerate(groups):
            self.group_of[members.start : members.stop : members.step] = index
        self._group_of = self.group_of.data
        self._running_weight = [[0.0, *accumulate(row)] for row in contacts]

    def weight(self, person: int) -> float:
        return self._running_weight[self._group_of[person]][-1]

    def pick(self, person: int, position: float) -> int:
        their_group = self._group_of[person]
        running = self._running_weight[their_group]
        group = bisect_right(running, position) - 1
        members = self._groups[group]
        fraction = (position - running[group]) / (running[group + 1] - running[group])
        other = members[int(fraction * (len(members) - (group == their_group)))]
        return members[-1] if other == person else other

    def met(self, person: int, school_days: float, stream: Iterator[float]) -> Sequence[int]:
        weight = self.weight(person)
        return [self.pick(person, point * weight) for point in arrivals(weight * school_days, stream)]

    def pairs(self) -> Pairs:
        found = []
        for members, running in zip(self._groups, self._running_weight, strict=True):
            met = [
                (weight, others)
                for group, weight in zip(self._groups, np.diff(running), strict=True)
                if weight and (others := len(group) - (group is members))
            ]
            spread = max(FEWEST_TO_SHARE_R0 / (sum(others for _, others in met) or 1), 1)
            share = len(members) / len(self.group_of)
            found += [(weight / (others * spread), share * others * spread) for weight, others in met]
        weights, people = np.array(found).reshape(-1, 2).T
        return Pairs(weights, people)
