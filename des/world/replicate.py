"""One replicate's fate. Policies compared on it share one `World`, so it is drawn only once."""

import numpy as np

from des.memo import Memo
from des.population.people import Population
from des.randomness import Draws, successes
from des.world.blueprint import Blueprint
from des.world.cases import Cases
from des.world.introductions import community_exposures, initial_state


class World:
    def __init__(self, blueprint: Blueprint, seed: int, replicate: int, population: Population | None = None) -> None:
        """`population` is this replicate's, if another scenario with the same school has drawn it already."""
        scenario = blueprint.scenario
        self.seed, self.replicate = seed, replicate
        self.timetable = blueprint.timetable
        self.school_seconds_before = Memo(self.timetable.school_seconds_before)
        self.draws = draws = Draws(seed, replicate)
        self.luck: Memo[tuple[str, int | str], float] = Memo(lambda key: draws.uniform(*key))
        """A uniform number, by purpose and subject."""
        self.luck_at: Memo[tuple[str, int, float], float] = Memo(
            lambda key: draws.uniform(key[0], f"{key[1]}/{key[2]}")
        )
        """By purpose, person and time."""
        self.parameters = blueprint.parameters(lambda key: draws.uniform("parameter", key))
        self.population = population = population or blueprint.layout.draw(draws)

        initial_cases, self.immune = initial_state(scenario, population, draws)
        incidence = self.parameters.incidence_per_100k
        self.introductions = sorted(
            [*initial_cases, *community_exposures(scenario, incidence, self.timetable, population, draws)]
        )
        self.start = min([float(self.timetable.first_day), *(time for time, _, _ in initial_cases)])

        self._traits: dict[tuple[str, float, float], set[int]] = {}
        self._false_positives: dict[tuple[str, float, float], set[int]] = {}
        self.protected: set[int] = set()
        """Those in whom a vaccine works."""
        if chance := scenario.vaccination.uptake * scenario.vaccination.effectiveness:
            offered = population.select(scenario.vaccination.who)
            self.protected = self.those_with("vaccine protection", chance, chance).intersection(offered)
        self.cases = Cases(blueprint, self.parameters, population, draws, self.protected)

    def false_positives(self, test: str, time: float, chance: float) -> set[int]:
        """Those whose sample, if taken at this time, would come back positive with nothing to detect."""
        key = test, time, chance
        if key not in self._false_positives:
            stream = self.draws.stream("false positives", (test, time))
            self._false_positives[key] = set(successes(self.population.size, chance, stream))
        return self._false_positives[key]

    def those_with(self, trait: str, share_of_students: float, share_of_adults: float) -> set[int]:
        """The people who have a lasting trait. A larger share adds people to the same set."""
        key = trait, share_of_students, share_of_adults
        if key not in self._traits:
            shares = np.full(self.population.size, share_of_adults)
            shares[: self.population.students] = share_of_students
            self._traits[key] = set(np.flatnonzero(self.draws.uniforms(trait, self.population.size) < shares).tolist())
        return self._traits[key]
