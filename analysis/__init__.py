"""Metrics, estimation from data, compartmental models, trace queries, figures and reports."""

from analysis.compartments.costs import ScreeningTest, best_within, cheapest_meeting, pool_sizes_at, screening_costs
from analysis.compartments.screening import Organisation
from analysis.compartments.supr import supr
from analysis.errors import AnalysisError
from analysis.estimation.campus import CampusFit
from analysis.estimation.series import introductions_per_day
from analysis.metrics.measures import Estimate, gini, risk_gap
from analysis.metrics.plan_check import Check, SchoolRuns
from analysis.traces.audit import Finding
from analysis.traces.event_log import Answer, Difference
from analysis.traces.schema import TraceError
from analysis.traces.trace import Trace
from analysis.traces.viewer import View

__all__ = [
    "AnalysisError",
    "Answer",
    "CampusFit",
    "Check",
    "Difference",
    "Estimate",
    "Finding",
    "Organisation",
    "SchoolRuns",
    "ScreeningTest",
    "Trace",
    "TraceError",
    "View",
    "best_within",
    "cheapest_meeting",
    "gini",
    "introductions_per_day",
    "pool_sizes_at",
    "risk_gap",
    "screening_costs",
    "supr",
]
