"""What all replicates of a scenario have in common, and the parameters that each draws afresh."""

from collections.abc import Callable
from dataclasses import dataclass

from des.disease.calibration import Calibration
from des.disease.course import NaturalHistory
from des.disease.infectiousness import Profile, mean_daily_rate, profile_of
from des.population.layouts import layout_of
from des.population.personal_timetables import days_differ, timetable_of
from des.settings.distributions import Fixed
from des.settings.scenario import Scenario, r0_school
from des.vocabulary import CASUAL
from des.world.drawn_settings import drawn_once_a_run

_WORLD_SECTIONS = ("school", "calendar", "disease", "community", "initial")


def world_key(scenario: Scenario) -> tuple[object, ...]:
    """Give a key that is the same for scenarios that differ in policy alone."""
    transmission = scenario.transmission.model_copy(update={"layer_factor": None})
    vaccination = scenario.vaccination.model_copy(
        update=dict.fromkeys(("campaign", "after_exposure", "price_per_dose"))
    )
    return transmission, vaccination, *(getattr(scenario, section) for section in _WORLD_SECTIONS)


@dataclass(frozen=True)
class Parameters:
    """One replicate's values of the settings that may be drawn from a distribution."""

    hazard_per_contact_day: float
    symptomatic_share_of_students: float
    symptomatic_share_of_adults: float
    asymptomatic_infectiousness: float
    household_attack_rate: float
    incidence_per_100k: float
    drawn: dict[str, float]  # Those that the scenario gives as distributions, by key.

    @property
    def rate_per_contact_hour(self) -> float:
        return float(f"{self.hazard_per_contact_day / 24:.12g}")


class Blueprint:
    """What all replicates of a scenario have in common."""

    def __init__(self, scenario: Scenario, profile: tuple[Profile, float] | None = None) -> None:
        """`profile` is the disease's `profile_of`, if another process has worked it out."""
        self.scenario = scenario
        self.layout = layout_of(scenario.school)
        self.timetable = timetable_of(self.layout, scenario.school, scenario.calendar)
        self.period_starts = self.timetable.period_starts(getattr(scenario.school, "periods_a_day", 1))
        self.days_differ = days_differ(self.layout, self.timetable)
        self.natural_history = NaturalHistory(scenario.disease)
        self.profile, self.mean_infectious_days = profile or profile_of(scenario.disease)
        self.mean_daily_rate = mean_daily_rate(scenario.disease) if CASUAL in self.layout.contacts else 1.0
        where = r0_school(scenario)
        self._calibration = Calibration(scenario.transmission, scenario.disease, where, self.mean_infectious_days)
        self._scale_of_weights = 1.0
        if scenario.transmission.rate_per_contact_hour is None:
            self._scale_of_weights = self.layout.unit_of_weight / layout_of(where.school).unit_of_weight
        self._drawn_once = drawn_once_a_run(scenario)
        self._never_drawn: Parameters | None = None
        """Where no setting is a distribution, every replicate has these same parameters."""

    def parameters(self, chance_for: Callable[[str], float] | None = None) -> Parameters:
        """Draw the parameters, with `chance_for` giving each key's uniform number. Without it, each is at its mean."""
        parameters = self._never_drawn or self._draw_parameters(chance_for)
        if not parameters.drawn:
            self._never_drawn = parameters
        return parameters

    def _draw_parameters(self, chance_for: Callable[[str], float] | None) -> Parameters:
        settings = self._drawn_once
        values = {key: it.quantile(chance_for(key)) if chance_for else it.average for key, it in settings.items()}
        symptomatic, asymptomatic, strength, of_adults, attack_rate, incidence = values.values()
        hazard = self._calibration.hazard_per_contact_day(strength, symptomatic, asymptomatic) * self._scale_of_weights
        drawn = {key: value for key, value in values.items() if not isinstance(settings[key], Fixed)}
        return Parameters(hazard, symptomatic, of_adults, asymptomatic, attack_rate, incidence, drawn)
