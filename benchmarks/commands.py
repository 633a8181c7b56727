"""Whole commands, on all cores, as a user waits for them.

Bare SimPy is timed before each run, as a measure of how fast the machine is at that moment.
"""

import tempfile
from pathlib import Path
from statistics import median

from measuring import HOMEROOM, bare_simpy, process_cost, report, seconds


def measure(what, runs, target=""):
    """`runs` are the arguments and the cache of each."""
    yardsticks, times, megabytes = zip(
        *((seconds(bare_simpy), *process_cost([*HOMEROOM, *arguments], cache)) for arguments, cache in runs),
        strict=True,
    )
    report(f"{what}: best, median, worst", ", ".join(f"{of(times):.2f}" for of in (min, median, max)) + " s", target)
    report("  peak memory; bare SimPy meanwhile", f"{max(megabytes):.0f} MB; {1000 * median(yardsticks):.0f} ms")


with tempfile.TemporaryDirectory() as folder:
    out, caches = Path(folder, "out"), [Path(folder, f"cache-{turn}") for turn in range(5)]
    measure("homeroom --help", [(["--help"], None)] * 5, "under 0.5")
    measure(
        "homeroom demo, cold", [(["demo", "--no-responses", "--out", out], cache) for cache in caches], "at most 25"
    )
    budgets = ["10d", "21d", "28d", "60%", "400"]
    measure(
        "homeroom demo, new budget",
        [
            (["demo", "--no-responses", "--budget", budget, "--out", out], cache)
            for budget, cache in zip(budgets, caches, strict=True)
        ],
    )
    allocate = ["allocate", out / "curves.csv", "--budget", "21d", "--out", Path(folder, "allocated")]
    measure("homeroom allocate", [(allocate, None)] * 5)
