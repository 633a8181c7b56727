"""Which code builds which kind of school."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from des.population.classrooms import Classrooms
from des.population.custom_network import CustomNetwork
from des.population.layers import Pairs
from des.population.mixing import RandomMixing, YearGroups
from des.population.named_groups import GroupAssigner, with_named_groups
from des.population.people import Layout, Population
from des.population.social_networks import PrimaryNetwork, SecondaryNetwork
from des.randomness import Draws
from des.settings.schools import SchoolSettings

_LAYOUTS: dict[str, Callable[[Any], Layout]] = {
    "classrooms": Classrooms,
    "primary-network": PrimaryNetwork,
    "secondary-network": SecondaryNetwork,
    "year-groups": YearGroups,
    "random-mixing": RandomMixing,
    "network": CustomNetwork,
}


class _WithNamedGroups(Layout):
    def __init__(self, layout: Layout, school: SchoolSettings) -> None:
        self._layout = layout
        self._assigners = assigners = {
            name: GroupAssigner(name, settings, school.students, layout.fixed_groups)
            for name, settings in (school.groups or {}).items()
        }
        self.contacts = {**layout.contacts, **{name: assigner.contacts for name, assigner in assigners.items()}}
        self.group_counts = {**layout.group_counts, **{name: assigner.count for name, assigner in assigners.items()}}
        self.layers_for_some = layout.layers_for_some | {
            name for name in assigners if not assigners[name].has_every_student
        }
        self.fixed_groups, self.unit_of_weight = layout.fixed_groups, layout.unit_of_weight
        self.household_attack_rate = layout.household_attack_rate

    def draw(self, draws: Draws) -> Population:
        return with_named_groups(self._layout.draw(draws), self._assigners, draws)

    def pairs(self) -> Pairs | None:
        return self._layout.pairs()


@lru_cache(maxsize=8)
def layout_of(school: SchoolSettings) -> Layout:
    layout = _LAYOUTS[school.layout](school)
    return _WithNamedGroups(layout, school) if school.groups else layout
