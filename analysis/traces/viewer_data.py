"""What the viewer's page is told. All wording is done here, so the page says what the commands say."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from analysis.traces.schema import personal_timetable
from analysis.traces.spans import ILLNESS, Span, lanes, spans
from analysis.traces.words import Event, groups_in, mark_of, sentence
from des import Scenario
from des.timetable import Timetable, time_on
from des.vocabulary import DRIVER, HOUSEHOLD_ADULT, STUDENT

# Well under a second.
_DECIMALS = 7


def with_causes(chosen: Iterable[Event], events: Sequence[Event]) -> list[Event]:
    """In order. The run's own start, end and enrolments are left out, as the page has other places for them."""
    kept: dict[int, Event] = {}
    for event in chosen:
        while event["id"] not in kept and event["kind"] not in ("run_started", "enrolled", "run_ended"):
            kept[event["id"]] = event
            if event["cause"] is None:
                break
            event = events[event["cause"]]
    return [kept[number] for number in sorted(kept)]


def run_data(
    events: Sequence[Event], shown: Sequence[Event], scenario: Scenario, places: dict[str, int], window: Sequence[float]
) -> dict[str, Any]:
    """`places` numbers the page's people. Their bars come from all `events`, so a filter cannot cut one short."""
    their_events = [event for event in events if event["person"] in places]
    bars = [
        span for span in spans([*their_events, events[-1]], by_timer=True) if span.is_absence or span.track == ILLNESS
    ]
    bars = [span for span in bars if span.end > window[0] and span.start < window[1]]
    # A bar must answer a click, though a filter left out the event that began it.
    shown = with_causes([*shown, *(events[span.opened_by] for span in bars)], events)
    absences: dict[str, list[Span]] = defaultdict(list)
    for span in bars:
        if span.is_absence:
            absences[span.person].append(span)
    enrolled = {event["person"]: event for event in their_events if event["kind"] == "enrolled"}
    return {
        "events": [
            [
                event["id"],
                round(event["time"], _DECIMALS),
                event["kind"],
                places.get(event["person"]),
                places.get(event.get("source") or ""),
                event["cause"],
                sentence(event),
                mark_of(event),
            ]
            for event in shown
        ],
        "settings": {event["id"]: event["setting"] for event in shown if event["kind"] == "infected"},
        "stages": [_bar(span, places) for span in bars if not span.is_absence],
        "absences": [
            [*_bar(span, places), *lane] for theirs in absences.values() for span, lane in lanes(theirs).items()
        ],
        "groups": [groups_in(enrolled[name]) if name in enrolled else None for name in places],
        **_slots(scenario, [enrolled.get(name) for name in places]),
    }


def _bar(span: Span, places: dict[str, int]) -> list[Any]:
    return [places[span.person], span.label, round(span.start, _DECIMALS), round(span.end, _DECIMALS), span.opened_by]


def _slots(scenario: Scenario, people: Sequence[Event | None]) -> dict[str, Any]:
    """From the timetable, so nobody need have been watched. Most people share their slots with many others."""
    timetable = Timetable(scenario.calendar, scenario.school)
    layers = {stretch.layer for stretch in timetable.stretches}
    numbers: dict[object, int] = {}
    patterns: list[list[tuple[str, float, float]]] = []
    pattern_of: list[int | None] = []
    for person in people:
        if person is None or person["role"] == HOUSEHOLD_ADULT:
            pattern_of.append(None)
            continue
        days, theirs = (
            personal_timetable(timetable, person),
            frozenset(layer for layer in layers if _has_part(person, layer)),
        )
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
    """Where days do not differ, a trace leaves it unsaid that a teacher has no bus and a driver no class or break."""
    if person["role"] == STUDENT or layer not in ("bus", "class", "break"):
        return True
    return person["role"] != DRIVER if layer == "break" else layer in person
