"""Daily counts from reports that have gaps and corrections."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.errors import AnalysisError, require_between
from analysis.metrics.measures import Floats

MAX_DAYS = 20_000
ACTIVE_DAYS = 15


class Daily(NamedTuple):
    """A count for every day, NaN where a daily report is missing, with the dates of gaps and corrections."""

    counts: "pd.Series[float]"
    gaps: list[date]
    corrections: list[date]


def daily_counts(dates: Sequence[date], values: Floats, *, cumulative: bool) -> Daily:
    """Give daily counts. A running total's rise is spread evenly over a gap; a negative day comes off earlier days."""
    reported = pd.Series(values, pd.Index(dates)).dropna().sort_index()
    if len(reported) < 1 + cumulative:
        raise AnalysisError("The series is too short: it needs a value on at least two days.")
    first, last = reported.index[0], reported.index[-1]
    if (last - first).days > MAX_DAYS:
        raise AnalysisError(f"The series runs from {first} to {last}, more than the limit of {MAX_DAYS:,} days.")
    series = reported.reindex(pd.date_range(first, last).date)
    gaps = list(series.index[series.isna()])
    if cumulative:
        series = series.interpolate().diff().iloc[1:]
    totals = corrected_totals(series.fillna(0).cumsum().to_numpy())
    counts = pd.Series(np.diff(totals, prepend=0), series.index).where(series.notna())
    return Daily(counts, gaps, list(series.index[series < 0]))


def corrected_totals(totals: Floats) -> Floats:
    """Lower each value of a running total to the least that it is later reported to be."""
    return np.maximum(np.minimum.accumulate(totals[::-1])[::-1], 0)


def days_covered(days: NDArray[np.int64], counts: Floats) -> NDArray[np.int64]:
    """Count the days that each of two or more reports is for, ending on its own. `days` are in rising order.

    A report is for the days since the one before, if that gap is like those near it. After a longer gap it either
    catches up, or follows reports that are missing. The sizes of all such reports together show which.
    """
    gaps = pd.Series(np.diff(days))
    if gaps.sum() > MAX_DAYS:
        raise AnalysisError(f"The series spans more than the limit of {MAX_DAYS:,} days.")
    usual = gaps.rolling(7, center=True, min_periods=1).min()
    is_repeated = ((gaps - gaps.shift(1)).abs() <= 0.3 * gaps) | ((gaps - gaps.shift(-1)).abs() <= 0.3 * gaps)
    is_regular = (gaps < 2 * usual) | ((gaps >= 6) & is_repeated)
    rates = (pd.Series(counts[1:]) / gaps).where(is_regular)
    nearby = rates.rolling(7, center=True, min_periods=1).mean().ffill().bfill()[~is_regular]
    long, short = gaps[~is_regular], usual[~is_regular]
    catches_up = (long - short).sum() >= 3 and counts[1:][~is_regular].sum() > (nearby * (long + short) / 2).sum()
    covered = gaps.where(is_regular | catches_up, usual).to_numpy(dtype=np.int64)
    return np.concatenate([covered[:1], covered])


def incidence_per_100k(
    counts: "pd.Series[float]", population: float, *, smooth_days: int = 7, under_reporting: float = 1
) -> "pd.Series[float]":
    """Give a centred moving average of the days with a report. At each end its window stays whole, and stops moving."""
    require_between("The population", population, 1)
    require_between("The days of smoothing", smooth_days, 1, 91, whole=True)
    require_between("The under-reporting factor", under_reporting, 1, 1000)
    if (days := len(counts)) < smooth_days:
        raise AnalysisError(f"The series is too short: it has {days} days, and is to be smoothed over {smooth_days}.")
    windows = counts.rolling(smooth_days, min_periods=1).mean().to_numpy()[smooth_days - 1 :]
    smooth = pd.Series(np.pad(windows, (smooth_days // 2, (smooth_days - 1) // 2), mode="edge"), counts.index)
    incidence = smooth.interpolate(limit_direction="both").clip(lower=0) * under_reporting * 100_000 / population
    if incidence.max() > 10_000:
        raise AnalysisError(
            f"That is {incidence.max():,.0f} infections a day per 100,000. Check the population, and that these are "
            "daily cases."
        )
    return incidence


def introductions_per_day(
    prevalence: float, people: float, *, r_effective: float = 1.5, infectious_days: float = 6.5
) -> float:
    """Estimate the infections that come into a school each day, as in McGee et al. 2021, A.2.4.

    Args:
        prevalence: The share of the community that is infectious.
        people: Those at the school.
        r_effective: How many others each infectious person in the community infects.
        infectious_days: The days over which they do so.
    """
    require_between("Prevalence", prevalence, 0, 1)
    require_between("The number of people", people, 1)
    require_between("The effective reproduction number", r_effective, 0, 100)
    require_between("The infectious period in days", infectious_days, 0.1, 365)
    return r_effective / infectious_days * prevalence * people
