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
    "between_classes": "between classes",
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
    "protection_started": "Protected by the dose",
}
KIND_NAMES = {
    "infected": "Infection",
    "contact_blocked": "Infection prevented",
    "stage_changed": "New stage of infection",
    "symptoms_started": "Onset of symptoms",
    "other_illness_started": "Other illness",
    "symptoms_reported": "Symptoms reported",
    "dose_given": "Vaccine dose",
    "protection_started": "Vaccine took effect",
    "screening_round": "Round of screening",
    "sample_taken": "Sample taken",
    "pools_tested": "Pools tested",
    "result_returned": "Test result",
    "case_found": "New case found",
    "result_withdrawn": "Positive result withdrawn",
    "absence_started": "Sent home",
    "absence_extended": "Absence extended",
    "absence_shortened": "Absence shortened",
    "absence_continued": "Absence continued for another cause",
    "absence_ended": "Absence ended",
    "group_closed": "Class or year closed",
    "group_reopened": "Class or year reopened",
    "school_closed": "School closed",
    "school_reopened": "School reopened",
    "transmission_scaled": "Transmission changed",
    "outcome_recorded": "A policy's own outcome",
    "slot_started": "Start of a slot",
    "enrolled": "Enrolment",
    "run_started": "Start of the run",
    "run_ended": "End of the run",
}
# The kinds of event whose sentence needs only their fields filled in.
_SENTENCES = {
    "run_started": "The run began.",
    "enrolled": "{person} joined the run ({role}).",
    "symptoms_started": "{person} began to have symptoms.",
    "other_illness_started": "{person} began to have symptoms of another illness.",
    "symptoms_reported": "The school heard of {person}'s symptoms.",
    "dose_given": "{person} was vaccinated.",
    "protection_started": "{person}'s vaccine took effect.",
    "screening_round": "A round of {programme} began, with {capacity} tests.",
    "sample_taken": "{person} gave a sample ({programme}, {test} test).",
    "pools_tested": "{pools} pools were tested, and {retests} samples retested.",
    "result_withdrawn": "{person}'s positive result was withdrawn.",
    "group_closed": "{group} closed, with {recent_cases} recent cases.",
    "group_reopened": "{group} reopened.",
    "school_closed": "The school closed, with {recent_cases} recent cases.",
    "school_reopened": "The school reopened.",
    "outcome_recorded": "A policy's {name} became {value:g}.",
    "run_ended": "The run ended.",
}


def clock_time(time: float, *, with_hour: bool = True) -> str:
    """Write a time as `Mon 08:00, week 3`. Week 1 begins on day 0."""
    day = to_seconds(time) // SECONDS_PER_DAY
    week, hour = day // 7, f" {hour_of(time)}"
    when = f"week {week + 1}" if week >= 0 else f"{counted(-week, 'week')} before term"
    return f"{WEEKDAYS[day % 7]}{hour * with_hour}, {when}"


def hour_of(time: float) -> str:
    """Write the time of day as `08:00`."""
    second = to_seconds(time) % SECONDS_PER_DAY
    return f"{second // 3600:02}:{second // 60 % 60:02}"


def place_of(setting: str) -> str:
    """Say where an event's `setting` is, such as `on the bus`."""
    return _PLACES.get(setting, f"at {setting}")


def line(event: Event) -> str:
    """Write an event as its time and a sentence."""
    return f"{clock_time(event['time'])}: {sentence(event)}"


def sentence(event: Event) -> str:
    """Say what happened in an event."""
    person, kind = event["person"], event["kind"]
    place = place_of(event.get("setting", ""))
    by = f" by {event['source']}" if event.get("source") else ""
    match kind:
        case "infected":
            return f"{person} was infected {place}{by}."
        case "stage_changed":
            return f"{person} {_STAGES[event['stage']]}."
        case "sample_taken" if event.get("load_log10") is not None:
            return f"{_SENTENCES[kind].format_map(event)} Its viral load was {event['load_log10']:.1f} log10."
        case "result_returned":
            truth = "true" if event["correct"] else "false"
            return f"{person}'s result came back: a {truth} {'positive' if event['positive'] else 'negative'}."
        case "case_found":
            return f"{person} counted as a new case{', found while at home' * event['at_home']}."
        case "absence_started":
            return f"{person} was sent home for {event['reason']}, until {_until(event)}."
        case "absence_extended" | "absence_shortened":
            return f"{person}'s absence for {event['reason']} was {kind.removeprefix('absence_')} to {_until(event)}."
        case "absence_continued":
            return (
                f"{person} stayed home for {event['reason']}, until {_until(event)}, though another cause was lifted."
            )
        case "absence_ended":
            return f"{person}'s absence for {event['reason']} ended{' early' * event['early']}."
        case "transmission_scaled":
            whom = "" if event["people"] is None else f" for {len(event['people']):,} people"
            layers = ", ".join(map(str, event["layers"]))
            return f"Transmission was multiplied by {event['factor']:g}{whom} ({layers}), until {_until(event)}."
        case "contact_blocked" if event["blocked_by"] == PRECAUTIONS and event["cause"] is None:
            return f"{person} would have been infected {place}{by}, but transmission had been lowered."
        case "contact_blocked" if event["blocked_by"] == VACCINE and event["cause"] is None:
            return f"{person} would have been infected {place}{by}, but was protected by the vaccine."
        case "contact_blocked":
            why = "was immune" if event["blocked_by"] == "immunity" else f"was at home for {event['blocked_by']}"
            return f"{person} would have been infected {place}{by}, but {event['blocker']} {why}."
        case "slot_started":
            return f"{person} was {place}." if event["present"] else f"{person} was kept home, and was not {place}."
    return _SENTENCES[kind].format_map(event)


def groups_in(enrolled: Event) -> list[str]:
    """List the groups, such as `class-3`, that an enrolment names."""
    return [value for key, value in enrolled.items() if key != "label" and str(value).startswith(f"{key}-")]


def mark_of(event: Event) -> str | None:
    """Name the mark that a timeline gives an event, if it gives one."""
    if event["kind"] == "result_returned":
        return "False result" if not event["correct"] else "Positive result" if event["positive"] else "Negative result"
    return _MARKS.get(event["kind"])


def _until(event: Event) -> str:
    return "further notice" if event["until"] is None else clock_time(event["until"])
