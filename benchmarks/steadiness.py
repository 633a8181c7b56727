"""How much the demo's plan changes with the seed, and how long it takes. Takes ten minutes.

python benchmarks/steadiness.py [SEEDS [COMMIT]]

An earlier COMMIT takes turns with today's code.
"""

import sys
import tempfile
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import HOMEROOM, code_of, process_cost, report

SEEDS = range(1, 1 + (int(sys.argv[1]) if len(sys.argv) > 1 else 5))


def demo(folder, flags, code=None):
    """With an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        time, _ = process_cost([*HOMEROOM, "demo", *flags, "--out", folder / "out"], Path(cache), code)
    return time, pd.read_csv(folder / "out/allocation.csv")


def moved(one, other):
    return (one["tests_per_week"] - other["tests_per_week"]).abs().sum() / 2 / one["tests_per_week"].sum()


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    codes = {commit: code_of(commit, folder) for commit in sys.argv[2:]} | {"now": None}
    turns = [[demo(folder, ["--seed", seed], code) for code in codes.values()] for seed in SEEDS]
    for label, side in zip(codes, zip(*turns, strict=True), strict=True):
        times, plans = zip(*side, strict=True)
        apart = np.mean([moved(*pair) for pair in combinations(plans, 2)])
        report(f"The demo, {label}", f"{np.mean(times):.1f} s")
        report("Tests that change school between two seeds", f"{apart:.1%}", "at most 3.0%")

    _, long_run = demo(folder, ["--seed", 1000, "--replicates", 3000, "--no-responses"])
    truth, students = long_run["share_weekly"], long_run["students"]
    errors = np.array([(own["share_weekly"] - truth) * students for own in plans])
    # The long run has a tenth of the variance of one short run.
    noise = errors.std(axis=0, ddof=1) * np.sqrt(1 / len(plans) + 0.1)
    bias, by_chance = np.abs(errors.mean(axis=0)).sum(), np.sqrt(2 / np.pi) * noise.sum()
    tests = long_run["tests_per_week"].sum()
    report(
        "The seeds' average from a run ten times as long",
        f"{bias / 2 / tests:.1%}",
        f"by chance {by_chance / 2 / tests:.1%}",
    )
    is_free = (truth > 0) & (truth < 1)
    covered = [truth.between(own["share_weekly_low"], own["share_weekly_high"])[is_free] for own in plans]
    report(
        "Intervals that hold its share, of those not at 0 or 1",
        f"{np.mean(covered):.0%} of {np.size(covered)}",
        "about 94%",
    )
