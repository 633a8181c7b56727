"""Settings that are valid, but will not do what their author is likely to expect."""

import math
from collections.abc import Hashable, Iterator, Mapping
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from des.description.school import population_of, rate_per_contact_hour
from des.disease.course import NaturalHistory
from des.disease.infectiousness import profile_of
from des.formatting.flags import as_typed
from des.policies.rota import Schedule, days_held
from des.policies.scope import nearest_kind, resolved_scope
from des.population.layouts import layout_of
from des.population.personal_timetables import days_differ, personal_timetables
from des.settings.calendar import Calendar
from des.settings.disease import Disease
from des.settings.distributions import Distribution, Fixed
from des.settings.draws import are_numbers
from des.settings.edits import dotted
from des.settings.errors import ScenarioError
from des.settings.fields import MAX_DAYS, WEEKDAYS, seconds_after_midnight
from des.settings.scenario import R0_IN, Scenario, edits_of, has_quarantine, scopes_of, with_r0_in, without_draws
from des.settings.testing import Laboratory, Programme, SymptomaticTesting
from des.testing.sensitivity import ON_REPEATED_TESTS, misses_by_chance
from des.timetable import Timetable, time_on
from des.utilities import DAY
from des.vocabulary import BETWEEN_CLASSES, CASUAL, CONTACTS, HOUSEHOLD, USUAL_LAYERS

_AGE = "initial.days_since_infection"


class ScenarioNote(NamedTuple):
    """A note on a scenario. Those of one `kind` differ only in how many people they speak of."""

    text: str
    kind: Hashable


def notes_on(scenario: Scenario) -> list[ScenarioNote]:
    """Check a scenario for settings that cannot act as they seem to."""
    found = [
        *_on_scopes(scenario, layout_of(scenario.school).group_counts),
        *_on_calendar(scenario),
        *_on_slots(scenario),
        *_on_part_weeks(scenario),
        *_on_responses(scenario),
        *_on_repeated_tests(scenario),
        *_on_tracing(scenario),
        *_on_the_vaccine(scenario),
        *_on_the_start(scenario),
        *_on_switches(scenario),
        *_on_draws(scenario),
    ]
    return [ScenarioNote(note, note) if isinstance(note, str) else note for note in found]


def note_on_r0(scenario: Scenario) -> ScenarioNote | None:
    """Note where contacts were changed and R0 was not, if that moves the rate between two people."""
    edits, (key, _) = edits_of(scenario), scenario.transmission.strength
    if scenario.transmission.r0_in or not edits.r0_stated_in:
        return None
    if edits.r0_stated_in.school.layout != scenario.school.layout:
        return None
    try:
        before = rate_per_contact_hour(with_r0_in(scenario, edits.r0_stated_in.with_students(scenario.school.students)))
    except ScenarioError:
        # R0 could not hold in the earlier school at this size, so there is no rate to keep.
        return None
    if not before or abs((factor := rate_per_contact_hour(scenario) / before) - 1) < 0.005:
        return None
    option = as_typed("r0_in", edits.r0_source or "SCENARIO")
    text = (
        f"Contacts were changed and transmission.{key} was not, so {'R0' if key == 'r0' else 'that chance'} is held "
        f"fixed: the rate of infection between two people becomes {factor:.3g} times what it was, which hides the "
        f"change's effect. To see that effect, keep the rate with {option} "
        f"(transmission.r0_in), or use compare. If the figure is right for this school, set transmission.{key} too."
    )
    return ScenarioNote(text, text)


def _on_draws(scenario: Scenario) -> Iterator[str]:
    """A value that is far from its draws' median was edited by hand, to no effect."""
    settings = dotted(without_draws(scenario).settings()) if scenario.draws else {}
    for key, values in (scenario.draws or {}).items():
        if are_numbers([value := settings.get(key), *values]) and not key.startswith(R0_IN):
            low, high = np.quantile(values, [0.2, 0.8], method="nearest")
            if not low <= value <= high:
                yield f"{key} is {value:g}, but runs take it from draws. To use that value, delete its line of draws."


def _on_scopes(scenario: Scenario, counts: Mapping[str, int]) -> Iterator[str]:
    quarantined, serial = scenario.quarantine.scope, scenario.serial_testing.scope
    for key, scope in scopes_of(scenario).items():
        for kind in scope:
            if (used := nearest_kind(kind, counts)) != kind:
                instead = "traced contacts" if used == CONTACTS else f"the {used}"
                yield f"{key}: this school has no {kind} groups, so it applies to {instead}."
            elif counts.get(kind) == 0:
                yield f"{key}: nobody is in a {kind} group, so that reaches nobody."
            elif kind == HOUSEHOLD and kind not in counts:
                yield f"{key}: this school has no households, so that reaches nobody."
    if (closure := scenario.class_closure) and (used := nearest_kind(closure.scope, counts)) != closure.scope:
        instead = "whole school" if used == CONTACTS else used
        yield f"class_closure.scope: this school has no {closure.scope} groups, so it applies to the {instead}."
    if set(serial) - {HOUSEHOLD} and set(quarantined) - {HOUSEHOLD}:
        yield (
            f"quarantine.scope still sends home the {' and '.join(quarantined)} of a case, who then miss their serial "
            'tests. For test to stay, set it to "household" or "none".'
        )


def _on_calendar(scenario: Scenario) -> Iterator[str]:
    calendar, screening = scenario.calendar, scenario.screening
    if calendar.cohorts != "none" and screening.is_on and not screening.tests_off_site:
        yield (
            "Screening draws on the cohort that is in, so a day's tests beyond half the students go unused. To test "
            "those at home too, set screening.tests_off_site."
        )
    if calendar.holidays and not any(
        calendar.day_of(days.last) >= 0 and calendar.day_of(days.first) < calendar.term_days
        for days in calendar.holidays
    ):
        yield f"None of calendar.holidays falls in the term that starts on {calendar.start_date}."
    timetable = Timetable(calendar)
    for key, programme in _programmes(scenario):
        rounds = [
            (due, held)
            for weekdays in {programme.weekdays, *programme.weekdays_by_group.values()}
            for due, held in days_held(programme, weekdays, timetable).items()
            if due >= 0
        ]
        if lost := sorted({due for due, held in rounds if held is None}):
            dates = [str(calendar.date_of(day) or f"day {day}") for day in lost]
            advice = f' To hold them on the next school day, set {key}.on_day_off = "move".'
            yield (
                f"{key} loses {len(lost)} of its {len(dict(rounds))} rounds to days with no school: "
                f"{', '.join(dates[:4])}{' and more' * (len(lost) > 4)}. Those tests are not made up later."
                f"{advice * (programme.on_day_off == 'skip')}"
            )


def _on_slots(scenario: Scenario) -> Iterator[str | ScenarioNote]:
    layout, school = layout_of(scenario.school), scenario.school
    timetable = Timetable(scenario.calendar, school)
    held, used = set().union(*timetable.slots_on.values()), {stretch.layer for stretch in timetable.stretches}
    if any(slot.who for slot in timetable.slots):
        days = personal_timetables(layout, timetable, population_of(scenario))
        held &= set().union(*(personal.places for personal in set(days)))
        if left_out := sum(not person_days.school_days for person_days in days[: school.students]):
            text = f"calendar.timetable has no slot for {left_out:,} students, who never come to school."
            yield ScenarioNote(text, "calendar.timetable")
    for place, slot in enumerate(timetable.slots):
        if timetable.open_days and place not in held:
            yield f"calendar.timetable: {slot} falls on no school day of the term, or is for nobody."
        if slot.layer not in (*USUAL_LAYERS, *(school.groups or ())):
            yield f"calendar.timetable: {slot.layer!r} is not among school.groups, so all mix as usual then."
    for name in (school.groups or {}).keys() - used:
        yield f"school.groups.{name} never meet: no slot of calendar.timetable has that layer."
    for layer in (scenario.transmission.layer_factor or {}).keys() - {*used, HOUSEHOLD, CASUAL, BETWEEN_CLASSES}:
        yield f"transmission.layer_factor.{layer} has no effect: no slot of calendar.timetable has that layer."
    for layer in scenario.transmission.layer_factor or ():
        if layout.group_counts.get(layer) == 0:
            yield f"transmission.layer_factor.{layer} has no effect: nobody is in such a group."


def _on_part_weeks(scenario: Scenario) -> Iterator[str | ScenarioNote]:
    layout, calendar = layout_of(scenario.school), scenario.calendar
    timetable = Timetable(calendar, scenario.school)
    if not days_differ(layout, timetable):
        return
    population = population_of(scenario)
    days_of = personal_timetables(layout, timetable, population)
    for key, programme in _programmes(scenario):
        shifts = [] if programme.tests_off_site else Schedule(programme, "none", timetable).shifts(population)
        missed = sum(
            not any(map(days_of[one].comes_in, shift.days)) for shift in shifts if shift.days for one in shift.people
        )
        if missed:
            yield ScenarioNote(f"{key} never reaches {missed:,} people, who have no slot on its weekdays.", key)
    if calendar.cohorts == "daily" and any(
        days.school_days < timetable.school_days for days in days_of[: population.students]
    ):
        yield (
            "Daily cohorts take a turn on every day with a slot, even one that only some students have. So one cohort "
            "may come to class more often than the other."
        )


def _on_responses(scenario: Scenario) -> Iterator[str]:
    isolation, quarantine, release = scenario.isolation, scenario.quarantine, scenario.test_to_release
    shares = scenario.disease.symptomatic_share
    anyone_ill = bool(shares.student.average or shares.adult.average or scenario.other_illness)
    parts = [part for _, part in scenario.samplings(only_on=True)]
    finders = [p for p in parts if isinstance(p, Programme) or (isinstance(p, SymptomaticTesting) and anyone_ill)]
    staying_home = anyone_ill and isolation.on_symptoms_share > 0
    if scenario.laboratory != Laboratory() and not any(part.laboratory for part in parts):
        yield "The laboratory gets no samples. Send it some, for example with screening.laboratory = true."
    reported = anyone_ill and scenario.symptom_reports.share > 0
    waiting: dict[str, object] = {key.removesuffix(".scope"): scope for key, scope in scopes_of(scenario).items()}
    waiting |= {"closure": scenario.closure, "class_closure": scenario.class_closure}
    if not (finders or reported or scenario.policies) and (idle := [key for key, is_on in waiting.items() if is_on]):
        yield (
            f"No test can find a case, so {' and '.join(idle)} will never start. Set screening.share_weekly, "
            "symptomatic_testing.share or symptom_reports.share, unless a policy in Python does the testing."
        )
    # The first test spares drawing a network for nothing.
    if (closure := scenario.closure) and scenario.school.students < closure.positives > population_of(
        scenario
    ).at_school:
        yield "closure.positives is more than the people in the school, so it will never close."
    if finders and not (reported or scenario.policies):
        soonest_days = min(part.result_lag_hours.quantile(0) for part in finders) / 24
        if scenario.serial_testing.scope and soonest_days >= scenario.serial_testing.days:
            yield "serial_testing.days counts from a case's sample, and has run out before any result comes."
        if quarantine.scope and quarantine.counted_from == "sample" and soonest_days >= quarantine.days > 0:
            yield "quarantine.days counts from a case's sample, and has run out before any result comes."
    if staying_home and not reported and set(quarantine.scope) - {HOUSEHOLD} and quarantine.only_if_case_attending:
        yield (
            "Those who isolate on symptoms are at home for any later test, so they start no quarantine at school, and "
            "infections may rise. To have them start one, set quarantine.only_if_case_attending = false."
        )
    stays = {"isolation": isolation.days, "quarantine": quarantine.days}
    if isolation.until_recovered or isolation.follows_symptoms:
        stays["isolation"] = math.inf
    if release and set(release.applies_to) == {"quarantine"} and not has_quarantine(scenario):
        yield "test_to_release applies to quarantine, and there is none. Set quarantine.scope, or its applies_to."
    elif release and all(release.after_days >= stays[stay] for stay in release.applies_to):
        yield "test_to_release.after_days is no shorter than the stay, so the test comes too late to shorten it."
    on_symptoms = {
        "symptomatic_testing.share": scenario.symptomatic_testing.share,
        "isolation.on_symptoms_share": isolation.on_symptoms_share,
        "symptom_reports.share": scenario.symptom_reports.share,
    }
    if not anyone_ill and any(on_symptoms.get(key) for key in edits_of(scenario).keys):
        yield "Nobody has symptoms, so no response to them can act. Set disease.symptomatic_share."


def _on_repeated_tests(scenario: Scenario) -> Iterator[str]:
    """Two programmes that swab the same people on one day."""
    by_chance = [(key, it) for key, it in _programmes(scenario) if misses_by_chance(scenario.tests[it.test])]
    for (key, one), (other_key, other) in combinations(by_chance, 2):
        if set(one.weekdays) & set(other.weekdays):
            people = population_of(scenario)
            if set(people.select(one.who)).intersection(people.select(other.who)):
                yield f"{key} and {other_key} can test a person on the same day. {ON_REPEATED_TESTS}"
                return


def _on_tracing(scenario: Scenario) -> Iterator[str]:
    """A window of calendar days that ends on a Monday morning holds little but the weekend."""
    if not _traces(scenario):
        return
    calendar, days = scenario.calendar, scenario.tracing.days
    if any(slot.dates for slot in calendar.timetable):
        return
    weeks = Timetable(Calendar(term_days=MAX_DAYS, school_days=calendar.school_days, timetable=calendar.timetable))
    for key, programme in _programmes(scenario):
        for weekday in programme.weekdays:
            sampled = 70 + WEEKDAYS.index(weekday) + seconds_after_midnight(programme.time) / DAY
            result = sampled + programme.result_lag_hours.average / 24
            opening_hours = (
                (time_on(day, opens), time_on(day, closes)) for day, (opens, closes) in weeks.hours_on.items()
            )
            hours = 24 * sum(max(min(closes, result) - max(opens, result - days), 0) for opens, closes in opening_hours)
            if hours < 1 and not programme.laboratory:
                yield (
                    f"The {days:g} days before {key}'s {weekday} results hold less than an hour of school, "
                    "so tracing finds few contacts. tracing.days counts days with no school too: raise it."
                )


def _programmes(scenario: Scenario) -> list[tuple[str, Programme]]:
    return [(key, part) for key, part in scenario.samplings(only_on=True) if isinstance(part, Programme)]


def _traces(scenario: Scenario) -> bool:
    kinds = layout_of(scenario.school).group_counts
    scopes = resolved_scope((kind for scope in scopes_of(scenario).values() for kind in scope), kinds)
    return CONTACTS in scopes or any(programme.traced_first for _, programme in _programmes(scenario))


def _on_the_vaccine(scenario: Scenario) -> Iterator[str]:
    vaccination = scenario.vaccination
    if vaccination.uptake and not vaccination.student_uptake and not population_of(scenario).select(vaccination.who):
        yield f"Nobody is vaccinated: this school has no {' or '.join(vaccination.who)}. Set vaccination.who."
    elif (vaccination.starts_with_any or vaccination.gives_doses) and vaccination.symptom_reduction > 0.5 > max(
        vaccination.transmission_reduction, vaccination.infection_reduction
    ):
        yield (
            "This vaccine takes away symptoms and leaves most transmission. Cases whom symptoms would have kept "
            "home then stay in school, so more vaccine may give more infections."
        )
    if vaccination.after_exposure and not vaccination.effectiveness_after_exposure:
        yield "Doses after exposure protect only against later ones. Set vaccination.effectiveness_after_exposure."
    if scenario.quarantine.exempt_vaccinated and scenario.quarantine.return_after_dose and vaccination.days_to_protect:
        yield (
            "A dose lets people back from quarantine before it protects them, and even if they are infected. So doses "
            "may give more infections at school, for fewer days missed."
        )
    if vaccination.campaign and vaccination.campaign.day + vaccination.days_to_protect >= scenario.calendar.term_days:
        yield "The doses of vaccination.campaign take effect only after the term has ended."


def _on_the_start(scenario: Scenario) -> Iterator[str]:
    initial = scenario.initial
    if (initial.cases or initial.infected_share) and not any(scenario.disease.susceptibility.model_dump().values()):
        yield "Nobody is infected at the start, as disease.susceptibility is 0 for all."
        return
    # A preset's own infected share is a snapshot of an epidemic, and is meant to be of all ages.
    is_backdated = initial.cases or (initial.infected_share and _AGE in " ".join(edits_of(scenario).keys))
    if is_backdated and (lost := _share_transmitted_by(scenario.disease, initial.days_since_infection)) >= 0.005:
        yield (
            f"With {_AGE}, {lost:.0%} of the first cases' infectiousness falls before the run, and "
            "infects nobody, though they may have been at school then. To count it, start the run at their infection: "
            "set that to 0."
        )
    elif initial.cases and scenario.calendar.run_in_days:
        days = scenario.calendar.run_in_days + initial.days_since_infection.average
        if _share_transmitted_by(scenario.disease, Fixed(days)) > 0.5:
            yield (
                f"initial.cases are infected {days:.3g} days before the term, and are past most of their "
                "infectiousness when school opens. To start an outbreak at school, set calendar.run_in_days = 0 and "
                "keep initial.days_since_infection short."
            )


@lru_cache(maxsize=32)
def _share_transmitted_by(disease: Disease, days: Distribution) -> float:
    """The share of cases' infectiousness that has passed, so many days after their infection."""
    if not days.average:
        return 0.0
    profile, _ = profile_of(disease)
    courses = [course for course in NaturalHistory(disease).typical_courses(every=7) if profile.exposure(course)]
    steps = ((np.arange(20) + 0.5) / 20).tolist()
    times = np.array([profile.seconds(course, steps) for course in courses]) / DAY
    passed = times[..., None] < [days.quantile(step) for step in steps]
    return float(np.average(passed.mean(axis=(1, 2)), weights=[profile.exposure(course) for course in courses]))


def _on_switches(scenario: Scenario) -> Iterator[str]:
    """Keys that the user set, in a part that is off. Whoever set the switch too knows that already."""
    chosen, programmes = edits_of(scenario).keys, _programmes(scenario)
    # An intervention may be what switches a part on.
    switched = {key.split(".")[3] for key in chosen if key.startswith("interventions.") and key.count(".") > 3}
    chosen = frozenset(key for key in chosen if key.partition(".")[0] not in switched)
    traces = _traces(scenario) or scenario.policies
    initial, isolation, community = scenario.initial, scenario.isolation, scenario.community
    is_vaccine_used = scenario.vaccination.starts_with_any or scenario.vaccination.gives_doses or scenario.policies
    parts: list[tuple[str, object, tuple[str, ...]]] = [
        ("screening.", scenario.screening.is_on, ("screening.share_weekly", "screening.tests_per_day")),
        ("symptomatic_testing.", scenario.symptomatic_testing.is_on, ("symptomatic_testing.share",)),
        ("serial_testing.", scenario.serial_testing.is_on, ("serial_testing.scope",)),
        ("quarantine.", has_quarantine(scenario), ("quarantine.scope",)),
        ("vaccination.", is_vaccine_used, ("vaccination.uptake", "vaccination.student_uptake")),
        ("quarantine.return_after_dose", scenario.quarantine.exempt_vaccinated, ("quarantine.exempt_vaccinated",)),
        ("symptom_reports.", scenario.symptom_reports.share, ("symptom_reports.share",)),
        ("isolation.days_without_symptoms", isolation.follows_symptoms, ('isolation.counted_from = "onset"',)),
        (
            "disease.symptom_days",
            isolation.counted_from == "symptoms_end",
            ('isolation.counted_from = "symptoms_end"',),
        ),
        ("school.periods", getattr(scenario.school, "level", None), ('school.level = "secondary"', "school.level")),
        ("tracing.", traces, ('quarantine.scope = "contacts"', "screening.traced_first")),
        ("isolation.symptom_delay_days", isolation.on_symptoms_share, ("isolation.on_symptoms_share",)),
        ("initial.days_since_infection", initial.cases or initial.infected_share, ("initial.cases",)),
        (
            "community.school_day_factor",
            community.introductions_per_day is None,
            ("community.incidence_per_100k", "community.incidence_file"),
        ),
        *((f"{key}.retest_lag_hours", part.pool_size > 1, (f"{key}.pool_size",)) for key, part in programmes),
    ]
    for key in ("transmission.r0_in", "transmission.r0_assumes"):
        if scenario.transmission.rate_per_contact_hour is not None and any(edited.startswith(key) for edited in chosen):
            yield f"{key} has no effect with transmission.rate_per_contact_hour, which skips R0."
    for start, is_on, switches in parts:
        if not is_on and chosen.isdisjoint(switches) and (idle := sorted(k for k in chosen if k.startswith(start))):
            yield f"{idle[0]} has no effect without {' or '.join(switches)}."
