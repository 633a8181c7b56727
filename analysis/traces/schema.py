"""What each kind of event must hold."""

import math
from collections.abc import Callable
from types import NoneType
from typing import Any

from analysis.traces.words import Event
from des.timetable import PersonalTimetable, Timetable


class TraceError(ValueError):
    """A trace that is damaged, or a question that it cannot answer."""


_NUMBER, _MAYBE_NUMBER, _MAYBE_TEXT = (int, float), (int, float, NoneType), (str, NoneType)
_TIMER = {"reason": str, "until": _MAYBE_NUMBER, "confined": bool}
_COMMON = {"id": int, "time": _NUMBER, "kind": str, "cause": (int, NoneType)}
_WITH_A_PERSON: dict[str, dict[str, Any]] = {
    "enrolled": {"role": str},
    "infected": {"role": str, "setting": str, "source": _MAYBE_TEXT},
    "stage_changed": {"stage": str},
    "symptoms_started": {},
    "other_illness_started": {"until": _NUMBER},
    "symptoms_reported": {},
    "dose_given": {},
    "protection_started": {},
    "sample_taken": {"programme": str, "test": str, "lag_hours": _NUMBER, "laboratory": bool, "pooled": bool},
    "result_returned": {"programme": str, "positive": bool, "correct": bool},
    "case_found": {"at_home": bool, "awaits_confirmation": bool},
    "result_withdrawn": {"result": int},
    "absence_started": _TIMER,
    "absence_extended": _TIMER,
    "absence_shortened": _TIMER,
    "absence_continued": _TIMER,
    "absence_ended": {"reason": str, "early": bool},
    "contact_blocked": {"setting": str, "source": _MAYBE_TEXT, "blocked_by": str, "blocker": str},
    "slot_started": {"setting": str, "present": bool},
}
KINDS: dict[str, dict[str, Any]] = {
    "run_started": {"format_version": int, "seed": int, "replicate": int, "settings": dict, "policies": list},
    **{kind: {"person": str, **fields} for kind, fields in _WITH_A_PERSON.items()},
    "screening_round": {"programme": str, "capacity": int},
    "pools_tested": {"programme": str, "test": str, "pools": int, "retests": int, "tests_run": int},
    "transmission_scaled": {"factor": _NUMBER, "until": _MAYBE_NUMBER, "layers": list, "people": (list, NoneType)},
    "outcome_recorded": {"name": str, "value": _NUMBER},
    "school_closed": {"recent_cases": int},
    "school_reopened": {},
    "group_closed": {"recent_cases": int, "group": str},
    "group_reopened": {"group": str},
    "run_ended": {"outcome": dict},
}
_FIELDS: dict[str, list[tuple[str, Any]]] = {
    kind: list(({"person": NoneType} | _COMMON | fields).items()) for kind, fields in KINDS.items()
}
STAGES = ("presymptomatic", "preasymptomatic", "symptomatic", "asymptomatic", "recovered")


def _is_number(value: object) -> bool:
    return isinstance(value, _NUMBER) and math.isfinite(value)


def _are_numbers(values: object) -> bool:
    return isinstance(values, list) and all(map(_is_number, values))


def _are_points(points: object) -> bool:
    return isinstance(points, list) and all(_are_numbers(point) and len(point) == 2 for point in points)


_OPTIONAL: dict[str, dict[str, Callable[[object], bool]]] = {
    "infected": {"viral_load": _are_points},
    "sample_taken": {"load_log10": _is_number},
    "pools_tested": {"pool_size": _is_number},
}


def fault_in(event: Event) -> str | None:
    """Say what is wrong with an event's kind or fields, if anything is."""
    if not isinstance(event, dict) or not isinstance(event.get("kind"), str) or event["kind"] not in KINDS:
        return "it is not an event of any known kind"
    for name, kind in _FIELDS[event["kind"]]:
        value = event.get(name, ...)
        if not isinstance(value, kind) or (type(value) is float and not math.isfinite(value)):
            return f"its {name} is missing or of the wrong type"
    for name, fits in _OPTIONAL.get(event["kind"], {}).items():
        if event.get(name) is not None and not fits(event[name]):
            return f"its {name} is of the wrong type"
    return "its stage is not a known one" if event.get("stage", STAGES[0]) not in STAGES else None


def personal_timetable(timetable: Timetable, enrolled: Event) -> PersonalTimetable:
    """Give a person's timetable from their enrolment. Where days do not differ, a trace lists no slots."""
    places = enrolled.get("slots")
    if not isinstance(places, list):
        return timetable.of_all_slots
    return timetable.personal[tuple(place for place in range(len(timetable.slots)) if place in places)]
