"""The bars of a timeline: each person's stages, absences and slots, with their lanes and colours."""

from collections.abc import Iterable, Iterator, Sequence
from colorsys import hls_to_rgb
from typing import NamedTuple

from analysis.traces.words import Event
from des.vocabulary import AWAITING_RESULT, CLOSURE, COHORT, DAY_OFF, ISOLATION, OTHER_ILLNESS

ILLNESS, OTHER_SYMPTOMS, SLOTS = "illness", "other symptoms", "slots"
_UNSEEN = "Infectious, no symptoms", "#E69F00"
STAGE_COLOURS = {
    "exposed": ("Exposed", "#0072B2"),
    "presymptomatic": _UNSEEN,
    "preasymptomatic": _UNSEEN,
    "asymptomatic": _UNSEEN,
    "symptomatic": ("Symptoms", "#B3261E"),
    OTHER_SYMPTOMS: ("Other illness", "#6E7781"),
}
# Pale, as marks are drawn over them. Most are from Paul Tol's light scheme.
_REASONS = {
    ISOLATION: "#FFAABB",
    "household quarantine": "#99DDFF",
    "class quarantine": "#BBCC33",
    "bus quarantine": "#EEDD88",
    "year quarantine": "#44BB99",
    "school quarantine": "#77AADD",
    "contact quarantine": "#C9A9EE",
    AWAITING_RESULT: "#EE8866",
    CLOSURE: "#AAAAAA",
    COHORT: "#CCE8C4",
    DAY_OFF: "#C7A98B",
    OTHER_ILLNESS: "#BFCAD6",
}
_GOLDEN_TURN = 0.381966


class Span(NamedTuple):
    """A stretch of time on a `track`: one of the three above, or an absence's reason. `opened_by` is an `id`."""

    person: str
    track: str
    label: str
    start: float
    end: float
    opened_by: int
    is_absence: bool

    @property
    def is_illness(self) -> bool:
        return self.track != SLOTS and not self.is_absence


def spans(events: Sequence[Event], *, by_timer: bool = False) -> Iterator[Span]:
    """Yield every span. `by_timer` splits an absence wherever another cause takes it over."""
    running: dict[tuple[str, str, bool], Span] = {}
    for event in events:
        end = events[-1]["time"]
        match event["kind"]:
            case "infected" | "stage_changed":
                track, label = ILLNESS, event.get("stage", "exposed")
            case "other_illness_started":
                track, label, end = OTHER_SYMPTOMS, OTHER_SYMPTOMS, min(end, event["until"])
            case "slot_started":
                track, label = SLOTS, event["setting"] if event["present"] else "kept home"
            case "absence_started" | "absence_ended":
                track = label = event["reason"]
            case "absence_extended" | "absence_continued" if by_timer:
                track = label = event["reason"]
            case _:
                continue
        # A user's policy may call its reason "illness".
        key = person, _, is_absence = event["person"], track, "reason" in event
        if before := running.pop(key, None):
            yield before._replace(end=min(before.end, event["time"]))
            end = max(end, before.end)
        if event.get("stage") != "recovered" and event["kind"] != "absence_ended":
            running[key] = Span(person, track, label, event["time"], end, event["id"], is_absence)
    yield from running.values()


def lanes(absences: Sequence[Span]) -> dict[Span, tuple[int, int]]:
    """Give each of one person's absences a lane out of so many, so that none hides another that holds at once."""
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


def colours_of(reasons: Iterable[str]) -> dict[str, str]:
    """Colour each reason. Built-in ones keep theirs in every run; others take those left, and then new ones."""
    present = set(reasons)
    found = {reason: colour for reason, colour in _REASONS.items() if reason in present}
    spare = [colour for reason, colour in reversed(_REASONS.items()) if reason not in present]
    for number, reason in enumerate(sorted(present - found.keys())):
        parts = hls_to_rgb(number * _GOLDEN_TURN % 1, 0.72, 0.8)
        found[reason] = spare.pop() if spare else "#" + "".join(f"{round(255 * part):02X}" for part in parts)
    return found
