"""One offline page on which to click through a run, or two.

All wording is done here, so the page says what the commands say.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from analysis.text.numbers import value_in_short
from analysis.traces.event_log import EventLog
from analysis.traces.schema import TraceError, personal_timetable
from analysis.traces.spans import ILLNESS, OTHER_SYMPTOMS, STAGE_COLOURS, Span, colours_of, lanes, spans
from analysis.traces.viral_loads import limits_of_detection, load_curves, load_in_words
from analysis.traces.words import KIND_NAMES, Event, groups_in, line, mark_of, place_of, sentence
from des import Scenario
from des.atomic_files import clear_drafts, write_together
from des.formatting import as_typed
from des.settings import dotted
from des.timetable import Timetable, time_on
from des.vocabulary import DRIVER, HOUSEHOLD_ADULT, STUDENT

MOST_EVENTS = 150_000
_MOST_SETTINGS_NAMED = 8
# Well under a second.
_DECIMALS = 7


@dataclass(frozen=True, repr=False)
class View:
    """What `Trace.view` returns. A notebook shows it in a frame.

    Attributes:
        html: The whole page. It needs no other file, and no network.
    """

    html: str

    def write(self, path: str | Path) -> None:
        """Save the page as the file `path`."""
        path = Path(path)
        if path.suffix.lower() not in (".html", ".htm"):
            raise TraceError(f"A page's name must end in .html, unlike {path.name}.")
        clear_drafts(path.parent)
        write_together(path.parent, {path.name: lambda draft: draft.write_bytes(self.html.encode())})

    def __repr__(self) -> str:
        return f'A page of {len(self.html) / 1e6:.1f} MB. To open it in a browser, save it with .write("run.html").'

    def _repr_html_(self) -> str:
        style = "box-sizing: border-box; width: 100%; height: 52rem; border: 1px solid #d8dee4"
        return f'<iframe title="A run" sandbox="allow-scripts" style="{style}" srcdoc="{escape(self.html)}"></iframe>'


def view_of(traces: Sequence[EventLog], filters: Mapping[str, Any]) -> View:
    """Make the page of one or two runs. `filters` are those of `Trace.select`."""
    from analysis.reports.pages import render

    first, last = min(trace.events[0]["time"] for trace in traces), max(trace.events[-1]["time"] for trace in traces)
    window = max(first, filters["since"]), min(last, filters["until"])
    chosen = [trace.select(**filters) for trace in traces]
    if not any(chosen) or not window[0] < window[1]:
        raise TraceError("No event passes these filters.")
    diff = traces[0].diff(traces[1]) if len(traces) > 1 else None
    apart = diff.first_apart if diff else None
    if sum(map(len, chosen)) > MOST_EVENTS:
        raise TraceError(_too_many(traces[0], chosen, filters))
    wanted = [[*events, apart[side]] if apart else events for side, events in enumerate(chosen)]
    shown = [_events_to_show(trace, events) for trace, events in zip(traces, wanted, strict=True)]
    named = {event.get(key) for events in (*chosen, *shown) for event in events for key in ("person", "source")}
    everyone = {event["person"]: event for trace in traces for event in trace.select(kind="enrolled")}
    rows = {name: row for row, name in enumerate(name for name in everyone if name in named)}
    runs = [_run_data(trace, events, rows, window) for trace, events in zip(traces, shown, strict=True)]
    first_monday = traces[0].scenario.calendar.date_of(0)
    data = {
        "window": window,
        "people": [{"name": name, **{key: everyone[name].get(key) for key in ("role", "label")}} for name in rows],
        "runs": runs,
        "firstMonday": first_monday and first_monday.isoformat(),
        "kindNames": list(KIND_NAMES.items()),
        "stageColours": STAGE_COLOURS,
        "reasonColours": list(colours_of(bar[1] for run in runs for bar in run["absences"]).items()),
        "apart": apart and [{"id": event["id"], "time": event["time"], "text": line(event)} for event in apart],
        "infectedOnlyHere": diff and [[event["id"] for event in events] for events in diff.infected_only_here],
    }
    page = render(
        "viewer/page.html",
        data=data,
        start=traces[0].events[0],
        outcomes=[trace.events[-1]["outcome"] for trace in traces],
        filters=_in_words(filters),
        differences=_differences(*traces) if diff else [],
    )
    return View(page)


def _events_to_show(trace: EventLog, chosen: Sequence[Event]) -> list[Event]:
    known = {None, *(event["person"] for event in trace.select(kind="enrolled"))}
    for number, event in enumerate(trace.events):
        if not known.issuperset((event["person"], event.get("source"))):
            raise TraceError(f"The trace is damaged at line {number + 1:,}: it names someone who is not enrolled.")
        if event["id"] != number or not (event["cause"] is None or 0 <= event["cause"] < number):
            raise TraceError(f"The trace is damaged at line {number + 1:,}: an event or its cause is out of place.")
    return _with_causes(chosen, trace.events)


def _in_words(filters: Mapping[str, Any]) -> list[str]:
    words = []
    for name, value in filters.items():
        if isinstance(value, int | float):
            words += [f"{name} day {value:g}"] * math.isfinite(value)
        elif value is not None:
            values = [value] if isinstance(value, str) else value
            words.append(f"{name} {', '.join(KIND_NAMES[own].lower() if name == 'kind' else own for own in values)}")
    return words


def _differences(first: EventLog, second: EventLog) -> list[str]:
    starts = first.events[0], second.events[0]
    one, two = (dotted(start["settings"]) | {"policies": start["policies"]} for start in starts)
    found = [
        f"{key}: {value_in_short(one.get(key)):.60} in the first, {value_in_short(two.get(key)):.60} in the second"
        for key in one | two
        if one.get(key) != two.get(key)
    ]
    more = len(found) - _MOST_SETTINGS_NAMED
    return found[:_MOST_SETTINGS_NAMED] + [f"and {more:,} more settings"] * (more > 0)


def _too_many(trace: EventLog, chosen: Sequence[Sequence[Event]], filters: Mapping[str, Any]) -> str:
    """Say that there are too many events, and offer filters that are known to leave few enough."""
    events = sorted((event for selection in chosen for event in selection), key=lambda event: event["time"])
    offers = []
    if filters["kind"] is None:
        counts = Counter(event["kind"] for event in events)
        story = ["infected", "stage_changed", "absence_started"]
        if sum(counts[kind] for kind in story) <= MOST_EVENTS:
            offers.append(as_typed("kind", story))
    if filters["group"] is None and filters["person"] is None:
        group = next(iter(groups_in(trace.events[1])), None)
        if group and len(chosen) * len(trace.select(**{**filters, "group": group})) <= MOST_EVENTS:
            offers.append(as_typed("group", group))
    if (until := math.floor(events[MOST_EVENTS]["time"])) > max(events[0]["time"], 0):
        offers.append(as_typed("until", until))
    offers = offers or [as_typed("person", trace.events[1]["person"])]
    return (
        f"A page has room for {MOST_EVENTS:,} events, and this one would have {len(events):,}. "
        f"Add a filter, such as {', or '.join(offers)}"
    )


def _with_causes(chosen: Iterable[Event], events: Sequence[Event]) -> list[Event]:
    """List events and their causes in order, without the start, end and enrolments, which the page shows elsewhere."""
    kept: dict[int, Event] = {}
    for event in chosen:
        while event["id"] not in kept and event["kind"] not in ("run_started", "enrolled", "run_ended"):
            kept[event["id"]] = event
            if event["cause"] is None:
                break
            event = events[event["cause"]]
    return [kept[number] for number in sorted(kept)]


def _run_data(trace: EventLog, shown: Sequence[Event], rows: dict[str, int], window: Sequence[float]) -> dict[str, Any]:
    """Give the page one run of the people in `rows`. Bars come from all events, so a filter cannot cut one short."""
    events = trace.events
    theirs = [event for event in events if event["person"] in rows]
    bars = [span for span in spans([*theirs, events[-1]], by_timer=True) if span.is_absence or span.is_illness]
    bars = [span for span in bars if span.end > window[0] and span.start < window[1]]
    # A bar must answer a click, though a filter left out the event that began it.
    shown = _with_causes([*shown, *(events[span.opened_by] for span in bars)], events)
    absences: dict[str, list[Span]] = defaultdict(list)
    for span in bars:
        if span.is_absence:
            absences[span.person].append(span)
    enrolled = {event["person"]: event for event in theirs if event["kind"] == "enrolled"}
    return {
        "events": [
            [
                event["id"],
                round(event["time"], _DECIMALS),
                event["kind"],
                rows.get(event["person"]),
                rows.get(event.get("source") or ""),
                event["cause"],
                sentence(event),
                mark_of(event),
            ]
            for event in shown
        ],
        "places": {event["id"]: place_of(event["setting"]) for event in shown if event["kind"] == "infected"},
        "stages": [_bar(span, rows) for span in bars if span.is_illness and span.track == ILLNESS],
        "otherIllness": [_bar(span, rows) for span in bars if span.is_illness and span.track == OTHER_SYMPTOMS],
        "absences": [[*_bar(span, rows), *lane] for away in absences.values() for span, lane in lanes(away).items()],
        "groups": [groups_in(enrolled[name]) if name in enrolled else None for name in rows],
        "vaccinated": [rows[name] for name, event in enrolled.items() if event.get("is_vaccinated")],
        **_viral_loads(trace.scenario, theirs, rows),
        **_slots(trace.scenario, [enrolled.get(name) for name in rows]),
    }


def _bar(span: Span, rows: dict[str, int]) -> list[Any]:
    return [rows[span.person], span.label, round(span.start, _DECIMALS), round(span.end, _DECIMALS), span.opened_by]


def _viral_loads(scenario: Scenario, events: Sequence[Event], rows: dict[str, int]) -> dict[str, Any]:
    """Give the tests' limits of detection, each case's curve and its words, and the load of each sample with virus."""
    limits = limits_of_detection(scenario)
    curves = {
        rows[person]: {
            "corners": [(round(time, _DECIMALS), round(load, 3)) for time, load in curve],
            "words": load_in_words(curve, limits),
        }
        for person, curve in load_curves(events).items()
    }
    samples = {event["id"]: round(event["load_log10"], 3) for event in events if event.get("load_log10") is not None}
    return {"limits": list(limits.items()), "loadCurves": curves, "sampleLoads": samples}


def _slots(scenario: Scenario, people: Sequence[Event | None]) -> dict[str, Any]:
    """List people's slots from the timetable, so nobody need have been watched. Most share theirs with many others."""
    timetable = Timetable(scenario.calendar, scenario.school)
    layers = {stretch.layer for stretch in timetable.stretches}
    numbers: dict[object, int] = {}
    patterns: list[list[tuple[str, float, float]]] = []
    pattern_of: list[int | None] = []
    for person in people:
        if person is None or person["role"] == HOUSEHOLD_ADULT:
            pattern_of.append(None)
            continue
        days = personal_timetable(timetable, person)
        theirs = frozenset(layer for layer in layers if _has_part(person, layer))
        if (days.places, theirs) not in numbers:
            numbers[days.places, theirs] = len(patterns)
            patterns.append(
                [
                    (slot.layer, round(time_on(day, slot.start), _DECIMALS), round(time_on(day, slot.end), _DECIMALS))
                    for day in timetable.slots_on
                    for slot in days.on(day)
                    if slot.layer in theirs
                ]
            )
        pattern_of.append(numbers[days.places, theirs])
    return {"slotPatterns": patterns, "slotPatternOf": pattern_of, "schoolDays": list(timetable.slots_on)}


def _has_part(person: Event, layer: str) -> bool:
    """Tell whether `person` takes part in `layer`."""
    # Where days do not differ, a trace leaves it unsaid that a teacher has no bus and a driver no class or break.
    if person["role"] == STUDENT or layer not in ("bus", "class", "break"):
        return True
    return person["role"] != DRIVER if layer == "break" else layer in person
