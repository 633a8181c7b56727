"""Figures, in one style."""

from analysis.figures.models import campus_fit, cost_frontier
from analysis.figures.studies import bars, boxes, lines, published_against_ours
from analysis.figures.style import save

__all__ = ["bars", "boxes", "campus_fit", "cost_frontier", "lines", "published_against_ours", "save"]
