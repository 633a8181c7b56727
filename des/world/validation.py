"""Checks of a scenario that need more than its own settings: its school, calendar and rates."""

from collections.abc import Iterable, Sequence
from typing import Any

from des.population.people import check_selection, require_layer
from des.population.personal_timetables import refuse_overlaps
from des.settings.draws import are_numbers
from des.settings.errors import ScenarioError
from des.settings.scenario import Scenario
from des.settings.testing import Programme
from des.world.blueprint import Blueprint
from des.world.drawn_settings import at_row
from des.world.introductions import daily_incidence


def refuse_if_impossible(scenario: Scenario) -> None:
    """Raise a `ScenarioError` now for what would otherwise fail in the middle of a run."""
    _refuse_if_impossible(scenario)
    # Each row would take as long, and a row that is out of reach is likely to be at an end of some column.
    for row in sorted({row for values in (scenario.draws or {}).values() for row in _extreme_rows(values)}):
        drawn = at_row(scenario, row)
        try:
            _refuse_if_impossible(drawn)
        except ScenarioError as problem:
            raise ScenarioError(f"Draw {row + 1:,}: {problem}", "draws") from None


def _extreme_rows(values: Sequence[Any]) -> Iterable[int]:
    if are_numbers(values):
        return values.index(min(values)), values.index(max(values))
    return {repr(value): row for row, value in enumerate(values)}.values()


def _refuse_if_impossible(scenario: Scenario) -> None:
    blueprint = Blueprint(scenario)
    # The hardest draw to calibrate is a high R0 with mild cases.
    blueprint.parameters(lambda key: 1 - 1e-6 if key == "transmission.r0" else 1e-6)
    daily_incidence(scenario)
    counts = blueprint.layout.group_counts
    refuse_overlaps(blueprint.layout, blueprint.timetable)
    for layer in scenario.transmission.layer_factor or ():
        require_layer(f"transmission.layer_factor.{layer}", layer, blueprint.layout)
    if scenario.vaccination.uptake:
        check_selection("vaccination.who", scenario.vaccination.who, counts)
    if campaign := scenario.vaccination.campaign:
        check_selection("vaccination.campaign.who", campaign.who, counts, by_vaccine=True)
    for key, programme in scenario.samplings(only_on=True):
        if isinstance(programme, Programme):
            for part in ("who", "weekdays_by_group", "frequency_by_group"):
                check_selection(f"{key}.{part}", getattr(programme, part), counts, by_vaccine=True)
