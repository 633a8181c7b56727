"""Reports and workbooks for people who will not read a CSV file."""

from analysis.reports.assumptions import assumptions_in_words
from analysis.reports.comparison import comparison_report
from analysis.reports.on_the_curves import OnTheCurves
from analysis.reports.plan import PlanFacts, plan_report
from analysis.reports.workbook import by_week, order_workbook

__all__ = [
    "OnTheCurves",
    "PlanFacts",
    "assumptions_in_words",
    "by_week",
    "comparison_report",
    "order_workbook",
    "plan_report",
]
