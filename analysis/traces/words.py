"""Events and times in plain words."""

from typing import Any

from des.formatting import counted
from des.settings import WEEKDAYS
from des.utilities import SECONDS_PER_DAY, to_seconds
from des.vocabulary import PRECAUTIONS, VACCINE

Event = dict[str, Any]
_PLACES = {
    "class": "in class",
    "bus": "on the bus",
    "break": "at break",
    "school": "at school",
    "household": "at home",
    "casual": "in a casual meeting",
    "community": "in the community",
    "initial": "before the run began",
}
_STAGES = {
    "presymptomatic": "became infectious, before any symptoms",
    "preasymptomatic": "became infectious, and will have no symptoms",
    "symptomatic": "entered the symptomatic stage",
    "asymptomatic": "passed onset without symptoms",
    "recovered": "recovered",
}
_MARKS = {
    "infected": "Infection",
    "sample_taken": "Sample",
    "contact_blocked": "Infection prevented",
    "dose_given": "Dose",
}


def clock_time(time: float, *, with_hour: bool = True) -> str:
    """Write a time as `Mon 08:00, week 3`. Week 1 begins on day 0."""
    day, second = divmod(to_seconds(time), SECONDS_PER_DAY)
    week, hour = day // 7, f" {second // 3600:02}:{second // 60 % 60:02}"
    when = f"week {week + 1}" if week >= 0 else f"{counted(-week, 'week')} before term"
    return f"{WEEKDAYS[day % 7]}{hour * with_hour}, {when}"


def line(event: Event) -> str:
    return f"{clock_time(event['time'])}: {sentence(event)}"


def sentence(event: Event) -> str:
    person, kind = event["person"], event["kind"]
    place = _PLACES.get(setting := event.get("setting", ""), f"at {setting}")
    by = f" by {event['source']}" if event.get("source") else ""
    if kind.startswith("absence_"):
        return _absence(event)
    match kind:
        case "infected":
            return f"{person} was infected {place}{by}."
        case "stage_changed":
            return f"{person} {_STAGES[event['stage']]}."
        case "symptoms_started":
            return f"{person} began to have symptoms."
        case "symptoms_reported":
            return f"The school heard of {person}'s symptoms."
        case "dose_given":
            return f"{person} was vaccinated."
        case "protection_started":
            return f"{person}'s vaccine took effect."
        case "group_closed":
            return f"{event['group']} closed, with {event['recent_cases']} recent cases."
        case "group_reopened":
            return f"{event['group']} reopened."
        case "sample_taken":
            return f"{person} gave a sample ({event['programme']}, {event['test']} test)."
        case "result_returned":
            truth = "true" if event["correct"] else "false"
            return f"{person}'s result came back: a {truth} {'positive' if event['positive'] else 'negative'}."
        case "case_found":
            return f"{person} counted as a new case{', found while at home' * event['at_home']}."
        case "result_withdrawn":
            return f"{person}'s positive result was withdrawn."
        case "transmission_scaled":
            whom = "" if event["people"] is None else f" for {len(event['people']):,} people"
            until = "further notice" if event["until"] is None else clock_time(event["until"])
            layers = ", ".join(map(str, event["layers"]))
            return f"Transmission was multiplied by {event['factor']:g}{whom} ({layers}), until {until}."
        case "outcome_recorded":
            return f"A policy's {event['name']} became {event['value']:g}."
        case "contact_blocked" if event["blocked_by"] == PRECAUTIONS and event["cause"] is None:
            return f"{person} would have been infected {place}{by}, but transmission had been lowered."
        case "contact_blocked" if event["blocked_by"] == VACCINE and event["cause"] is None:
            return f"{person} would have been infected {place}{by}, but was protected by the vaccine."
        case "contact_blocked":
            why = "was immune" if event["blocked_by"] == "immunity" else f"was at home for {event['blocked_by']}"
            return f"{person} would have been infected {place}{by}, but {event['blocker']} {why}."
        case "slot_started":
            return f"{person} was {place}." if event["present"] else f"{person} was kept home, and was not {place}."
        case "screening_round":
            return f"A round of {event['programme']} began, with {event['capacity']} tests."
        case "pools_tested":
            return f"{event['pools']} pools were tested, and {event['retests']} samples retested."
        case "school_closed":
            return f"The school closed, with {event['recent_cases']} recent cases."
        case "enrolled":
            return f"{person} joined the run ({event['role']})."
    return {"school_reopened": "The school reopened.", "run_started": "The run began.", "run_ended": "The run ended."}[
        kind
    ]


def groups_in(enrolled: Event) -> list[str]:
    return [value for key, value in enrolled.items() if key != "label" and str(value).startswith(f"{key}-")]


def mark_of(event: Event) -> str | None:
    """What a timeline marks it as, if it does."""
    if event["kind"] == "result_returned":
        return "False result" if not event["correct"] else "Positive result" if event["positive"] else "Negative result"
    return _MARKS.get(event["kind"])


def _absence(event: Event) -> str:
    person, reason = event["person"], event["reason"]
    if event["kind"] == "absence_ended":
        return f"{person}'s absence for {reason} ended{' early' * event['early']}."
    until = "further notice" if event["until"] is None else clock_time(event["until"])
    if event["kind"] == "absence_started":
        return f"{person} was sent home for {reason}, until {until}."
    return f"{person}'s absence for {reason} was {event['kind'].removeprefix('absence_')} to {until}."
