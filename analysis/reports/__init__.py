"""Reports and workbooks for people who will not read a CSV file."""

from analysis.reports.assumptions import assumptions_in_words
from analysis.reports.comparison import comparison_report
from analysis.reports.plan import OnTheCurves, PlanFacts, plan_report
from analysis.reports.workbook import order_workbook

__all__ = ["OnTheCurves", "PlanFacts", "assumptions_in_words", "comparison_report", "order_workbook", "plan_report"]
