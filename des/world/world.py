"""One replicate's random draws. Policies compared on it share one `World`, so it is drawn only once."""

from functools import partial

import numpy as np

from des.population.people import Population
from des.population.personal_timetables import not_in_on, personal_timetables
from des.randomness import Draws, successes
from des.timetable import PersonalTimetable, Span
from des.utilities import Memo
from des.world.blueprint import Blueprint
from des.world.cases import CaseDrawer
from des.world.drawn_settings import chance_for
from des.world.introductions import community_exposures, initial_state, with_the_vaccinated
from des.world.other_illness import draw_episodes


class World:
    """All the random draws of one replicate, which every policy run on it shares."""

    def __init__(self, blueprint: Blueprint, seed: int, replicate: int, population: Population | None = None) -> None:
        """`population` is this replicate's, if another scenario with the same school has drawn it already."""
        scenario = blueprint.scenario
        self.seed, self.replicate = seed, replicate
        self.timetable, self.period_starts = blueprint.timetable, blueprint.period_starts
        self.draws = draws = Draws(seed, replicate)
        self.draw_for: Memo[tuple[str, int | str], float] = Memo(lambda key: draws.uniform(*key))
        """A uniform number, by purpose and subject."""
        self.draw_at: Memo[tuple[str, int, float], float] = Memo(
            lambda key: draws.uniform(key[0], f"{key[1]}/{key[2]}")
        )
        """By purpose, person and time."""
        self.parameters = blueprint.parameters(partial(chance_for, draws))
        population, self.protected = with_the_vaccinated(
            population or blueprint.layout.draw(draws), scenario.vaccination, draws
        )
        """Those in whom a vaccine works when the run starts."""
        self.population = population
        self.days_of = personal_timetables(blueprint.layout, self.timetable, population)
        self.days_differ = blueprint.days_differ  # Each school member's timetable.
        self.school_seconds_before: Memo[PersonalTimetable, Memo[float, int]] = Memo(
            lambda days: Memo(days.school_seconds_before)
        )

        self.slots_between: Memo[tuple[PersonalTimetable, float, float], dict[str, list[Span]]] = Memo(
            lambda key: PersonalTimetable.slots_between(*key)
        )
        """The results of a round come back together, and all their tracing looks back over the same days."""

        self.false_positives = Memo(partial(_false_positives, draws, population))
        """By test, time and chance: those whose sample would come back positive with nothing to detect."""
        self.those_with = Memo(partial(_those_with, draws, population))
        """By lasting trait, and its share of students and of adults. A larger share adds people to the same set."""
        self.episodes_of = Memo(partial(draw_episodes, draws, population.students, self.timetable))
        """By the settings of other illness."""

        initial_cases, self.immune = initial_state(scenario, population, draws, self.protected)
        incidence = self.parameters.incidence_per_100k
        self.introductions = sorted(
            [*initial_cases, *community_exposures(scenario, incidence, self.timetable, population, self.days_of, draws)]
        )
        self.start = min([float(self.timetable.first_day), *(time for time, _, _ in initial_cases)])
        drawer = CaseDrawer(blueprint, self.parameters, population, self.days_of, draws)
        self.cases = Memo(drawer.draw)  # By person, time of infection, source, and whether they were protected.
        self.further_meetings = Memo(drawer.draw_further)
        """By person, time of infection, protection and tier: the meetings that raised transmission would add."""

    def not_in_on(self, day: int) -> frozenset[int]:
        return not_in_on(day, self.timetable, self.days_of) if self.days_differ else frozenset()


def _false_positives(draws: Draws, population: Population, key: tuple[str, float, float]) -> set[int]:
    test, time, chance = key
    return set(successes(population.size, chance, draws.stream("false positives", (test, time))))


def _those_with(draws: Draws, population: Population, key: tuple[str, float, float]) -> set[int]:
    trait, share_of_students, share_of_adults = key
    shares = np.full(population.size, share_of_adults)
    shares[: population.students] = share_of_students
    return set(np.flatnonzero(draws.uniforms(trait, population.size) < shares).tolist())
