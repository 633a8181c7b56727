"""From what is asked for to batches, and from batches and the cache to results."""

import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from des.disease.infectiousness import profile_of
from des.engine.policy_log import merged_logs
from des.replicates.batch import Batch, Results, joined, run_batch
from des.replicates.cache import Cache
from des.replicates.cluster import run_on_cluster
from des.replicates.workers import Done, Task, core_count, run_locally, workers_have_started
from des.settings.run_limits import require_whole
from des.settings.scenario import Scenario

# Work is counted in students times runs. A batch takes up to a third of a second: short enough for a smooth progress
# bar, long enough to hide the cost of sending it. A small job has smaller ones, so that its workers finish together.
_MOST_WORK_PER_BATCH, _LEAST_WORK_PER_BATCH, _FEWEST_BATCHES = 100_000, 20_000, 50
_WORK_OF_AN_EMPTY_RUN = 40
# Below this, starting workers takes longer than they save.
_LEAST_PARALLEL_WORK = 400_000
_SECONDS_BETWEEN_SAVES = 5


class Workload(NamedTuple):
    """Replicates 0 to `replicates - 1` of scenarios that meet the same random numbers."""

    scenarios: Sequence[Scenario]
    seed: int
    replicates: int
    done: Sequence[Results | None] = ()
    """Each scenario's first replicates, if the caller has them already. They are not run again, cache or no cache."""

    @property
    def work(self) -> int:
        pairs = zip(self.scenarios, self.to_add, strict=True)
        return sum(count * (scenario.school.students + _WORK_OF_AN_EMPTY_RUN) for scenario, count in pairs)

    @property
    def to_add(self) -> list[int]:
        """Each scenario's replicates beyond those that are `done`."""
        done = self.done or [None] * len(self.scenarios)
        return [max(self.replicates - len(results.outcomes), 0) if results else self.replicates for results in done]


class _Job(NamedTuple):
    """What is left to run of one workload."""

    workload: Workload
    kept: list[int]  # By scenario: how many of its replicates the caller or the cache has.
    batches: list[Batch]

    def lacking(self, replicate: int) -> list[int]:
        """List the scenarios, by position, that have yet to run this replicate."""
        return [index for index, count in enumerate(self.kept) if count <= replicate]


@dataclass(frozen=True)
class Runner:
    """Where replicates are run. No result depends on any of this."""

    jobs: int | None = None
    cache: bool = True
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None:
            require_whole("jobs", self.jobs, 1, 1024)

    def run(
        self,
        workloads: Sequence[Workload],
        *,
        daily: bool = False,
        on_progress: Callable[[float], None] = lambda _: None,
    ) -> Generator[list[Results], None, None]:
        """Yield the results of each workload in turn. `on_progress` gets the share of all the work that is done."""
        cache = Cache(daily=daily) if self.cache else None
        total = sum(workload.work for workload in workloads)
        batch_work = min(max(total // _FEWEST_BATCHES, _LEAST_WORK_PER_BATCH), _MOST_WORK_PER_BATCH)
        jobs = [_job(workload, _usable(cache, workload), daily, batch_work) for workload in workloads]
        batches = [batch for job in jobs for batch in job.batches]
        left = sum(map(_work, batches))

        def note(batch: Batch) -> None:
            nonlocal left
            left -= _work(batch)
            on_progress(1 - left / max(total, left, 1))

        on_progress(1 - left / (total or 1))
        with closing(self.each(run_batch, batches, left)) as finished:
            for job in jobs:
                yield _collect(job, finished, _usable(cache, job.workload), daily, note)
            # Running to the end keeps the workers for the next call.
            next(finished, None)

    def each(self, run: Callable[[Task], Done], batches: Sequence[Task], work: int) -> Generator[Done, None, None]:
        """Call any function on each batch, in order, with no cache. `work` is counted as in `Workload`."""
        if self.scheduler and batches:
            return run_on_cluster(run, batches, self.scheduler)
        is_worth_sharing = work >= _LEAST_PARALLEL_WORK / (8 if workers_have_started() else 1)
        workers = self.jobs or (core_count() if is_worth_sharing else 1)
        return run_locally(run, batches, workers if len(batches) > 1 else 1)


def _usable(cache: Cache | None, workload: Workload) -> Cache | None:
    """A policy in Python can change without any setting changing, so its results are never kept."""
    return None if any(scenario.policies for scenario in workload.scenarios) else cache


def _work(batch: Batch) -> int:
    return Workload(batch.scenarios, batch.seed, len(batch.replicates)).work


def _kept(workload: Workload, index: int, cache: Cache | None) -> Results | None:
    found = [*workload.done[index : index + 1], cache.load(workload.scenarios[index], workload.seed) if cache else None]
    return max(filter(None, found), key=lambda results: len(results.outcomes), default=None)


def _job(workload: Workload, cache: Cache | None, daily: bool, batch_work: int) -> _Job:
    scenarios, seed, replicates, _ = workload
    kept = [_kept(workload, index, cache) for index in range(len(scenarios))]
    job = _Job(workload, [min(len(results.outcomes), replicates) if results else 0 for results in kept], [])
    # Each scenario joins in where its kept runs end.
    for first, end in pairwise(sorted({*job.kept, replicates})):
        to_run = [scenarios[index] for index in job.lacking(first)]
        size = max(1, batch_work // Workload(to_run, seed, 1).work)
        profiles = [profile_of(scenario.disease) for scenario in to_run]
        spans = (range(at, min(at + size, end)) for at in range(first, end, size))
        job.batches.extend(Batch(to_run, seed, span, daily, profiles) for span in spans)
    return job


def _collect(
    job: _Job, finished: Iterator[list[Results]], cache: Cache | None, daily: bool, note: Callable[[Batch], None]
) -> list[Results]:
    scenarios, seed, replicates, _ = job.workload
    pieces: list[list[Results]] = []
    for index, (scenario, wanted) in enumerate(zip(scenarios, job.kept, strict=True)):
        kept = _kept(job.workload, index, cache) if wanted else None
        if wanted and (kept is None or len(kept.outcomes) < wanted):
            # The entry was there when the work was planned, and has gone since.
            (kept,) = run_batch(Batch([scenario], seed, range(wanted), daily))
        pieces.append([] if kept is None else [kept.first(wanted)])

    def save() -> None:
        for index in job.lacking(replicates - 1):
            if cache and pieces[index]:
                cache.store(scenarios[index], seed, joined(pieces[index]))

    saved_at = time.monotonic()
    try:
        for batch in job.batches:
            for index, results in zip(job.lacking(batch.replicates.start), next(finished), strict=True):
                pieces[index].append(results)
            note(batch)
            if time.monotonic() - saved_at > _SECONDS_BETWEEN_SAVES:
                save()
                saved_at = time.monotonic()
    finally:
        # Also after Ctrl-C or a lost worker.
        save()
    finished_results = [joined(parts) for parts in pieces]
    merged_logs(results.policy_log for results in finished_results if results.policy_log).warn()
    return finished_results
