"""Running workloads as the options ask, with a progress bar."""

from collections.abc import Generator, Sequence
from contextlib import closing

import pandas as pd

from des import Scenario
from des.description import drawn_settings
from des.replicates import Results, Runner, Workload
from des.settings import require_replicates, require_seed
from scenarios.options import RunOptions
from scenarios.progress import progress_bar


def runner_for(options: RunOptions) -> Runner:
    """Make the runner that the options describe."""
    return Runner(options.jobs, options.cache, options.scheduler)


def run_with_progress(
    workloads: Sequence[Workload], task: str, options: RunOptions, *, daily: bool = False
) -> Generator[list[Results], None, None]:
    """Yield each workload's results in turn, under a bar named for the `task`."""
    runner = runner_for(options)
    runs = sum(sum(workload.to_add) for workload in workloads)
    for workload in workloads:
        require_seed(workload.seed)
        require_replicates(workload.replicates)
    with (
        progress_bar(f"{task}: {runs:,} runs", options.progress) as on_progress,
        closing(runner.run(workloads, daily=daily, on_progress=on_progress)) as results,
    ):
        yield from results


def as_table(results: Results) -> pd.DataFrame:
    """Tabulate a scenario's outcomes, with a row for each replicate."""
    table = pd.DataFrame(results.outcomes, columns=list(results.columns)).astype(results.columns)
    return table.rename_axis("replicate").reset_index()


def with_drawn_settings(runs: pd.DataFrame, scenario: Scenario, seed: int) -> pd.DataFrame:
    """Add a column for each setting that the scenario draws once a run."""
    return runs.assign(**drawn_settings(scenario, seed, range(len(runs))))
