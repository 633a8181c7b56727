"""Which code builds which kind of school."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from des.population.classrooms import Classrooms
from des.population.mixing import RandomMixing, YearGroups
from des.population.own_network import OwnNetwork
from des.population.people import Layout
from des.population.social_networks import PrimaryNetwork, SecondaryNetwork
from des.settings.calendar import Calendar
from des.settings.errors import ScenarioError
from des.settings.schools import SchoolSettings
from des.timetable import Timetable
from des.vocabulary import CASUAL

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


def timetable_of(layout: Layout, calendar: Calendar) -> Timetable:
    layers = [layer for layer in layout.contacts if layer != CASUAL]
    timetable = Timetable(calendar, layers[0] if len(layers) == 1 else None)
    for layer in timetable.hours_by_layer:
        if layer not in layers:
            raise ScenarioError(
                f"calendar.timetable names the layer {layer!r}, but this school has only: {', '.join(layers)}.",
                "calendar.timetable",
            )
    return timetable
