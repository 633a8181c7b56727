"""Checks of a scenario that need more than its own settings: its school, calendar and rates."""

from des.population.people import check_selection, require_layer
from des.population.personal_timetables import refuse_overlaps
from des.settings.scenario import Scenario
from des.settings.testing import Programme
from des.world.blueprint import Blueprint
from des.world.introductions import daily_incidence


def refuse_if_impossible(scenario: Scenario) -> None:
    """Raise a `ScenarioError` now for what would otherwise fail in the middle of a run."""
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
