"""Metrics, estimation from data, compartmental models, trace queries, figures and reports."""

from analysis.compartments.costs import ScreeningTest, best_within, cheapest_meeting, pool_sizes_at, screening_costs
from analysis.compartments.screening import Organisation
from analysis.compartments.supr import supr
from analysis.errors import AnalysisError
from analysis.estimation.series import introductions_per_day
from analysis.metrics import gini, risk_gap
from analysis.traces.schema import TraceError
from analysis.traces.trace import Trace

__all__ = [
    "AnalysisError",
    "Organisation",
    "ScreeningTest",
    "Trace",
    "TraceError",
    "best_within",
    "cheapest_meeting",
    "gini",
    "introductions_per_day",
    "pool_sizes_at",
    "risk_gap",
    "screening_costs",
    "supr",
]
