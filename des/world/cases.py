"""What follows an infection: the course of the illness, and whom it would infect."""

from collections.abc import Iterator, Set
from dataclasses import dataclass
from operator import attrgetter

import scipy

from des.disease.course import Course
from des.population.people import Population
from des.randomness import Draws, arrivals
from des.timetable import DAYS_OF_CONTACT_OUT_OF_HOURS
from des.utilities import DAY
from des.vocabulary import CASUAL, HOUSEHOLD
from des.world.blueprint import Blueprint, Parameters

_TRIES_FOR_A_TIME_AT_HOME = 100
_IN_ORDER = attrgetter("time", "other", "setting")


@dataclass(slots=True)
class Meeting:
    """A moment at which a case would infect someone, if both are there and the other is still susceptible."""

    time: float
    other: int
    setting: str
    """`bus`, `class`, `break` or `household`; in other layouts, `school` or `casual`."""


@dataclass(slots=True)
class Case:
    course: Course
    meetings: list[Meeting]
    """In order."""
    source: int | None


class CaseDrawer:
    """Draws the cases of one replicate."""

    def __init__(
        self, blueprint: Blueprint, parameters: Parameters, population: Population, draws: Draws, protected: Set[int]
    ) -> None:
        scenario = blueprint.scenario
        self._blueprint, self._parameters, self._population = blueprint, parameters, population
        self._draws, self._protected = draws, protected
        self._timetable, self._profile = blueprint.timetable, blueprint.profile
        self._individual_shape = scenario.transmission.individual_cv**-2 if scenario.transmission.individual_cv else 0
        self._longer_illness_infects_more = scenario.disease.longer_illness_infects_more
        self._susceptibility = scenario.disease.susceptibility.student, scenario.disease.susceptibility.adult
        self._all_susceptible = self._susceptibility == (1, 1)
        self._passed_on_if_protected = 1 - scenario.vaccination.transmission_reduction

    def draw(self, infection: tuple[int, float, int | None]) -> Case:
        person, infected_at, source = infection
        parameters, population = self._parameters, self._population
        stream = self._draws.stream("illness", person)
        is_student, at_school = person < population.students, person < population.at_school
        share = parameters.symptomatic_share_of_students if is_student else parameters.symptomatic_share_of_adults
        course = self._blueprint.natural_history.draw(infected_at, share, stream)

        housemates_hit = []
        if attack_rate := parameters.household_attack_rate:
            for other in population.groups[HOUSEHOLD].fellows(person):
                if next(stream) < attack_rate:
                    housemates_hit.append(other)
        meetings: list[Meeting] = []
        if (housemates_hit or at_school) and (exposure := self._profile.exposure(course)):
            if at_school:
                self._add_from_layers(meetings, person, course, exposure, stream)
            for other in housemates_hit:
                self._add_at_home(meetings, other, course, stream)
            if meetings:
                meetings = self._those_that_take_hold(meetings, person, course)
        if person in self._protected:
            course.symptomatic = False
        return Case(course, meetings, source)

    def _add_from_layers(
        self, meetings: list[Meeting], person: int, course: Course, exposure: float, stream: Iterator[float]
    ) -> None:
        blueprint, layers = self._blueprint, self._population.layers
        rate = self._parameters.hazard_per_contact_day
        if not course.symptomatic:
            rate *= self._parameters.asymptomatic_infectiousness
        hits_per_contact = rate * (exposure if self._longer_illness_infects_more else blueprint.mean_infectious_days)
        if self._individual_shape:
            hits_per_contact *= (
                float(scipy.special.gammaincinv(self._individual_shape, next(stream))) / self._individual_shape
            )

        # A Poisson process runs day and night at the rate of the busiest layer, and the timetable thins it.
        weights, busiest = {}, 0.0
        for setting, layer in layers.items():
            weights[setting] = weight = layer.weight(person)
            if weight > busiest:
                busiest = weight
        seconds = self._profile.seconds(course, arrivals(hits_per_contact * busiest, stream))
        for second, setting in self._timetable.those_at_school(seconds):
            if (position := next(stream) * busiest) < weights[setting]:
                meetings.append(Meeting(second / DAY, layers[setting].pick(person, position), setting))

        for setting, layer in self._population.layers_out_of_hours.items():
            weight = layer.weight(person)
            # In casual meetings everyone transmits at the population's mean rate (McGee et al. 2021, A.1.4.1).
            hits = rate * exposure * blueprint.mean_daily_rate if setting == CASUAL else hits_per_contact
            points = arrivals(hits * weight * DAYS_OF_CONTACT_OUT_OF_HOURS, stream)
            for second in self._profile.seconds(course, points) if points else ():
                other = layer.pick(person, next(stream) * weight)
                if setting == HOUSEHOLD:
                    self._add_at_home(meetings, other, course, stream)
                else:
                    meetings.append(Meeting(second / DAY, other, setting))

    def _add_at_home(self, meetings: list[Meeting], other: int, course: Course, stream: Iterator[float]) -> None:
        """Housemates meet out of school hours, at a time that follows infectiousness."""
        for _ in range(_TRIES_FOR_A_TIME_AT_HOME):
            seconds = self._profile.seconds(course, [next(stream)])
            if not self._timetable.those_at_school(seconds):
                meetings.append(Meeting(seconds[0] / DAY, other, HOUSEHOLD))
                return

    def _those_that_take_hold(self, meetings: list[Meeting], person: int, course: Course) -> list[Meeting]:
        """Thinning, on draws of its own, leaves a vaccinated case with some of the meetings it would have had."""
        first_day, recovered_at = self._timetable.first_day, course.recovered_at
        kept = []
        for meeting in meetings:
            if first_day <= meeting.time < recovered_at:
                kept.append(meeting)
        if not self._all_susceptible or person in self._protected:
            passed_on = self._passed_on_if_protected if person in self._protected else 1
            students, stream = self._population.students, self._draws.stream("takes hold", person)
            kept = [c for c in kept if next(stream) < passed_on * self._susceptibility[c.other >= students]]
        kept.sort(key=_IN_ORDER)
        return kept
