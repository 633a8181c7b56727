"""One replicate's fate. Policies compared on it share one `World`, so it is drawn only once."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.special import gammaincinv

from des.clock import SECONDS_PER_DAY, Phase
from des.disease.course import Course
from des.population.people import Population
from des.randomness import Draws, arrivals, successes
from des.timetable import CASUAL, HOUSEHOLD
from des.world.blueprint import Blueprint
from des.world.introductions import community_exposures, initial_state

ONSET = "onset"
_TRIES_FOR_A_TIME_AT_HOME = 100

Stop = tuple[float, int, int, str]
"""A moment at which a person's process wakes: its time and phase, then the other person and the setting of a contact.

A contact is a meeting that infects, if both people are there and the other is still susceptible.
"""


class World:
    def __init__(self, blueprint: Blueprint, seed: int, replicate: int, population: Population | None = None) -> None:
        """`population` is this replicate's, if another scenario with the same school has drawn it already."""
        self._blueprint = blueprint
        scenario = blueprint.scenario
        self.seed, self.replicate = seed, replicate
        self.timetable = blueprint.timetable
        self.school_seconds_before = cache(self.timetable.school_seconds_before)
        self.draws = draws = Draws(seed, replicate)
        self.parameters = blueprint.parameters(lambda key: draws.uniform("parameter", key))
        self.population = population = population or blueprint.layout.draw(draws)

        initial_cases, self.immune = initial_state(scenario, population, draws)
        incidence = self.parameters.incidence_per_100k
        self.introductions = sorted(
            [*initial_cases, *community_exposures(scenario, incidence, self.timetable, population, draws)]
        )
        self.start = min([float(self.timetable.first_day), *(time for time, _, _ in initial_cases)])

        self.protected: set[int] = set()
        """Those in whom a vaccine works."""
        if chance := scenario.vaccination.uptake * scenario.vaccination.effectiveness:
            offered = population.select(scenario.vaccination.who)
            self.protected = self.those_with("vaccine protection", chance, chance).intersection(offered)

        self._cases: dict[tuple[int, float], tuple[Course, list[Stop]]] = {}
        self._false_positives: dict[tuple[str, float, float], set[int]] = {}
        self._individual_shape = scenario.transmission.individual_cv**-2 if scenario.transmission.individual_cv else 0
        susceptibility = scenario.disease.susceptibility
        self._susceptibility = None if susceptibility.student == susceptibility.adult == 1 else susceptibility

    def case(self, person: int, infected_at: float) -> tuple[Course, list[Stop]]:
        """What follows if this person is infected at this time: the course, and its stops in order."""
        case = self._cases.get((person, infected_at))
        if case is None:
            case = self._cases[person, infected_at] = self._draw_case(person, infected_at)
        return case

    def false_positives(self, test: str, time: float, chance: float) -> set[int]:
        """Those whose sample, if taken at this time, would come back positive with nothing to detect."""
        key = test, time, chance
        if key not in self._false_positives:
            stream = self.draws.stream("false positives", (test, time))
            self._false_positives[key] = set(successes(self.population.size, chance, stream))
        return self._false_positives[key]

    def those_with(self, trait: str, share_of_students: float, share_of_adults: float) -> set[int]:
        """The people who have a lasting trait. A larger share adds people to the same set."""
        shares = np.full(self.population.size, share_of_adults)
        shares[: self.population.students] = share_of_students
        return set(np.flatnonzero(self.draws.uniforms(trait, self.population.size) < shares).tolist())

    def _draw_case(self, person: int, infected_at: float) -> tuple[Course, list[Stop]]:
        blueprint, parameters, population = self._blueprint, self.parameters, self.population
        stream = self.draws.stream("illness", person)
        if person < population.students:
            course = blueprint.natural_history.draw(infected_at, parameters.symptomatic_share_of_students, stream)
        else:
            course = blueprint.natural_history.draw(infected_at, parameters.symptomatic_share_of_adults, stream)

        stops: list[Stop] = []
        if parameters.household_attack_rate:
            hit = [
                other
                for other in population.groups[HOUSEHOLD].fellows(person)
                if next(stream) < parameters.household_attack_rate
            ]
        else:
            hit = []
        if (hit or person < population.at_school) and (exposure := blueprint.profile.exposure(course)):
            if person < population.at_school:
                self._add_contacts(stops, person, course, exposure, stream)
            for other in hit:
                self._add_at_home(stops, other, course, stream)
            if stops:
                stops = self._those_that_take_hold(stops, person, course)
        if person in self.protected:
            course.symptomatic = False
        if course.symptomatic:
            stops.append((course.onset_at, Phase.ILLNESS, person, ONSET))
        stops.sort()
        return course, stops

    def _add_contacts(
        self, stops: list[Stop], person: int, course: Course, exposure: float, stream: Iterator[float]
    ) -> None:
        blueprint, layers, layer_at = self._blueprint, self.population.layers, self.timetable.layer_at
        rate = self.parameters.hazard_per_contact_day
        if not course.symptomatic:
            rate *= self.parameters.asymptomatic_infectiousness
        hits_per_contact, hits_per_casual_contact = rate * exposure, rate * exposure * blueprint.mean_daily_rate
        if not blueprint.scenario.disease.longer_illness_infects_more:
            hits_per_contact = rate * blueprint.mean_infectious_days
        if self._individual_shape:
            hits_per_contact *= gammaincinv(self._individual_shape, next(stream)) / self._individual_shape

        # A Poisson process runs day and night at the rate of the busiest layer, and the timetable thins it.
        weights = {name: layer.weight(person) for name, layer in layers.items()}
        busiest = max(weights.values())
        for second in blueprint.profile.seconds(course, arrivals(hits_per_contact * busiest, stream)):
            setting = layer_at(second)
            if setting in weights and (position := next(stream) * busiest) < weights[setting]:
                stops.append((second / SECONDS_PER_DAY, Phase.CONTACT, layers[setting].pick(person, position), setting))

        for setting, layer in self.population.layers_out_of_hours.items():
            weight = layer.weight(person)
            # In casual meetings everyone transmits at the population's mean rate (McGee et al. 2021, A.1.4.1).
            hits = hits_per_casual_contact if setting == CASUAL else hits_per_contact
            points = arrivals(hits * weight * self.timetable.seconds_per_school_day / SECONDS_PER_DAY, stream)
            for second in blueprint.profile.seconds(course, points) if points else ():
                other = layer.pick(person, next(stream) * weight)
                if setting == HOUSEHOLD:
                    self._add_at_home(stops, other, course, stream)
                else:
                    stops.append((second / SECONDS_PER_DAY, Phase.CONTACT, other, setting))

    def _add_at_home(self, stops: list[Stop], other: int, course: Course, stream: Iterator[float]) -> None:
        """Housemates meet out of school hours, at a time that follows infectiousness."""
        for _ in range(_TRIES_FOR_A_TIME_AT_HOME):
            (second,) = self._blueprint.profile.seconds(course, [next(stream)])
            if self.timetable.layer_at(second) == HOUSEHOLD:
                stops.append((second / SECONDS_PER_DAY, Phase.CONTACT, other, HOUSEHOLD))
                return

    def _those_that_take_hold(self, contacts: list[Stop], person: int, course: Course) -> list[Stop]:
        """Thinning, on draws of its own, leaves a vaccinated case with some of the contacts it would have had."""
        first_day, recovered_at = self.timetable.first_day, course.recovered_at
        contacts = [contact for contact in contacts if first_day <= contact[0] < recovered_at]
        if not self._susceptibility and person not in self.protected:
            return contacts
        scenario, students = self._blueprint.scenario, self.population.students
        passed_on = 1 - scenario.vaccination.transmission_reduction if person in self.protected else 1
        of_student, of_adult = scenario.disease.susceptibility.student, scenario.disease.susceptibility.adult
        stream = self.draws.stream("takes hold", person)
        return [c for c in contacts if next(stream) < passed_on * (of_student if c[2] < students else of_adult)]
