"""Many replicates, on all cores."""

import signal
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from numbers import Integral
from typing import NamedTuple

import numpy as np
from joblib import Parallel, cpu_count, delayed
from numpy.typing import NDArray

from des.outcomes import Outcome, daily_counts, outcome
from des.run import run_to_end
from des.settings.errors import ScenarioError
from des.settings.scenario import Scenario
from des.world import Blueprint, World, world_key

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
    outcomes: NDArray[np.float64]
    """By scenario, replicate and field of `Outcome`."""
    daily: list[NDArray[np.int32]]
    """If asked for: for each scenario, by replicate, day and daily column."""

    def column(self, name: str) -> NDArray[np.float64]:
        """One field of `Outcome`, by scenario and replicate."""
        return self.outcomes[:, :, Outcome._fields.index(name)]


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
) -> Iterator[Results]:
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
        parts: list[Results] = []
        for part in islice(finished, len(own_batches)):
            parts.append(part)
            if on_progress:
                on_progress(len(comparison.scenarios) * part.outcomes.shape[1])
        yield Results(
            np.concatenate([part.outcomes for part in parts], axis=1),
            [np.concatenate(days) for days in zip(*(part.daily for part in parts), strict=True)],
        )
    # Running joblib's generator to its end keeps the workers for the next call.
    next(finished, None)


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _run_batch(comparison: Comparison, replicates: range, daily: bool) -> Results:
    keys = [world_key(scenario) for scenario in comparison.scenarios]
    blueprints = {key: Blueprint(scenario) for key, scenario in dict(zip(keys, comparison.scenarios, strict=True)).items()}
    outcomes: list[list[Outcome]] = [[] for _ in keys]
    days: list[list[NDArray[np.int32]]] = [[] for _ in keys]
    for replicate in replicates:
        worlds = {key: World(blueprint, comparison.seed, replicate) for key, blueprint in blueprints.items()}
        for index, scenario in enumerate(comparison.scenarios):
            state = run_to_end(scenario, worlds[keys[index]])
            outcomes[index].append(outcome(state))
            if daily:
                days[index].append(daily_counts(state))
    return Results(np.array(outcomes, dtype=np.float64), [np.stack(counts) for counts in days] if daily else [])
