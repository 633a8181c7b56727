"""Reports and workbooks for people who will not read a CSV file."""

from analysis.reports import weekly_words
from analysis.reports.comparison import comparison_report
from analysis.reports.on_the_curves import OnTheCurves
from analysis.reports.plan import PlanFacts, plan_report
from analysis.reports.weekly import history_report, rehearsal_report, update_report
from analysis.reports.workbook import blank_results, by_week, order_workbook, weekly_workbook

__all__ = [
    "OnTheCurves",
    "PlanFacts",
    "blank_results",
    "by_week",
    "comparison_report",
    "history_report",
    "order_workbook",
    "plan_report",
    "rehearsal_report",
    "update_report",
    "weekly_words",
    "weekly_workbook",
]
