"""How good a run of weekly forecasts was."""

import numpy as np
import pandas as pd
from scipy.special import xlogy

from analysis.metrics.measures import Floats

_TOP = 0.2


def score_forecasts(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Score the forecasts, in a row for each week and a last one for all of them.

    `forecasts` has a row for each school and week with tests: `week`, `tests` and `positives`; the forecast's
    `positivity`, `low` and `high`; the district's positivity so far, `average`, and in its last week, `latest`; and
    `by_rule`, by which the plain rule ranks schools.
    """
    sums = pd.DataFrame([{"week": week, **_sums(rows)} for week, rows in forecasts.groupby("week")])
    sums = pd.concat([sums, sums.sum().to_frame().T.assign(week="all")], ignore_index=True)
    positives = sums["positives"].where(sums["positives"] > 0)
    found = sums["in_top"] / positives
    error = 1.96 * np.sqrt(found * (1 - found) / positives)
    scores = {
        "week": sums["week"],
        **{name: sums[name].astype(int) for name in ("schools", "tests", "positives")},
        "expected_positives": sums["expected"],
        "top_fifth_lift": found / _TOP,
        "top_fifth_lift_low": (found - error).clip(lower=0) / _TOP,
        "top_fifth_lift_high": (found + error).clip(upper=1) / _TOP,
        "top_fifth_lift_of_plain_rule": sums["in_top_by_rule"] / positives / _TOP,
        "skill_against_average": _skill(sums["deviance"], sums["deviance_of_average"]),
        "skill_against_last_week": _skill(sums["deviance"], sums["deviance_of_latest"]),
        "skill_among_schools": _skill(sums["deviance_rescaled"], sums["deviance_in_hindsight"]),
        "share_within_interval": sums["covered"] / sums["schools"],
    }
    return pd.DataFrame(scores)


def _sums(rows: pd.DataFrame) -> dict[str, float]:
    tests, positives = rows["tests"].to_numpy(), rows["positives"].to_numpy()
    expected = tests * rows["positivity"].to_numpy()
    return {
        "schools": len(rows),
        "tests": tests.sum(),
        "positives": positives.sum(),
        "expected": expected.sum(),
        "in_top": _positives_in_top(rows["positivity"].to_numpy(), tests, positives),
        "in_top_by_rule": _positives_in_top(rows["by_rule"].to_numpy(), tests, positives),
        "deviance": _deviance(positives, expected),
        "deviance_of_average": _deviance(positives, tests * rows["average"].to_numpy()),
        "deviance_of_latest": _deviance(positives, tests * rows["latest"].to_numpy()),
        "deviance_rescaled": _deviance(positives, expected * positives.sum() / expected.sum()),
        "deviance_in_hindsight": _deviance(positives, tests * positives.sum() / tests.sum()),
        "covered": ((rows["low"] <= positives) & (positives <= rows["high"])).sum(),
    }


def _positives_in_top(ranking: Floats, tests: Floats, positives: Floats) -> float:
    """Count the positives in the top fifth of tests. Tied schools count as one, and the one at the edge in part."""
    _, rank = np.unique(-ranking, return_inverse=True)
    tested, found = (np.cumsum([0, *np.bincount(rank, counts)]) for counts in (tests, positives))
    return float(np.interp(_TOP * tested[-1], tested, found))


def _deviance(counts: Floats, expected: Floats) -> float:
    """Give the Poisson deviance."""
    return float(2 * (xlogy(counts, counts) - xlogy(counts, expected) - counts + expected).sum())


def _skill(deviance: "pd.Series[float]", benchmark: "pd.Series[float]") -> "pd.Series[float]":
    """Give the share of the benchmark's deviance that is removed. Below 0, the forecast is the worse."""
    return 1 - deviance / benchmark.where(benchmark > 1e-9)
