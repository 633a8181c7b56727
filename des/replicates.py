"""Many replicates, on all cores."""

import gc
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from numbers import Integral
from typing import NamedTuple

import numpy as np
from joblib import Parallel, cpu_count, delayed
from numpy.typing import NDArray

from des.outcomes import column_types, daily_counts, outcome_row, tests_in_use
from des.run import run_to_end
from des.settings.errors import ScenarioError
from des.settings.scenario import Scenario
from des.world.blueprint import Blueprint, world_key
from des.world.replicate import World

MAX_REPLICATES = 1_000_000
# Work is counted in students times runs. A batch takes about a third of a second: short enough for a smooth progress
# bar and an even finish, long enough to hide the cost of sending it.
_WORK_PER_BATCH = 150_000
_WORK_OF_AN_EMPTY_RUN = 60
# Below this, starting workers takes longer than they save.
_LEAST_PARALLEL_WORK = 600_000


class Comparison(NamedTuple):
    """Scenarios that meet the same random numbers."""

    scenarios: Sequence[Scenario]
    seed: int


class Results(NamedTuple):
    """The replicates of one scenario."""

    columns: dict[str, type]
    outcomes: NDArray[np.float64]
    """By replicate and column."""
    daily: NDArray[np.int32] | None
    """If asked for: by replicate, day and daily column."""

    def column(self, name: str) -> NDArray[np.float64]:
        return self.outcomes[:, list(self.columns).index(name)]


def require_whole(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise ScenarioError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}.")
    return int(value)


def require_seed(seed: object) -> int:
    return require_whole("seed", seed, 0, 2**64 - 1)


def run_comparisons(
    comparisons: Sequence[Comparison],
    replicates: int,
    *,
    jobs: int | None = None,
    daily: bool = False,
    on_progress: Callable[[int], None] | None = None,
) -> Iterator[list[Results]]:
    """Replicates 0 to `replicates - 1` of each comparison, in order. `on_progress` gets the runs just finished."""
    replicates = require_whole("replicates", replicates, 1, MAX_REPLICATES)
    workers = cpu_count() if jobs is None else require_whole("jobs", jobs, 1, 1024)
    batches, total_work = [], 0
    for scenarios, seed in comparisons:
        require_seed(seed)
        work = sum(scenario.school.students + _WORK_OF_AN_EMPTY_RUN for scenario in scenarios)
        size = max(1, _WORK_PER_BATCH // work)
        batches.append([range(first, min(first + size, replicates)) for first in range(0, replicates, size)])
        total_work += work * replicates
    if jobs is None and total_work < _LEAST_PARALLEL_WORK:
        workers = 1

    parallel = Parallel(
        n_jobs=max(1, min(workers, sum(map(len, batches)))),
        return_as="generator",
        batch_size=1,
        initializer=_leave_interrupts_to_the_parent,
    )
    finished = parallel(
        delayed(_run_batch)(comparison, batch, daily)
        for comparison, own_batches in zip(comparisons, batches, strict=True)
        for batch in own_batches
    )
    for comparison, own_batches in zip(comparisons, batches, strict=True):
        parts: list[list[Results]] = []
        for part in islice(finished, len(own_batches)):
            parts.append(part)
            if on_progress:
                on_progress(len(part) * len(part[0].outcomes))
        yield [_joined(pieces) for pieces in zip(*parts, strict=True)]
    # Running joblib's generator to its end keeps the workers for the next call.
    next(finished, None)


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _joined(pieces: Sequence[Results]) -> Results:
    days = [piece.daily for piece in pieces if piece.daily is not None]
    outcomes = np.concatenate([piece.outcomes for piece in pieces])
    return Results(pieces[0].columns, outcomes, np.concatenate(days) if days else None)


def _run_batch(comparison: Comparison, replicates: range, daily: bool) -> list[Results]:
    scenarios = comparison.scenarios
    keys = [world_key(scenario) for scenario in scenarios]
    shared_with = [keys.index(key) for key in keys]
    blueprints = {first: Blueprint(scenarios[first]) for first in shared_with}
    tests = [tests_in_use(scenario) for scenario in scenarios]
    outcomes: list[list[list[float]]] = [[] for _ in scenarios]
    days: list[list[NDArray[np.int32]]] = [[] for _ in scenarios]
    for replicate in replicates:
        with _collector_paused():
            worlds = {first: World(blueprint, comparison.seed, replicate) for first, blueprint in blueprints.items()}
            for index, scenario in enumerate(scenarios):
                state = run_to_end(scenario, worlds[shared_with[index]])
                outcomes[index].append(outcome_row(state, tests[index]))
                if daily:
                    days[index].append(daily_counts(state))
            del state, worlds
    return [
        Results(column_types(scenario), np.array(rows, dtype=np.float64), np.stack(counts) if daily else None)
        for scenario, rows, counts in zip(scenarios, outcomes, days, strict=True)
    ]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A run makes many objects and no garbage until it ends, so looking for garbage meanwhile only costs time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
