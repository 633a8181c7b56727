"""Made-up districts, for studying formulations."""

import numpy as np
import pandas as pd

from optimization.curves.table import COST, DAYS_MISSED
from optimization.errors import AllocationError

_NOISE = 0.1


def random_curves(
    schools: int, *, seed: int = 1, knots: int = 21, convex: bool = True, scenarios: int = 1, groups: int = 0
) -> pd.DataFrame:
    """Make up curves for `Problem`, with costs and days missed. The same arguments always give the same table.

    Enrolments are lognormal around 500, and the untested attack rate around 5%. It decays with testing.

    Args:
        schools: How many. A larger district begins with the schools of a smaller one.
        seed: Fixes every random number.
        knots: The points of each curve.
        convex: If not, 10% noise gives each curve flat stretches and bends.
        scenarios: They are `k1`, `k2`..., and each scales a school's curve by a factor of its own.
        groups: Schools take turns to join so many groups, `g1`, `g2`...
    """
    asked = {
        "schools": (schools, 1),
        "seed": (seed, 0),
        "knots": (knots, 2),
        "scenarios": (scenarios, 1),
        "groups": (groups, 0),
    }
    for name, (given, least) in asked.items():
        if isinstance(given, bool) or not isinstance(given, int | np.integer) or given < least:
            raise AllocationError(f"{name} must be a whole number of at least {least}, not {given!r}.")
    shares, tables = np.linspace(0, 1, knots), []
    for number in range(1, schools + 1):
        draw = np.random.default_rng([seed, number])
        students, untested = int(draw.lognormal(6.2, 0.6)) + 10, draw.lognormal(-3, 0.5)
        # Bad terms stand further above the mean in a small school.
        risk_per_mean, days_per_share = 1.3 + 8 / np.sqrt(students), draw.uniform(3, 12)
        for case in range(1, scenarios + 1):
            mean = (
                untested * draw.lognormal(0, 0.3) ** (case > 1) * (0.1 + np.exp(-draw.uniform(1.5, 3) * shares)) / 1.1
            )
            noise = draw.lognormal(0, _NOISE, knots)
            mean = mean if convex else np.minimum.accumulate(mean * noise)
            mean = mean * min(1, 0.95 / (risk_per_mean * mean[0]))
            columns = {
                "school": f"School {number}",
                "students": students,
                "share_weekly": shares,
                "risk": risk_per_mean * mean,
                "mean": mean,
                COST: 10 * students * shares,
                DAYS_MISSED: 2 + days_per_share * shares,
                **({"scenario": f"k{case}"} if scenarios > 1 else {}),
                **({"group": f"g{(number - 1) % groups + 1}"} if groups else {}),
            }
            tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
