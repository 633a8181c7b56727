"""Everything about a replicate that no policy can change: its people, introductions, illnesses and contacts.

Policies compared on one replicate share one `World`, so these are drawn only once.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from des.clock import SECONDS_PER_DAY
from des.disease.calibration import hazard_per_contact_day
from des.disease.course import Course, NaturalHistory
from des.population.classrooms import Classrooms
from des.randomness import Draws, successes
from des.settings.scenario import Scenario
from des.timetable import HOUSEHOLD, Timetable

POLICY_SECTIONS = {"tests", "symptomatic_testing", "screening", "isolation", "quarantine"}
_TRIES_FOR_A_TIME_AT_HOME = 100


class Contact(NamedTuple):
    """A meeting that infects, if both people are there and the other is still susceptible."""

    time: float
    other: int
    setting: str


class Case(NamedTuple):
    course: Course
    contacts: list[Contact]


class Blueprint:
    """What all replicates of a scenario have in common, worked out once."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.timetable = Timetable(scenario.calendar)
        self.natural_history = NaturalHistory(scenario.disease)
        self.school = Classrooms(scenario.school, scenario.household)
        self.hazard_per_contact_day = hazard_per_contact_day(
            scenario.transmission.r0,
            scenario.disease,
            self.natural_history.mean_infectious_days,
            self.timetable,
            self.school.contacts_per_student(),
        )


def world_key(scenario: Scenario) -> str:
    """Scenarios with the same key differ in policy alone."""
    return scenario.model_dump_json(exclude=POLICY_SECTIONS)


class World:
    def __init__(self, blueprint: Blueprint, seed: int, replicate: int) -> None:
        self._blueprint = blueprint
        self.seed, self.replicate = seed, replicate
        self.timetable = blueprint.timetable
        self.draws = Draws(seed, replicate)
        self.population = blueprint.school.draw(self.draws)
        self.introductions = sorted(self._draw_introductions())
        self._cases: dict[tuple[int, float], Case] = {}
        self._false_positives: dict[tuple[float, float], set[int]] = {}

    def case(self, person: int, infected_at: float) -> Case:
        """What follows if this person is infected at this time."""
        case = self._cases.get((person, infected_at))
        if case is None:
            is_student = person < self.population.students
            course = self._blueprint.natural_history.draw(infected_at, is_student, self.draws.stream("course", person))
            contacts = sorted([*self._school_contacts(person, course), *self._household_contacts(person, course)])
            case = self._cases[person, infected_at] = Case(course, contacts)
        return case

    def false_positives(self, time: float, chance: float) -> set[int]:
        """Those whose sample, if taken at this time, would come back positive with nothing to detect."""
        if (time, chance) not in self._false_positives:
            stream = self.draws.stream("false positives", time)
            self._false_positives[time, chance] = set(successes(self.population.size, chance, stream))
        return self._false_positives[time, chance]

    def _draw_introductions(self) -> Iterator[tuple[float, int]]:
        """The time and person of each exposure in the community: one trial for each person and day."""
        timetable, population = self.timetable, self.population
        community = self._blueprint.scenario.community
        stream = self.draws.stream("community")
        trials = (timetable.term_days - timetable.first_day) * population.size
        for trial in successes(trials, community.incidence_per_100k / 100_000, stream):
            day, person = divmod(trial, population.size)
            day += timetable.first_day
            kept, moment = next(stream), next(stream)
            if person < population.at_school and timetable.is_school_day(day):
                if kept >= community.school_day_factor:
                    continue
                second = int(moment * (SECONDS_PER_DAY - timetable.seconds_per_school_day))
                if second >= timetable.opens_second:
                    second += timetable.seconds_per_school_day
            else:
                second = int(moment * SECONDS_PER_DAY)
            yield (day * SECONDS_PER_DAY + second) / SECONDS_PER_DAY, person

    def _school_contacts(self, person: int, course: Course) -> Iterator[Contact]:
        """Thin a Poisson process that runs day and night at the rate of the person's busiest layer."""
        if person >= self.population.at_school:
            return
        history, layers = self._blueprint.natural_history, self.population.layers
        weights = {name: layer.weight(person) for name, layer in layers.items()}
        busiest = max(weights.values())
        rate = self._blueprint.hazard_per_contact_day * history.relative_infectiousness(course) * busiest
        if rate == 0:
            return
        before, after = history.exposures(course)
        stream = self.draws.stream("school contacts", person)
        exposure = 0.0
        while (exposure := exposure - math.log(next(stream)) / rate) < before + after:
            time = history.time_of(course, exposure, before, after)
            position = next(stream) * busiest
            setting = self.timetable.layer_at(time)
            if position < weights.get(setting, 0) and time < course.recovered_at:
                yield Contact(time, layers[setting].pick(person, position), setting)

    def _household_contacts(self, person: int, course: Course) -> Iterator[Contact]:
        """Each housemate is hit with the attack rate, at a time out of school hours that follows infectiousness."""
        history, attack_rate = self._blueprint.natural_history, self._blueprint.scenario.household.attack_rate
        stream = self.draws.stream("household contacts", person)
        for other in [other for other in self.population.fellows(person, HOUSEHOLD) if next(stream) < attack_rate]:
            before, after = history.exposures(course)
            for _ in range(_TRIES_FOR_A_TIME_AT_HOME if before + after > 0 else 0):
                time = history.time_of(course, next(stream) * (before + after), before, after)
                if self.timetable.layer_at(time) == HOUSEHOLD and time < course.recovered_at:
                    yield Contact(time, other, HOUSEHOLD)
                    break
