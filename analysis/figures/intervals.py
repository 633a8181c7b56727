"""Changes and their intervals, a row for each."""

from collections.abc import Iterable

from matplotlib.axes import Axes

from analysis.figures.style import BLUE, GREY, house_style, new_axes
from analysis.metrics.measures import Floats
from analysis.text.numbers import amount


@house_style()
def plot_intervals(names: Iterable[object], estimates: Floats, label: str) -> Axes:
    """`estimates` has a row of estimate, low and high for each name."""
    _, axes = new_axes(7, 1.3 + 0.5 * len(estimates))
    values, lows, highs = estimates.T
    rows = range(len(values))
    axes.axvline(0, color=GREY, linewidth=1)
    axes.errorbar(values, rows, xerr=[values - lows, highs - values], fmt="o", color=BLUE, capsize=3)
    for row, value in zip(rows, values, strict=True):
        axes.annotate(amount(value), (value, row), (0, 7), textcoords="offset points", ha="center", fontsize=9)
    axes.set_yticks(rows, [str(name) for name in names])
    axes.set(xlabel=label, ylim=(len(values) - 0.5, -0.7))
    axes.grid(axis="x")
    return axes
