"""Networks with communities, by the FARZ growth rules (Fagnan, Abnar, Rabbany and Zaiane 2018)."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from itertools import accumulate

from des.population.people import group_count
from des.settings.schools import Farz

# Larger layers are grown as separate blocks: the rules take time in proportion to the square of the size.
_LARGEST_BLOCK = 1000
_TRIES_PER_LINK = 20


def farz_links(
    people: Sequence[int], mean_degree: float, rules: Farz, stream: Iterator[float]
) -> list[tuple[int, int]]:
    """Grow a network among these people, and list its links."""
    blocks = -(-len(people) // _LARGEST_BLOCK)
    links = []
    for first in range(blocks):
        members = people[first::blocks]
        growth = _Growth(len(members), rules, stream)
        growth.grow(mean_degree)
        links += [(members[one], members[other]) for one, other in growth.links]
    return links


class _Growth:
    """A network that people join one at a time. Each makes a link, and then those already there make some more."""

    def __init__(self, size: int, rules: Farz, stream: Iterator[float]) -> None:
        self._size, self._rules, self._stream = size, rules, stream
        self._communities: list[list[int]] = [[] for _ in range(group_count(size, rules.people_per_community))]
        self._communities_of: list[list[int]] = []
        # Each person's neighbours are the bits of an integer, which makes counting common ones quick.
        self._neighbours = [0] * size
        self._degree = [0] * size
        self.links: list[tuple[int, int]] = []

    def grow(self, mean_degree: float) -> None:
        for newcomer in range(self._size):
            self._join(newcomer)
            wanted = round((newcomer + 1) * mean_degree / 2)
            person = newcomer
            # A link fails when a small community is full; a later turn then makes up for it.
            for _ in range(round(mean_degree + 1) * (_TRIES_PER_LINK if newcomer == self._size - 1 else 1)):
                if len(self.links) >= wanted:
                    break
                self._link(person)
                person = int(next(self._stream) * (newcomer + 1))

    def _join(self, person: int) -> None:
        rules, joined = self._rules, []
        running = list(accumulate(len(members) + rules.phi for members in self._communities))
        for turn in range(rules.most_communities):
            if turn == 0 or next(self._stream) < rules.overlap:
                community = bisect(running, next(self._stream) * running[-1])
                if community not in joined:
                    joined.append(community)
                    self._communities[community].append(person)
        self._communities_of.append(joined)

    def _link(self, person: int) -> None:
        rules, stream, neighbours, degree = self._rules, self._stream, self._neighbours, self._degree
        choices = self._communities_of[person]
        if next(stream) >= rules.beta:
            choices = [community for community in range(len(self._communities)) if community not in choices] or choices
        known = neighbours[person]
        taken = known | 1 << person
        strangers = [
            other for other in self._communities[choices[int(next(stream) * len(choices))]] if not taken >> other & 1
        ]
        if not strangers:
            return
        their_degree = degree[person]
        running = list(
            accumulate(
                (known & neighbours[other]).bit_count() ** rules.alpha
                / ((degree[other] - their_degree) ** 2 + 1) ** rules.gamma
                for other in strangers
            )
        )
        chance = next(stream)
        other = strangers[bisect(running, chance * running[-1]) if running[-1] else int(chance * len(strangers))]
        for one, two in ((person, other), (other, person)):
            neighbours[one] |= 1 << two
            degree[one] += 1
        self.links.append((person, other))
