"""Timing and memory, for all the benchmarks."""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import psutil
import simpy

from des import Scenario
from des.replicates import Results
from des.replicates.batch import Batch, run_batch

HOMEROOM = [sys.executable, "-m", "scenarios.cli"]


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def bare_simpy() -> None:
    """What it would cost merely to wake everyone at school for every slot."""
    env = simpy.Environment()

    def person():
        for _ in range(320):
            yield env.timeout(1)

    for _ in range(566):
        env.process(person())
    env.run()


def replicates(scenario: Scenario, count: int, first: int = 0) -> Results:
    """On this core, with no cache."""
    return run_batch(Batch([scenario], 1, range(first, first + count), False))[0]


def process_cost(
    command: Sequence[str | Path], cache: Path | None = None, code: Path | None = None
) -> tuple[float, float]:
    """Seconds, and the peak megabytes of the process and its workers together. `code` is another copy of Homeroom."""
    environment = os.environ | ({"HOMEROOM_CACHE": str(cache)} if cache else {})
    environment |= {"PYTHONPATH": str(code)} if code else {}
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(
        list(map(str, command)), env=environment, cwd=code, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    while True:
        with suppress(psutil.Error):
            peak = max(peak, sum(member.memory_info().rss for member in (process, *process.children(recursive=True))))
        with suppress(psutil.TimeoutExpired):
            if process.wait(0.05) != 0:
                raise SystemExit(f"This failed: {' '.join(map(str, command))}")
            return time.perf_counter() - started, peak / 1e6


def code_of(commit: str, folder: Path) -> Path:
    """Unpack an earlier commit, from this clone's history, to be timed in turn with today's."""
    archive = subprocess.run(["git", "archive", commit], cwd=Path(__file__).parents[1], capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(code := folder / commit, filter="data")
    compileall.compile_dir(code, quiet=1)
    return code


def report(what: str, measured: str, target: str = "") -> None:
    print(f"{what:<58}{measured:>24}   {target}", flush=True)
