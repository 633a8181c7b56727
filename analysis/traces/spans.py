"""Stretches of time in each person's run: their stages, absences and slots."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from analysis.traces.words import Event

ILLNESS, SLOTS = "illness", "slots"


class Span(NamedTuple):
    person: str
    track: str
    """`illness`, `slots`, or the reason for an absence."""
    label: str
    start: float
    end: float
    opened_by: int
    """The `id` of an event."""
    is_absence: bool


def spans(events: Sequence[Event], *, by_timer: bool = False) -> Iterator[Span]:
    """`by_timer` starts a new span wherever an absence is extended or shortened, as each change has its own cause."""
    running: dict[tuple[str, str, bool], Span] = {}
    for event in events:
        match event["kind"]:
            case "infected" | "stage_changed":
                track, label = ILLNESS, event.get("stage", "exposed")
            case "slot_started":
                track, label = SLOTS, event["setting"] if event["present"] else "kept home"
            case "absence_started" | "absence_ended":
                track = label = event["reason"]
            case "absence_extended" | "absence_shortened" if by_timer:
                track = label = event["reason"]
            case _:
                continue
        # A user's policy may call its reason "illness".
        key = person, _, is_absence = event["person"], track, "reason" in event
        if before := running.pop(key, None):
            yield before._replace(end=event["time"])
        if event.get("stage") != "recovered" and event["kind"] != "absence_ended":
            running[key] = Span(person, track, label, event["time"], events[-1]["time"], event["id"], is_absence)
    yield from running.values()


def lanes(absences: Sequence[Span]) -> dict[Span, tuple[int, int]]:
    """Each of one person's absences gets a lane out of so many, so that none hides another that holds at once."""
    clusters: list[list[Span]] = []
    for span in sorted(absences, key=lambda span: span.start):
        if not clusters or span.start >= max(other.end for other in clusters[-1]):
            clusters.append([])
        clusters[-1].append(span)
    found: dict[Span, tuple[int, int]] = {}
    for cluster in clusters:
        reasons = sorted({span.label for span in cluster})
        found |= {span: (reasons.index(span.label), len(reasons)) for span in cluster}
    return found
