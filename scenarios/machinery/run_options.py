"""The options that every simulating function shares, and its progress bars."""

import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import TypedDict

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn, TimeRemainingColumn

from des.replicates import Results, Runner, Workload
from des.settings import require_replicates, require_seed

DEFAULT_REPLICATES = 300
DEFAULT_SEED = 1


class RunOptions(TypedDict, total=False):
    """None of these changes any result."""

    jobs: int | None
    """Processes to use. By default, every core."""
    cache: bool
    """Keep finished replicates on disk, and use those kept before. By default, true."""
    scheduler: str | None
    """The address of a Dask scheduler to run on instead."""
    progress: bool
    """Show progress on standard error. By default, false."""


def runner_for(options: RunOptions) -> Runner:
    for unknown in options.keys() - RunOptions.__annotations__.keys():
        raise TypeError(f"got an unexpected keyword argument {unknown!r}")
    return Runner(options.get("jobs"), options.get("cache", True), options.get("scheduler"))


def run_with_progress(
    workloads: Sequence[Workload], task: str, options: RunOptions, *, daily: bool = False
) -> Generator[list[Results], None, None]:
    runner = runner_for(options)
    runs = sum(len(workload.scenarios) * workload.to_add for workload in workloads)
    for workload in workloads:
        require_seed(workload.seed)
        require_replicates(workload.replicates)
    with (
        progress_bar(f"{task}: {runs:,} runs", options) as on_progress,
        closing(runner.run(workloads, daily=daily, on_progress=on_progress)) as results,
    ):
        yield from results


@contextmanager
def progress_bar(label: str, options: RunOptions) -> Iterator[Callable[[float], None]]:
    """Call what it gives with the share that is done."""
    console, shown = Console(stderr=True), options.get("progress", False)
    if shown and not console.is_terminal:
        print(label, file=sys.stderr, flush=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TimeRemainingColumn(),
    )
    with Progress(
        *columns, console=console, disable=not (shown and console.is_terminal), redirect_stdout=False
    ) as progress:
        bar = progress.add_task(label, total=1)
        yield lambda done: progress.update(bar, completed=done)
