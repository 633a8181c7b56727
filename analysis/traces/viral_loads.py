"""A case's viral load, against each test's limit of detection."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from analysis.traces.words import Event, clock_time
from des import Scenario

Corner = tuple[float, float]  # A time in days, and the load then in log10 copies a millilitre.


def limits_of_detection(scenario: Scenario) -> dict[str, float]:
    """Give the limit of each test that has one, in log10 copies a millilitre."""
    return {name: test.limit_log10 for name, test in scenario.tests.items() if test.limit_log10 is not None}


def load_curves(events: Sequence[Event]) -> dict[str, list[Corner]]:
    """List the corners of each case's load, by person. A dose that stops an infection cuts its curve short."""
    curves: dict[str, list[Corner]] = {}
    for event in events:
        person, now = event["person"], event["time"]
        if event["kind"] == "infected" and event.get("viral_load"):
            curves[person] = [(now + days, load) for days, load in event["viral_load"]]
        elif event["kind"] == "protection_started" and (curve := curves.pop(person, None)) and now > curve[0][0]:
            times, loads = zip(*curve, strict=True)
            last = now, float(np.interp(now, times, loads))
            curves[person] = [*(corner for corner in curve if corner[0] < now), last]
    return curves


def time_above(curve: Sequence[Corner], limit_log10: float) -> tuple[float, float] | None:
    """Give the first and last times at which the load reaches a limit, if it ever does."""
    times = [time for time, load in curve if load >= limit_log10]
    for (start, first), (end, last) in pairwise(curve):
        if (first < limit_log10) != (last < limit_log10):
            times.append(start + (end - start) * (limit_log10 - first) / (last - first))
    return (min(times), max(times)) if times else None


def load_in_words(curve: Sequence[Corner], limits_log10: Mapping[str, float]) -> list[str]:
    """Say when the load peaked, and when each test could find it."""
    time, peak = max(curve, key=lambda corner: corner[1])
    said = [f"The viral load peaks at {peak:.1f} log10 copies/mL on {clock_time(time)}."]
    for test, limit in limits_log10.items():
        if found := time_above(curve, limit):
            first, last = map(clock_time, found)
            said.append(f"The {test} test (limit {limit:g}) can find it from {first}, to {last}.")
        else:
            said.append(f"The {test} test (limit {limit:g}) can never find it.")
    return said
