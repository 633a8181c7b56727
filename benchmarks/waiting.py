"""What a user waits for, at an earlier commit and at the last one, which take turns. Takes a quarter of an hour.

python benchmarks/waiting.py [COMMIT]

Memory takes in the workers. `steadiness.py` compares the demo's plans.
"""

import os
import subprocess
import sys
import tempfile
import warnings
from itertools import product
from pathlib import Path
from statistics import median

from measuring import HOMEROOM, code_of, process_cost, report, seconds
from weekly import SETTINGS, district, results

from scenarios import Note, simulate, sweep

COMMIT = sys.argv[1] if len(sys.argv) > 1 else "09105f2"
REPLICATES = 300
POLICIES = {"screening.result_lag_hours": [0, 12, 24, 48, 72], "quarantine.days": [2, 5, 7, 10, 14]}


def in_turns(what, cost, earlier, today, turns, target):
    """`cost` gives the seconds and megabytes of either side. The order alternates."""
    pairs = [[cost(side) for side in (earlier, today)[::order]][::order] for order in (1, -1) * (turns // 2)]
    times, megabytes = ([median(pair[side][at] for pair in pairs) for side in (0, 1)] for at in (0, 1))
    ratios = [now[0] / before[0] for before, now in pairs]
    report(
        f"{what}: {times[0]:.1f} s to {times[1]:.1f} s",
        f"{median(ratios):.0%} ({min(ratios):.0%} to {max(ratios):.0%})",
        target,
    )
    if any(megabytes):
        report("  peak memory", f"{megabytes[0]:.0f} MB to {megabytes[1]:.0f} MB", "no higher")


def command(*arguments):
    def cost(code):
        with tempfile.TemporaryDirectory() as name:
            return process_cost([*HOMEROOM, *arguments, "--out", Path(name, "out")], Path(name, "cache"), code)

    return cost


def first_minute(commit):
    """`make demo` in a fresh copy. pip's downloads may be cached."""
    with tempfile.TemporaryDirectory() as name:
        code, environment = code_of(commit, Path(name)), os.environ | {"HOMEROOM_CACHE": name, "PYTHONPATH": ""}
        return seconds(
            lambda: subprocess.run(["make", "demo"], cwd=code, env=environment, capture_output=True, check=True)
        ), 0


def swept():
    sweep("pasco-school", POLICIES, replicates=REPLICATES, cache=False)


def one_by_one():
    for values in product(*POLICIES.values()):
        simulate("pasco-school", dict(zip(POLICIES, values, strict=True)), replicates=REPLICATES, cache=False)


warnings.simplefilter("ignore", Note)
with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    earlier, today = code_of(COMMIT, folder), code_of("HEAD", folder)
    (schools := district(20)).to_csv(folder / "schools.csv", index=False)
    results(schools).to_csv(folder / "results.csv", index=False)
    flags = [part for key, value in SETTINGS.items() for part in ("--set", f"{key}={value}")]
    plan = ["plan", folder / "schools.csv", "--budget", "25%", "--replicates", 30, *flags, "--out", folder / "plan"]
    process_cost([*HOMEROOM, *plan], folder / "cache", earlier)
    update = ["update", folder / "plan", folder / "results.csv"]
    in_turns("update for 20 schools", command(*update), earlier, today, 10, "at most 60%")
    in_turns("  for total", command(*update, "--objective", "total"), earlier, today, 10, "")
    in_turns("The demo", command("demo"), earlier, today, 10, "at most 80%")
in_turns("25 policies, apart and in a sweep", lambda run: (seconds(run), 0), one_by_one, swept, 4, "at most 60%")
in_turns("make demo in a fresh copy", first_minute, COMMIT, "HEAD", 2, "")
