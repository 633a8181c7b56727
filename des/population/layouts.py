"""Which code builds which kind of school."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from des.population.classrooms import Classrooms
from des.population.mixing import RandomMixing, YearGroups
from des.population.own_network import OwnNetwork
from des.population.people import Layout
from des.population.social_networks import PrimaryNetwork, SecondaryNetwork
from des.settings.schools import SchoolSettings

_LAYOUTS: dict[str, Callable[[Any], Layout]] = {
    "classrooms": Classrooms,
    "primary-network": PrimaryNetwork,
    "secondary-network": SecondaryNetwork,
    "year-groups": YearGroups,
    "random-mixing": RandomMixing,
    "network": OwnNetwork,
}


@lru_cache(maxsize=8)
def layout_of(school: SchoolSettings) -> Layout:
    return _LAYOUTS[school.layout](school)
