"""The colours of stages and of reasons to be away, for figures and the viewer alike."""

from collections.abc import Iterable
from colorsys import hls_to_rgb

from des.vocabulary import AWAITING_RESULT, CLOSURE, COHORT, DAY_OFF, ISOLATION

_UNSEEN = "Infectious, no symptoms", "#E69F00"
STAGES = {
    "exposed": ("Exposed", "#0072B2"),
    "presymptomatic": _UNSEEN,
    "preasymptomatic": _UNSEEN,
    "asymptomatic": _UNSEEN,
    "symptomatic": ("Symptoms", "#B3261E"),
}
# Pale, as the stages are drawn over them. Most are from Paul Tol's light scheme.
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
}
_GOLDEN_TURN = 0.381966


def colours_of(reasons: Iterable[str]) -> dict[str, str]:
    """A built-in reason keeps its colour in every run. Others take those that are left, and then new ones."""
    present = set(reasons)
    found = {reason: colour for reason, colour in _REASONS.items() if reason in present}
    spare = [colour for reason, colour in reversed(_REASONS.items()) if reason not in present]
    for number, reason in enumerate(sorted(present - found.keys())):
        parts = hls_to_rgb(number * _GOLDEN_TURN % 1, 0.72, 0.8)
        found[reason] = spare.pop() if spare else "#" + "".join(f"{round(255 * part):02X}" for part in parts)
    return found
