"""What all replicates of a scenario have in common, and the parameters that each draws afresh."""

from collections.abc import Callable
from dataclasses import dataclass

from des.disease.calibration import hazard_per_contact_day
from des.disease.course import NaturalHistory
from des.disease.infectiousness import Profile, mean_daily_rate, profile_of
from des.population.layouts import layout_of
from des.settings.distributions import Distribution, Fixed
from des.settings.errors import ScenarioError
from des.settings.scenario import Scenario
from des.timetable import CASUAL, Timetable

_WORLD_SECTIONS = ("school", "calendar", "disease", "transmission", "community", "initial", "vaccination")


def world_key(scenario: Scenario) -> tuple[object, ...]:
    """Scenarios with the same key differ in policy alone."""
    return tuple(getattr(scenario, section) for section in _WORLD_SECTIONS)


@dataclass(frozen=True)
class Parameters:
    hazard_per_contact_day: float
    symptomatic_share_of_students: float
    symptomatic_share_of_adults: float
    asymptomatic_infectiousness: float
    household_attack_rate: float
    incidence_per_100k: float
    drawn: dict[str, float]
    """Those that the scenario gives as distributions, by key."""


class Blueprint:
    def __init__(self, scenario: Scenario, profile: tuple[Profile, float] | None = None) -> None:
        """`profile` is the disease's `profile_of`, if another process has worked it out."""
        self.scenario = scenario
        self.layout = layout_of(scenario.school)
        layers = [layer for layer in self.layout.contacts if layer != CASUAL]
        self.timetable = Timetable(scenario.calendar, layers[0] if len(layers) == 1 else None)
        self.natural_history = NaturalHistory(scenario.disease)
        self.profile, self.mean_infectious_days = profile or profile_of(scenario.disease)
        self.mean_daily_rate = mean_daily_rate(scenario.disease) if CASUAL in self.layout.contacts else 1.0
        for layer in self.timetable.hours_by_layer:
            if layer not in layers:
                raise ScenarioError(
                    f"calendar.timetable names the layer {layer!r}, but a school of layout "
                    f"{scenario.school.layout!r} has only: {', '.join(layers)}.",
                    "calendar.timetable",
                )

    def parameters(self, chance_for: Callable[[str], float]) -> Parameters:
        """`chance_for` gives the uniform number behind each key that is drawn."""
        scenario, drawn = self.scenario, {}

        # Quoted, or Python would build the union again for every replicate.
        def value(key: str, setting: "Distribution | None") -> float:
            if setting is None or isinstance(setting, Fixed):
                return float(setting or 0)
            drawn[key] = setting.quantile(chance_for(key))
            return drawn[key]

        disease, transmission = scenario.disease, scenario.transmission
        symptomatic = value("disease.symptomatic_share.student", disease.symptomatic_share.student)
        asymptomatic = value("disease.asymptomatic_infectiousness", disease.asymptomatic_infectiousness)
        hazard = hazard_per_contact_day(
            transmission,
            value("transmission.r0", transmission.r0)
            + value("transmission.chance_per_contact", transmission.chance_per_contact),
            symptomatic + (1 - symptomatic) * asymptomatic,
            self.mean_infectious_days,
            self.timetable,
            self.layout.contacts,
        )
        return Parameters(
            hazard,
            symptomatic,
            value("disease.symptomatic_share.adult", disease.symptomatic_share.adult),
            asymptomatic,
            value("school.household_attack_rate", self.layout.household_attack_rate),
            value("community.incidence_per_100k", scenario.community.incidence_per_100k),
            drawn,
        )
