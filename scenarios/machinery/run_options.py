"""The options that every simulating function shares."""

from collections.abc import Generator, Sequence
from contextlib import closing
from typing import NamedTuple

from des.replicates import Results, Runner, Workload
from des.settings import require_replicates, require_seed
from scenarios.machinery.progress import progress_bar

DEFAULT_REPLICATES = 300
DEFAULT_SEED = 1


class RunOptions(NamedTuple):
    """None of these changes any result."""

    jobs: int | None = None
    cache: bool = True
    progress: bool | None = None
    scheduler: str | None = None

    @property
    def runner(self) -> Runner:
        return Runner(self.jobs, self.cache, self.scheduler)


def run_with_progress(
    workloads: Sequence[Workload], task: str, options: RunOptions, *, daily: bool = False
) -> Generator[list[Results], None, None]:
    runner = options.runner
    runs = sum(len(workload.scenarios) * workload.to_add for workload in workloads)
    for workload in workloads:
        require_seed(workload.seed)
        require_replicates(workload.replicates)
    with (
        progress_bar(f"{task}: {runs:,} runs", options.progress) as on_progress,
        closing(runner.run(workloads, daily=daily, on_progress=on_progress)) as results,
    ):
        yield from results
