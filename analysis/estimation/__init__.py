"""Model inputs from case data."""

from analysis.estimation.by_simulation import Features, nearest_runs, outbreak_features
from analysis.estimation.campus import fit_campus
from analysis.estimation.schools import overlap_shares, r0_from_cases, relative_incidence
from analysis.estimation.series import ACTIVE_DAYS, corrected_totals, daily_counts, days_covered, incidence_per_100k
