"""Replaying one replicate with its events, and keeping them in a file."""

import json
from pathlib import Path

from analysis import Trace, TraceError
from des import Simulation
from scenarios.io.ownership import EVENTS
from scenarios.io.scenario import scenario_to_run
from scenarios.io.text import read_text
from scenarios.options import TraceOptions, takes

_MAX_TRACE_BYTES = 2_000_000_000


@takes(TraceOptions)
def trace(options: TraceOptions) -> Trace:
    """Replay one replicate of `simulate`, and keep its events."""
    run = Simulation(
        scenario_to_run(options),
        seed=options.seed,
        replicate=options.replicate,
        trace=True,
        watch=options.watch,
        all_agents=options.all_agents,
    )
    return Trace(run.run().events)


def read_trace(path: str | Path) -> Trace:
    """Read the trace at `path`: an `events.jsonl`, which may be in gzip, bzip2 or xz, or the folder that holds one."""
    if (path := Path(path)).is_dir():
        files = [path / f"{EVENTS}{suffix}" for suffix in ("", ".gz", ".bz2", ".xz")]
        path = next(filter(Path.exists, files), files[0])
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
