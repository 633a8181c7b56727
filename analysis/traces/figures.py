"""Pictures of one run."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import networkx as nx
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MultipleLocator

from analysis.figures.style import BLUE, GREEN, GREY, INK, ORANGE, PALE, PURPLE, SKY, VERMILION, house_style, new_axes
from analysis.traces.spans import ILLNESS, STAGE_COLOURS, colours_of, lanes, spans
from analysis.traces.words import Event, mark_of

MOST_ROWS = 80
_MARKS: dict[str, dict[str, Any]] = {
    "Sample": {"marker": "|", "color": INK, "markersize": 7},
    "Negative result": {"marker": "o", "color": GREY, "markerfacecolor": "white", "markersize": 3.5},
    "Positive result": {"marker": "P", "color": INK, "markersize": 6},
    "False result": {"marker": "X", "color": PURPLE, "markeredgecolor": INK, "markeredgewidth": 0.5, "markersize": 7},
    "Dose": {"marker": "^", "color": GREEN, "markerfacecolor": "white", "markersize": 6},
    "Protected by the dose": {"marker": "^", "color": GREEN, "markersize": 6},
}
_SETTINGS = {
    "community": (GREY, "o"),
    "initial": (INK, "o"),
    "household": (ORANGE, "s"),
    "class": (BLUE, "D"),
    "school": (BLUE, "D"),
    "bus": (GREEN, "^"),
    "break": (PURPLE, "v"),
    "casual": (PURPLE, "v"),
}
_FOR_NAMED_GROUPS = [(colour, marker) for marker in "PX*h" for colour in (VERMILION, SKY)]


@house_style()
def timeline(events: Sequence[Event], people: Sequence[str]) -> Figure:
    """Draw a row for each person, with their illnesses, absences, samples, results and doses."""
    rows = {person: row for row, person in enumerate(people)}
    shown = [event for event in events if event["person"] in rows] + [events[-1]]
    figure, axes = new_axes(9, 1.6 + 0.3 * len(rows))
    stretches = list(spans(shown))
    colours = colours_of(span.label for span in stretches if span.is_absence)
    for person, row in rows.items():
        theirs = [span for span in stretches if span.person == person]
        for span, (lane, count) in lanes([span for span in theirs if span.is_absence]).items():
            top, height = row - 0.45 + 0.6 * lane / count, 0.6 / count
            axes.barh(top, span.end - span.start, height, span.start, align="edge", color=colours[span.label])
        # Illness has a strip of its own below the absences, so that it hides none of them.
        for span in (span for span in theirs if span.is_illness):
            colour, zorder = STAGE_COLOURS[span.label][1], 2.5 if span.track == ILLNESS else 2
            axes.barh(row + 0.28, span.end - span.start, 0.26, span.start, color=colour, zorder=zorder)
    for label, style in _MARKS.items():
        if points := [(event["time"], rows[event["person"]] - 0.15) for event in shown if mark_of(event) == label]:
            axes.plot(*zip(*points, strict=True), linestyle="", label=label, zorder=3, **style)
    stages = {span.label for span in stretches if span.is_illness}
    labelled = dict(look for stage, look in STAGE_COLOURS.items() if stage in stages)
    labelled |= {f"Home: {reason}": colour for reason, colour in colours.items()}
    bars = [Patch(color=colour, label=label) for label, colour in labelled.items()]
    if handles := [*bars, *axes.get_legend_handles_labels()[0]]:
        figure.legend(handles=handles, loc="outside upper center", ncols=4)
    axes.set_yticks(range(len(rows)), list(rows), fontsize=8)
    for row in range(len(rows)):
        axes.axhline(row + 0.48, color=PALE, linewidth=0.4, zorder=0)
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlim=(events[0]["time"], events[-1]["time"]))
    _mark_weeks(axes)
    return figure


@house_style()
def transmission_tree(tree: nx.DiGraph) -> Figure:
    """Draw who infected whom. Lone cases, and the smaller chains of a very large run, are counted but not drawn."""
    chains = [list(nx.dfs_preorder_nodes(tree, root)) for root, sources in tree.in_degree if not sources]
    shown: list[list[str]] = []
    for chain in sorted(chains, key=len, reverse=True):
        if len(chain) > 1 and (not shown or sum(map(len, shown)) + len(chain) <= 600):
            shown.append(chain)
    shown.sort(key=lambda chain: tree.nodes[chain[0]]["time"])
    rows = {person: row for row, person in enumerate(person for chain in shown for person in chain)}
    named = len(rows) <= MOST_ROWS
    figure, axes = new_axes(9, 1.8 + 0.15 * min(len(rows), MOST_ROWS))
    time = dict(tree.nodes(data="time"))
    links = [(source, person) for source, person in tree.edges if person in rows]
    starts, child_rows = [time[source] for source, _ in links], [rows[person] for _, person in links]
    axes.vlines(starts, [rows[source] for source, _ in links], child_rows, color=PALE, zorder=1)
    axes.hlines(child_rows, starts, [time[person] for _, person in links], color=PALE, zorder=1)
    handles = []
    named_groups = sorted({setting for _, setting in tree.nodes(data="setting")} - _SETTINGS.keys())
    for setting, (colour, marker) in (_SETTINGS | dict(zip(named_groups, cycle(_FOR_NAMED_GROUPS)))).items():
        if cases := [person for person in rows if tree.nodes[person]["setting"] == setting]:
            points = [time[person] for person in cases], [rows[person] for person in cases]
            axes.scatter(*points, s=26 if named else 7, color=colour, marker=marker, zorder=2)
            handles.append(Line2D([], [], color=colour, marker=marker, linestyle="", label=setting))
    for person in rows if named else ():
        axes.annotate(person, (time[person], rows[person]), (6, -2.5), textcoords="offset points", fontsize=7)
    if handles:
        columns = min(len(handles), 6)
        figure.legend(handles=handles, loc="outside upper center", ncols=columns, title="Where each was infected")
    title = f"{len(rows):,} of {len(tree):,} cases; the rest are lone cases or in smaller chains"
    axes.set(yticks=[], ylim=(max(len(rows), 1), -1), title=title)
    axes.margins(x=0.08)
    axes.spines["left"].set_visible(False)
    _mark_weeks(axes)
    return figure


def _mark_weeks(axes: Axes) -> None:
    first, last = axes.get_xlim()
    axes.xaxis.set_major_locator(MultipleLocator(7 * max(1, round((last - first) / 100))))
    axes.set_xlabel("Day of term (lines are Mondays)")
    axes.grid(axis="x")
