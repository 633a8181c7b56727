"""Building and solving for 1,800 made-up schools with 21 knots each."""

import time

import numpy as np
import pandas as pd
from measuring import report

from optimization import Limits, allocate
from optimization.curves import TESTING_LEVELS, fitted

SHARES = np.array(TESTING_LEVELS)


def district(fit: str) -> pd.DataFrame:
    """Decaying curves with 8% noise, which a monotone fit turns into many flat stretches and wrong-way bends."""
    generator, tables = np.random.default_rng(1), []
    for school in range(1800):
        mean = generator.lognormal(-3, 0.5) * (0.1 + np.exp(-generator.uniform(1.5, 3) * SHARES))
        risk, mean = (fitted(SHARES, size * mean * generator.normal(1, 0.08, 21), fit) for size in (1.6, 1))
        students = int(generator.lognormal(6.2, 0.6)) + 10
        tables.append(
            pd.DataFrame(
                {"school": f"S{school}", "students": students, "share_weekly": SHARES, "risk": risk, "mean": mean}
            )
        )
    return pd.concat(tables, ignore_index=True)


convex, monotone = district("convex"), district("monotone")
for name, curves, objective, limits, target in (
    ("minimax, convex", convex, "minimax", None, "at most 10 s"),
    ("minimax, not convex", monotone, "minimax", None, "at most 10 s"),
    ("minimax, kits of 25", convex, "minimax", Limits(kit_size=25), ""),
    ("total, convex", convex, "total", None, "at most 10 s"),
    ("total, not convex", monotone, "total", None, "at most 60 s, gap 0.01%"),
):
    started = time.perf_counter()
    solved = allocate(curves, "14d", objective, limits=limits)
    report(f"{name} ({solved.formulation})", f"{time.perf_counter() - started:.1f} s, gap {solved.gap:.4%}", target)
