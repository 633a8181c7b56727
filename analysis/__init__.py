"""Metrics, estimation from data, compartmental models, trace queries, figures and reports."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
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

# Each name is imported on first use, so that a command loads only the rooms that it needs.
_MODULES = {
    "compartments.costs": ("ScreeningTest", "best_within", "cheapest_meeting", "pool_sizes_at", "screening_costs"),
    "compartments.screening": ("Organisation",),
    "compartments.supr": ("supr",),
    "errors": ("AnalysisError",),
    "estimation.campus": ("CampusFit",),
    "estimation.series": ("introductions_per_day",),
    "metrics.measures": ("Estimate", "gini", "risk_gap"),
    "metrics.plan_check": ("Check", "SchoolRuns"),
    "traces.audit": ("Finding",),
    "traces.event_log": ("Answer", "Difference"),
    "traces.schema": ("TraceError",),
    "traces.trace": ("Trace",),
    "traces.viewer": ("View",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
