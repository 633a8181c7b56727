"""The unit of work: some replicates of some scenarios. It is safe to repeat, as it always gives the same answer."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from des.disease.infectiousness import Profile
from des.engine.rules import Rules
from des.outcomes import column_types, daily_counts, outcome_row
from des.replicates.garbage import collector_paused
from des.settings.scenario import Scenario, tests_in_use
from des.world.blueprint import Blueprint, world_key
from des.world.world import World


class Batch(NamedTuple):
    scenarios: Sequence[Scenario]
    seed: int
    replicates: range
    daily: bool
    profiles: Sequence[tuple[Profile, float]] = ()
    """Each scenario's `profile_of`, to spare every worker a tenth of a second and the import of SciPy."""


class Results(NamedTuple):
    """The replicates of one scenario."""

    columns: dict[str, type]
    outcomes: NDArray[np.float64]
    """By replicate and column."""
    daily: NDArray[np.int32] | None
    """If asked for: by replicate, day and daily column."""

    def column(self, name: str) -> NDArray[np.float64]:
        return self.outcomes[:, list(self.columns).index(name)]

    def first(self, count: int) -> "Results":
        return Results(self.columns, self.outcomes[:count], None if self.daily is None else self.daily[:count])


def joined(pieces: Sequence[Results]) -> Results:
    days = [piece.daily for piece in pieces if piece.daily is not None]
    outcomes = np.concatenate([piece.outcomes for piece in pieces])
    return Results(pieces[0].columns, outcomes, np.concatenate(days) if days else None)


def run_batch(batch: Batch) -> list[Results]:
    scenarios = batch.scenarios
    keys = [world_key(scenario) for scenario in scenarios]
    shared_with = [keys.index(key) for key in keys]
    profiles: Sequence[tuple[Profile, float] | None] = batch.profiles or [None] * len(scenarios)
    blueprints = {first: Blueprint(scenarios[first], profiles[first]) for first in sorted(set(shared_with))}
    rules = [Rules(scenario, blueprints[first]) for scenario, first in zip(scenarios, shared_with, strict=True)]
    tests = [tests_in_use(scenario) for scenario in scenarios]
    outcomes: list[list[list[float]]] = [[] for _ in scenarios]
    days: list[list[NDArray[np.int32]]] = [[] for _ in scenarios]
    for replicate in batch.replicates:
        with collector_paused():
            worlds = _worlds(blueprints, batch.seed, replicate)
            for index, first in enumerate(shared_with):
                state = rules[index].run_to_end(worlds[first])
                outcomes[index].append(outcome_row(state, tests[index]))
                if batch.daily:
                    days[index].append(daily_counts(state))
            del state, worlds
    return [
        Results(column_types(scenario), np.array(rows, dtype=np.float64), np.stack(counts) if batch.daily else None)
        for scenario, rows, counts in zip(scenarios, outcomes, days, strict=True)
    ]


def _worlds(blueprints: Mapping[int, Blueprint], seed: int, replicate: int) -> dict[int, World]:
    """One for each blueprint. Those with the same school share its population."""
    worlds: dict[int, World] = {}
    for key, blueprint in blueprints.items():
        twins = (other for other in worlds if blueprints[other].layout is blueprint.layout)
        worlds[key] = World(blueprint, seed, replicate, next((worlds[twin].population for twin in twins), None))
    return worlds
