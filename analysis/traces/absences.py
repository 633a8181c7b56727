"""Why one person was at home on one day."""

from collections.abc import Sequence

from analysis.traces.event_log import Answer, EventLog
from analysis.traces.schema import personal_timetable
from analysis.traces.spans import Span, spans
from analysis.traces.words import Event, clock_time, hour_of, sentence
from des.formatting import joined
from des.timetable import Timetable


def why_home(trace: EventLog, enrolled: Event, day: int) -> Answer:
    """Give each reason that held during `day`, with its hours, and the causes of the timers that were running."""
    person, calendar = enrolled["person"], trace.scenario.calendar
    theirs = [event for event in trace.events if event["person"] == person]
    held = [
        span
        for span in spans([*theirs, trace.events[-1]], by_timer=True)
        if span.is_absence and max(span.start, day) < min(span.end, day + 1)
    ]
    held.sort(key=lambda span: span.start)
    date, timetable = calendar.date_of(day), Timetable(calendar)
    when = f"day {day} ({clock_time(day, with_hour=False)}{f', {date}' if date else ''})"
    remarks = []
    if not timetable.is_school_day(day):
        remarks.append("There was no school that day.")
    elif not personal_timetable(timetable, enrolled).comes_in(day):
        remarks.append("They had no slot at school that day.")
    if not held:
        return Answer(" ".join([f"{person} was not kept home on {when}.", *remarks]))
    reasons = [
        reason + _hours([span for span in held if span.label == reason], day)
        for reason in dict.fromkeys(span.label for span in held)
    ]
    remarks += [
        f"The {event['reason']} ended early at {hour_of(event['time'])}, when {sentence(trace.causes(event)[-2])}"
        for event in theirs
        if event.get("early") and event["cause"] is not None and day <= event["time"] < day + 1
        if any((span.label, span.end) == (event["reason"], event["time"]) for span in held)
    ]
    remarks += [
        f"That cause of the {span.label} was lifted. This trace is too old to name the one that still held."
        for span in held
        if trace.events[0]["format_version"] < 3 and _outlasted_its_cause(trace, span, day)
    ]
    headline = f"{person} was kept home on {when} for {joined(reasons)}."
    return Answer(" ".join([headline, *remarks]), [trace.causes(trace.events[span.opened_by]) for span in held])


def _outlasted_its_cause(trace: EventLog, span: Span, day: int) -> bool:
    """Tell whether a span goes on after its cause was lifted, as it can in a trace with no `absence_continued`."""
    causes = {event["id"] for event in trace.causes(trace.events[span.opened_by])}
    return any(
        event["result"] in causes
        if event["kind"] == "result_withdrawn"
        else (event["kind"], event["person"], event.get("reason")) == ("absence_shortened", span.person, span.label)
        for event in trace.events[span.opened_by :]
        if event["time"] < min(span.end, day + 1)
    )


def _hours(held: Sequence[Span], day: int) -> str:
    """Say which part of the day these spans cover, unless it is all of it."""
    starts, ends = {span.start for span in held}, {span.end for span in held}
    edges = sorted(starts ^ ends)
    words = [f"{'from' if time in starts else 'until'} {hour_of(time)}" for time in edges if day < time < day + 1]
    return f" ({', '.join(words)})" if words else ""
