"""Numbers from many runs: intervals, inequality between schools, comparisons, and the check of a plan."""

from analysis.metrics.comparison import (
    BEYOND_STUDENTS,
    compare_runs,
    headlines,
    outcomes_in,
    over_the_inputs,
    paired_intervals,
    summarise_rehearsal,
    with_derived_outcomes,
)
from analysis.metrics.input_uncertainty import drawn_columns, input_ranges, inputs_of
from analysis.metrics.measures import (
    Floats,
    mean_with_interval,
    paired_difference,
    paired_total,
    standard_error,
    total_with_interval,
)
from analysis.metrics.plan_check import (
    STRATEGIES,
    WITHOUT_SMALL,
    change_in_total,
    decide_the_worst_risk,
    parts_of_totals,
    summarise_check,
)
from analysis.metrics.selection import Points, select
from analysis.metrics.sensitivity import sobol_indices
from analysis.metrics.stopping import runs_needed, widest_half_width
