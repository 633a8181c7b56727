"""Figures, in one style."""

from analysis.figures.models import campus_fit, cost_frontier, fit_to_cases
from analysis.figures.plan import before_and_after
from analysis.figures.runs import paired_changes, plot_intervals, through_the_term
from analysis.figures.studies import bars, boxes, lines, published_against_ours
from analysis.figures.style import house_style, new_axes, save
from analysis.figures.sweeps import sweep_figure
from analysis.figures.weekly import orders_and_positivity
