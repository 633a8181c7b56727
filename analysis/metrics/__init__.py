"""Numbers from many runs: intervals, inequality between schools, comparisons, and the check of a plan."""

from analysis.metrics.comparison import compare_runs, headlines, with_derived_outcomes
from analysis.metrics.measures import Floats, mean_with_interval, paired_difference, standard_error
from analysis.metrics.plan_check import STRATEGIES, WITHOUT_SMALL, could_be_worst, district_totals, summarise_check
from analysis.metrics.rehearsal import summarise_rehearsal

__all__ = [
    "STRATEGIES",
    "WITHOUT_SMALL",
    "Floats",
    "compare_runs",
    "could_be_worst",
    "district_totals",
    "headlines",
    "mean_with_interval",
    "paired_difference",
    "standard_error",
    "summarise_check",
    "summarise_rehearsal",
    "with_derived_outcomes",
]
