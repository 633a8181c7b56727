"""A run's outcome, counted again from its events alone, and in another way than the engine counts."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

from analysis.traces.schema import personal_timetable
from analysis.traces.words import Event
from des import Scenario
from des.settings import tests_in_use
from des.timetable import PersonalTimetable, Timetable
from des.utilities import SECONDS_PER_DAY, to_seconds
from des.vocabulary import CAUSES, CONFIRMATORY, HOUSEHOLD_ADULT, RELEASE, SERIAL, STUDENT, SYMPTOMATIC, rank_of_cause


def recount(events: Sequence[Event], scenario: Scenario) -> dict[str, float]:
    """Count the run's row of `runs.csv` from its events."""
    people = {event["person"]: event for event in events if event["kind"] == "enrolled"}
    roles = defaultdict(str, {name: event["role"] for name, event in people.items()})
    students = sum(role == STUDENT for role in roles.values())
    infections = [event for event in events if event["kind"] == "infected" and event["role"] != HOUSEHOLD_ADULT]
    protected = {name for name, event in people.items() if event.get("protected")}
    protected |= {event["person"] for event in events if event["kind"] == "protection_started"}
    on_campus = [event for event in infections if event["source"] and roles[event["source"]] != HOUSEHOLD_ADULT]

    term_seconds = scenario.calendar.term_days * SECONDS_PER_DAY
    not_susceptible = sum(
        term_seconds - max(to_seconds(event["time"]), 0) for event in infections if event["role"] == STUDENT
    )
    immune = sum(event["role"] == STUDENT and event.get("immune", False) for event in people.values())
    not_susceptible += term_seconds * immune
    timetable = Timetable(scenario.calendar, scenario.school)
    days_of = {name: personal_timetable(timetable, event) for name, event in people.items() if event["role"] == STUDENT}
    seconds, by_cause = _school_seconds(events, days_of)
    possible = max(sum(days.school_days for days in days_of.values()) * timetable.seconds_per_school_day, 1)
    counts = {
        "replicate": events[0]["replicate"],
        "students": students,
        "students_infected": sum(event["role"] == STUDENT for event in infections),
        "students_infected_on_campus": sum(event["role"] == STUDENT for event in on_campus),
        "share_days_missed_infected": seconds[True, True] / possible,
        "share_days_missed_uninfected": seconds[True, False] / possible,
        "share_days_at_school_infected": seconds[False, True] / possible,
        "mean_susceptible_share": 1 - not_susceptible / (max(students, 1) * term_seconds),
        "school_adults": sum(event["role"] not in (STUDENT, HOUSEHOLD_ADULT) for event in people.values()),
        "school_adults_infected": sum(event["role"] != STUDENT for event in infections),
        "school_adults_infected_on_campus": sum(event["role"] != STUDENT for event in on_campus),
        "protected_infected_on_campus": sum(event["person"] in protected for event in on_campus),
        **_tests(events, scenario),
    }
    if events[0]["format_version"] == 1:
        return counts
    protected &= days_of.keys()
    withdrawn = {event["result"] for event in events if event["kind"] == "result_withdrawn"}
    detected = {
        event["person"]
        for event in events
        if event["kind"] == "result_returned" and event["positive"] and event["correct"]
        if event["id"] not in withdrawn and event["programme"] != CONFIRMATORY
    }
    other_illness = {event["id"] for event in events if event["kind"] == "other_illness_started"}
    detected |= {e["person"] for e in events if e["kind"] == "symptoms_reported" and e["cause"] not in other_illness}
    if scenario.vaccination.gives_doses:
        counts["doses_given"] = sum(event["kind"] == "dose_given" for event in events)
    runs = sum(counts.get(f"{test}_runs", 0) for test in scenario.tests)
    student_day = max(students, 1) * timetable.seconds_per_school_day
    counts |= {f"days_missed_{cause}": by_cause[rank] / student_day for rank, cause in enumerate(CAUSES)}
    if events[0]["format_version"] == 2:
        del counts["days_missed_other_illness"]
    else:
        adults = {name for name, role in roles.items() if role not in (STUDENT, HOUSEHOLD_ADULT, "")}
        at_work = {name: timetable.working_days[personal_timetable(timetable, people[name])] for name in adults}
        _, away = _school_seconds(events, at_work)
        counts["staff_days_missed"] = away.total() / timetable.seconds_per_school_day
        counts["household_adults_infected"] = sum(event["kind"] == "infected" for event in events) - len(infections)
    return counts | {
        "assays_run": runs - counts["symptomatic_tests"],
        "cases_detected": sum(roles[name] != HOUSEHOLD_ADULT for name in detected),
        "protected_students_infected": sum(event["person"] in protected for event in infections),
        "protected_students_infected_on_campus": sum(event["person"] in protected for event in on_campus),
        **{event["name"]: event["value"] for event in events if event["kind"] == "outcome_recorded"},
        # Older traces record what was drawn, but their rows have no column for it.
        **{key: value for key, value in events[0].get("drawn", {}).items() if key in events[-1]["outcome"]},
    }


def _school_seconds(
    events: Sequence[Event], days_of: dict[str, PersonalTimetable]
) -> tuple[Counter[tuple[bool, bool]], Counter[int]]:
    """Sum these people's school time by whether they were away and were infected, and their time away by cause."""
    by_cause: Counter[int] = Counter()
    seconds: Counter[tuple[bool, bool]] = Counter()
    reasons: defaultdict[str, set[str]] = defaultdict(set)
    ill: set[str] = set()
    counted_to: dict[str, int] = {}

    def count_up(person: str, time: float) -> None:
        now = days_of[person].school_seconds_before(time)
        seconds[bool(reasons[person]), person in ill] += now - counted_to.get(person, 0)
        if reasons[person]:
            by_cause[min(map(rank_of_cause, reasons[person]))] += now - counted_to.get(person, 0)
        counted_to[person] = now

    for event in events:
        person, kind = event["person"], event["kind"]
        if kind in ("infected", "stage_changed", "absence_started", "absence_ended") and person in days_of:
            count_up(person, event["time"])
            if kind == "infected":
                ill.add(person)
            elif event.get("stage") == "recovered":
                ill.discard(person)
            elif kind == "absence_started":
                reasons[person].add(event["reason"])
            elif kind == "absence_ended":
                reasons[person].discard(event["reason"])
    for person in list(counted_to):
        count_up(person, math.inf)
    return seconds, by_cause


def _tests(events: Sequence[Event], scenario: Scenario) -> dict[str, float]:
    samples = [event for event in events if event["kind"] == "sample_taken"]
    pools = [event for event in events if event["kind"] == "pools_tested"]
    by_programme = Counter(event["programme"] for event in samples)
    runs = Counter(event["test"] for event in samples if not event["pooled"])
    for event in pools:
        runs[event["test"]] += event["tests_run"]
    named = {f"{name}_tests": by_programme[name] for name in (SERIAL, RELEASE, CONFIRMATORY, SYMPTOMATIC)}
    counts: dict[str, float] = {
        **named,
        "screening_tests": len(samples) - sum(named.values()),
        "tests_used": len(samples) - by_programme[SYMPTOMATIC],
        "pools_tested": sum(event["pools"] for event in pools),
        "retests": sum(event["retests"] for event in pools),
        "false_positives": sum(e["kind"] == "result_returned" and e["positive"] and not e["correct"] for e in events),
        "test_cost": sum(runs[test] * assay.price for test, assay in sorted(scenario.tests.items())),
    }
    for test in scenario.tests if events[0]["policies"] else tests_in_use(scenario):
        counts |= {f"{test}_runs": runs[test], f"{test}_spend": runs[test] * scenario.tests[test].price}
    return counts
