"""Replaying one replicate with its events, and keeping them in a file."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from analysis import Trace, TraceError
from des import Simulation
from scenarios.machinery.files.output import write_results
from scenarios.machinery.files.ownership import EVENTS
from scenarios.machinery.files.scenario import DEFAULT_PRESET, ScenarioSource, load_scenario, with_r0_setting
from scenarios.machinery.files.text import read_text
from scenarios.machinery.run_options import DEFAULT_SEED
from scenarios.machinery.shared_arguments import with_shared_arguments

_MAX_TRACE_BYTES = 2_000_000_000


@with_shared_arguments
def trace(
    scenario: ScenarioSource = DEFAULT_PRESET,
    overrides: Mapping[str, Any] | None = None,
    *,
    replicate: int = 0,
    seed: int = DEFAULT_SEED,
    watch: Iterable[str] = (),
    all_agents: bool = False,
    r0_in: ScenarioSource | None = None,
) -> Trace:
    """Replay one replicate of `simulate`, and keep its events.

    Args:
        replicate: Its number in `runs.csv`, from 0.
        watch: People, such as `student-12`, whose every slot of the timetable is recorded too.
        all_agents: Do that for everyone.
    """
    loaded = load_scenario(scenario, with_r0_setting(overrides, r0_in))
    return Trace(
        Simulation(loaded, seed=seed, replicate=replicate, trace=True, watch=watch, all_agents=all_agents).run().events
    )


def write_trace(traced: Trace, folder: str | Path) -> None:
    outcome = pd.DataFrame([traced.events[-1]["outcome"]])
    write_results(folder, {EVENTS: traced.write_events, "runs.csv": outcome}, "trace")


def read_trace(path: str | Path) -> Trace:
    """Read the trace at `path`: an `events.jsonl`, or the folder that holds one."""
    path = Path(path) / EVENTS if Path(path).is_dir() else Path(path)
    lines, events = read_text(path, _MAX_TRACE_BYTES).rstrip().split("\n"), []
    for number, line in enumerate(lines, 1):
        try:
            if line.strip():
                events.append(json.loads(line))
        except (ValueError, RecursionError):
            problem = (
                "is cut off in" if number == len(lines) > 1 else "is damaged, or is no trace: there is no event in"
            )
            raise TraceError(f"{path} {problem} line {number:,}.") from None
    return Trace(events, str(path))
