"""Whose turn it is to be tested."""

from collections.abc import Collection, Mapping, Sequence


class Rota:
    """An endless queue, in which some people may stand more than once a lap."""

    def __init__(self, people: Sequence[int], turns_per_lap: Mapping[int, int]) -> None:
        # A list, as slices of a range would make every number afresh.
        self._queue = list(people)
        if turns_per_lap:
            places = [
                ((turn + (index + 0.5) / len(people)) / turns, person)
                for index, person in enumerate(people)
                for turns in [turns_per_lap.get(person, 1)]
                for turn in range(turns)
            ]
            self._queue = [person for _, person in sorted(places)]
        self._next = 0

    def take(self, count: int) -> set[int]:
        queue, first = self._queue, self._next
        if first + count < len(queue):
            self._next = first + count
            return set(queue[first : first + count])
        self._next = (first + min(count, len(queue))) % (len(queue) or 1)
        return {*queue[first:], *queue[: self._next]}

    def take_available(self, count: int, unavailable: Sequence[Collection[int]]) -> set[int]:
        """Go on down the queue, for one lap at most, until `count` people have been found."""
        found: set[int] = set()
        left = len(self._queue)
        while (step := min(count - len(found), left)) > 0:
            found |= without(self.take(step), unavailable)
            left -= step
        return found


def without(people: set[int], unavailable: Sequence[Collection[int]]) -> set[int]:
    """Changes and returns `people`."""
    for others in unavailable:
        if others:
            people.difference_update(others)
    return people
