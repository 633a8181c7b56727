"""Groups of students that a scenario adds to any layout: periods that remix the school, a club, an assembly."""

from collections.abc import Mapping

import numpy as np

from des.population.layers import NO_GROUP, Groups
from des.population.people import Population, group_count
from des.randomness import Draws
from des.settings.errors import ScenarioError
from des.settings.schools import NamedGroups
from des.utilities import nearest_whole


class GroupAssigner:
    """Deals each pool's members evenly into the nearest whole number of groups."""

    def __init__(self, name: str, settings: NamedGroups, students: int, fixed_groups: Mapping[str, Groups]) -> None:
        if settings.within is not None and settings.within not in fixed_groups:
            key = f"school.groups.{name}.within"
            choices = f"Choose from: {', '.join(fixed_groups)}." if fixed_groups else "Leave it out."
            raise ScenarioError(f"{key}: this school has no fixed groups called {settings.within!r}. {choices}", key)
        self._name = name
        pools = [fixed_groups[settings.within].group(student) for student in range(students)] if settings.within else []
        self._pool_of = np.array(pools or [0] * students)
        seats, self.count, places_before = [], 0, 0
        for size in np.unique(self._pool_of, return_counts=True)[1].tolist():
            # Rounded as a running total, so that the share holds in a school of many small pools.
            members = nearest_whole(settings.share * (places_before + size)) - nearest_whole(
                settings.share * places_before
            )
            groups = group_count(members, settings.size) if members else 0
            seats += [self.count + place % groups for place in range(members)] + [NO_GROUP] * (size - members)
            self.count, places_before = self.count + groups, places_before + size
        self._seats = np.array(seats, dtype=np.int64)
        sizes = np.bincount(self._seats[self._seats != NO_GROUP])
        self.contacts = float((sizes * (sizes - 1)).sum() / students)
        self.has_every_student = bool(sizes.sum() == students)

    def deal(self, draws: Draws) -> Groups:
        order = draws.permutation(f"groups/{self._name}", len(self._seats))
        group_of = np.empty_like(self._seats)
        group_of[order[self._pool_of[order].argsort(kind="stable")]] = self._seats
        return Groups(group_of, self.count)


def with_named_groups(population: Population, assigners: Mapping[str, GroupAssigner], draws: Draws) -> Population:
    named = {name: assigner.deal(draws) for name, assigner in assigners.items()}
    return Population(
        population.roles,
        population.layers,
        {**population.groups, **named},
        population.layers_out_of_hours,
        population.labels,
        named,
    )
