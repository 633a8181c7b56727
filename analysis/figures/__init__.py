"""Figures, in one style."""

from analysis.figures.calibration import fit_to_cases
from analysis.figures.intervals import plot_intervals
from analysis.figures.models import campus_fit, cost_frontier
from analysis.figures.studies import bars, boxes, lines, published_against_ours
from analysis.figures.style import house_style, new_axes, save

__all__ = [
    "bars",
    "boxes",
    "campus_fit",
    "cost_frontier",
    "fit_to_cases",
    "house_style",
    "lines",
    "new_axes",
    "plot_intervals",
    "published_against_ours",
    "save",
]
