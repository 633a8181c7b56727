"""Reports and workbooks for people who will not read a CSV file."""

from analysis.reports import weekly_words
from analysis.reports.assumptions import assumptions_in_words, what_the_vaccine_does
from analysis.reports.comparison import comparison_report
from analysis.reports.on_the_curves import OnTheCurves
from analysis.reports.plan import PlanFacts, plan_report
from analysis.reports.weekly import history_report, rehearsal_report, update_report
from analysis.reports.workbook import blank_results, by_week, order_workbook, weekly_workbook

__all__ = [
    "OnTheCurves",
    "PlanFacts",
    "assumptions_in_words",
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
    "what_the_vaccine_does",
]
