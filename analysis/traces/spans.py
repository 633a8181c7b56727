"""Stretches of time in each person's run: their stages, absences and slots."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from analysis.traces.words import Event


class Span(NamedTuple):
    person: str
    track: str
    """`illness`, `slots`, or the reason for an absence."""
    label: str
    start: float
    end: float


def spans(events: Sequence[Event]) -> Iterator[Span]:
    running: dict[tuple[str, str], tuple[str, float]] = {}
    for event in events:
        match event["kind"]:
            case "infected" | "stage_changed":
                track, label = "illness", event.get("stage", "exposed")
            case "slot_started":
                track, label = "slots", event["setting"] if event["present"] else "kept home"
            case "absence_started" | "absence_ended":
                track = label = event["reason"]
            case _:
                continue
        if before := running.pop((event["person"], track), None):
            yield Span(event["person"], track, *before, event["time"])
        if label != "recovered" and event["kind"] != "absence_ended":
            running[event["person"], track] = label, event["time"]
    for (person, track), before in running.items():
        yield Span(person, track, *before, events[-1]["time"])
