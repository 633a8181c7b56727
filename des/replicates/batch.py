"""The unit of work: some replicates of some scenarios. It is safe to repeat, as it always gives the same answer."""

import gc
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from des.disease.infectiousness import Profile
from des.engine.policy_log import PolicyLog, merged_logs
from des.outcomes import column_types, daily_counts, outcome_row
from des.rules import Rules
from des.settings.scenario import Scenario, tests_in_use
from des.world.blueprint import Blueprint, world_key
from des.world.drawn_settings import for_replicate
from des.world.world import World


class Batch(NamedTuple):
    """Some replicates of some scenarios, to be run by one worker."""

    scenarios: Sequence[Scenario]
    seed: int
    replicates: range
    daily: bool
    profiles: Sequence[tuple[Profile, float]] = ()
    """Each scenario's `profile_of`, to spare every worker a tenth of a second and the import of SciPy."""


class Results(NamedTuple):
    """The replicates of one scenario."""

    columns: dict[str, type]
    outcomes: NDArray[np.float64]  # By replicate and column.
    daily: NDArray[np.int32] | None  # If asked for: by replicate, day and daily column.
    policy_log: PolicyLog | None = None

    def column(self, name: str) -> NDArray[np.float64]:
        return self.outcomes[:, list(self.columns).index(name)]

    def first(self, count: int) -> "Results":
        return self._replace(outcomes=self.outcomes[:count], daily=None if self.daily is None else self.daily[:count])


def joined(pieces: Sequence[Results]) -> Results:
    """Join the results of consecutive batches."""
    days = [piece.daily for piece in pieces if piece.daily is not None]
    log = merged_logs(piece.policy_log for piece in pieces if piece.policy_log)
    # A policy may record a column in some batches and not in others.
    columns = {name: kind for name, kind in pieces[0].columns.items() if name not in log.columns}
    columns |= dict.fromkeys(sorted(log.columns), float)

    def in_every_column(piece: Results) -> NDArray[np.float64]:
        unrecorded = log.columns.keys() - (piece.policy_log.columns if piece.policy_log else ())
        if not unrecorded:
            return piece.outcomes
        count = len(piece.outcomes)
        return np.column_stack(
            [np.full(count, log.columns[name]) if name in unrecorded else piece.column(name) for name in columns]
        )

    return Results(
        columns, np.concatenate([*map(in_every_column, pieces)]), np.concatenate(days) if days else None, log
    )


def run_batch(batch: Batch) -> list[Results]:
    """Run a batch, drawing each world once for all the scenarios that share it."""
    if not any(scenario.draws for scenario in batch.scenarios):
        return _run_as(batch, batch.scenarios)
    each = []
    for replicate in batch.replicates:
        drawn = [for_replicate(scenario, batch.seed, replicate) for scenario in batch.scenarios]
        each.append(_run_as(batch._replace(replicates=range(replicate, replicate + 1), profiles=()), drawn))
    return [joined(pieces) for pieces in zip(*each, strict=True)]


def _run_as(batch: Batch, scenarios: Sequence[Scenario]) -> list[Results]:
    """Run these scenarios in place of the batch's, which decide the columns."""
    keys = [world_key(scenario) for scenario in scenarios]
    shared_with = [keys.index(key) for key in keys]
    profiles: Sequence[tuple[Profile, float] | None] = batch.profiles or [None] * len(scenarios)
    blueprints = {first: Blueprint(scenarios[first], profiles[first]) for first in sorted(set(shared_with))}
    rules = [Rules(scenario, blueprints[first]) for scenario, first in zip(scenarios, shared_with, strict=True)]
    tests = [tests_in_use(scenario) for scenario in batch.scenarios]
    outcomes: list[list[list[float]]] = [[] for _ in scenarios]
    custom: list[list[dict[str, float]]] = [[] for _ in scenarios]
    days: list[list[NDArray[np.int32]]] = [[] for _ in scenarios]
    for replicate in batch.replicates:
        with collector_paused():
            worlds = _worlds(blueprints, batch.seed, replicate)
            for index, first in enumerate(shared_with):
                state = rules[index].run_to_end(worlds[first])
                outcomes[index].append(outcome_row(state, tests[index]))
                custom[index].append(state.custom_outcomes)
                if batch.daily:
                    days[index].append(daily_counts(state))
            del state, worlds
    found = []
    for index, scenario in enumerate(batch.scenarios):
        log = rules[index].policy_log
        names = sorted(log.columns)
        rows = [
            [*row, *(recorded.get(name, log.columns[name]) for name in names)]
            for row, recorded in zip(outcomes[index], custom[index], strict=True)
        ]
        built_in = column_types(scenario)
        replaced = [place for place, name in enumerate(built_in) if name in names]
        columns = {name: kind for name, kind in built_in.items() if name not in names} | dict.fromkeys(names, float)
        daily = np.stack(days[index]) if batch.daily else None
        found.append(Results(columns, np.delete(np.array(rows, dtype=np.float64), replaced, axis=1), daily, log))
    return found


def _worlds(blueprints: Mapping[int, Blueprint], seed: int, replicate: int) -> dict[int, World]:
    """One for each blueprint. Those with the same school share its population."""
    worlds: dict[int, World] = {}
    for key, blueprint in blueprints.items():
        twins = (other for other in worlds if blueprints[other].layout is blueprint.layout)
        worlds[key] = World(blueprint, seed, replicate, next((worlds[twin].population for twin in twins), None))
    return worlds


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the garbage collector, as a run makes no garbage until it ends: see `benchmarks/shortcuts.py`."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
