"""Whole commands, on all cores, as a user waits for them."""

import tempfile
from pathlib import Path
from statistics import median

from measuring import HOMEROOM, process_cost, report

with tempfile.TemporaryDirectory() as folder:
    out = Path(folder, "out")
    report("homeroom --help", f"{median(process_cost([*HOMEROOM, '--help'])[0] for _ in range(5)):.2f} s", "under 0.5")
    cold = [process_cost([*HOMEROOM, "demo", "--out", out], Path(folder, f"cache-{turn}")) for turn in range(3)]
    times = sorted(time for time, _ in cold)
    report("homeroom demo, cold: best, median, worst", ", ".join(f"{time:.1f}" for time in times) + " s", "at most 25")
    report("homeroom demo, cold: peak memory", f"{max(megabytes for _, megabytes in cold):.0f} MB", "at most 1,000")
    cache = Path(folder, "cache-0")
    warm = [process_cost([*HOMEROOM, "demo", "--budget", f"{days}d", "--out", out], cache)[0] for days in (10, 21, 28)]
    report("homeroom demo with a new budget", f"{median(warm):.1f} s", "at most 5")
    solved = [
        process_cost([*HOMEROOM, "allocate", out / "curves.csv", "--budget", "21d", "--out", Path(folder, "a")])[0]
        for _ in range(3)
    ]
    report("homeroom allocate on its curves", f"{median(solved):.1f} s")
