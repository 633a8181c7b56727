"""A term week by week, and what a week's tests can find."""

import math
from statistics import fmean
from typing import NamedTuple

import numpy as np

from des.disease.course import Course, NaturalHistory
from des.disease.infectiousness import profile_of
from des.policies.rota import Schedule, screening_days
from des.population.layouts import layout_of
from des.population.people import Population
from des.population.personal_timetables import days_differ, not_in_on, personal_timetables, timetable_of
from des.settings.scenario import Scenario
from des.settings.testing import Assay
from des.testing.pooling import pooled_sensitivity
from des.testing.sensitivity import sensitivity_of
from des.timetable import Timetable
from des.utilities import DAY
from des.world.introductions import daily_incidence
from des.world.other_illness import DAYS_IN_A_YEAR

_COURSES_SKIPPED, _STEP_DAYS = 61, 0.5
_PARTS_OF_A_COURSE = [(part + 0.5) / 10 for part in range(10)]


class Week(NamedTuple):
    """One week of the term."""

    school_days: int
    screening_days: list[int]  # Counted from the first Monday.
    relative_incidence: float  # Against the term's average.


class Detection(NamedTuple):
    """What a scenario's tests can find, summed up for the weekly model."""

    weeks: float  # For how long the screening test can find a case.
    sensitivity: float  # Its average in that time.
    false_positive_chance: float  # After any pooling and confirmation.
    reported_share: float  # Of infected students, those whose symptoms bring them to light.
    false_reports: float  # Other illness that is taken for a case, for each student in a week.


def weeks_of(scenario: Scenario) -> list[Week]:
    """List the term's weeks, with their school days, rounds of screening and incidence."""
    calendar = scenario.calendar
    timetable = Timetable(calendar)
    rounds = sorted({day for days in Schedule(scenario.screening, "none", timetable).days.values() for day in days})
    incidence = np.array((daily_incidence(scenario) or [])[calendar.run_in_days :])
    incidence = incidence / incidence.mean() if incidence.any() else np.ones(calendar.term_days)
    weeks = []
    for monday in range(0, calendar.term_days, 7):
        days, average = range(monday, monday + 7), float(incidence[monday : monday + 7].mean())
        weeks.append(Week(sum(map(timetable.is_school_day, days)), [day for day in rounds if day in days], average))
    return weeks


def detection_of(scenario: Scenario) -> Detection:
    """Work out for how long and how well the screening test finds a case."""
    screening, with_symptoms = scenario.screening, scenario.disease.symptomatic_share.student.average
    assay = scenario.tests[screening.test]
    if assay.limit_log10 is not None:
        # One case in a pool must have that many times the copies.
        limit = assay.limit_log10 + math.log10(screening.pool_size)
        assay = assay.model_copy(update={"limit_log10": limit, "dilution_loss": 0})
    sensitivity, areas, squares = sensitivity_of(assay), [], []
    courses = NaturalHistory(scenario.disease).typical_courses(every=_COURSES_SKIPPED)
    for place, course in enumerate(courses):
        course.symptomatic = (place + 0.5) / len(courses) < with_symptoms
        last_day = max(course.load.last_day if course.load else course.recovered_at, scenario.longest_test_curve_days)
        times = np.arange(_STEP_DAYS / 2, last_day, _STEP_DAYS)
        chances = [sensitivity(course, time) or 0.0 for time in times.tolist()]
        areas.append(sum(chances))
        squares.append(sum(chance**2 for chance in chances))
    # The flat stretch with the same area as the curve, and the same area under its square.
    height = fmean(squares) / fmean(areas) if any(areas) else 0.0
    weeks = fmean(areas) * _STEP_DAYS / 7 / height if height else 1.0
    false_positives = 1 - assay.specificity
    if screening.pool_size > 1:
        # The pool must err too. Pools that hold a case add a little, which is left out.
        false_positives **= 2
    if screening.confirm:
        false_positives *= 1 - scenario.tests[screening.confirm.test].specificity
    diluted = pooled_sensitivity(height, screening.pool_size - 1.0, assay.dilution_loss)
    tested, reported = scenario.symptomatic_testing.share, scenario.symptom_reports.share
    episodes = scenario.other_illness.episodes_per_student_year * 7 / DAYS_IN_A_YEAR if scenario.other_illness else 0
    confirmed = misled = 0.0
    if tested:
        sought = scenario.tests[scenario.symptomatic_testing.test]
        confirmed, misled = tested * _sensitivity_at_onset(sought, courses), tested * (1 - sought.specificity)
    known, mistaken = (share + (1 - share) * reported for share in (confirmed, misled))
    return Detection(weeks, float(diluted), false_positives, with_symptoms * known, episodes * mistaken)


def _sensitivity_at_onset(assay: Assay, courses: list[Course]) -> float:
    """Half a day after it, which is about when a test is sought."""
    sensitivity, ill = sensitivity_of(assay), [course for course in courses if course.symptomatic]
    return fmean([sensitivity(course, course.onset_at + _STEP_DAYS) or 0.0 for course in ill] or [1.0])


def generation_days(scenario: Scenario) -> float:
    """Give the mean days from a case's infection to those that it would cause, if it were never kept home."""
    profile, _ = profile_of(scenario.disease)
    courses = NaturalHistory(scenario.disease).typical_courses(every=_COURSES_SKIPPED)
    courses = [course for course in courses if profile.exposure(course)]
    days = [fmean(profile.seconds(course, _PARTS_OF_A_COURSE)) / DAY - course.infected_at for course in courses]
    return fmean(days, list(map(profile.exposure, courses)))


def due_by_day(scenario: Scenario, population: Population) -> dict[int, list[int]]:
    """List who is due for screening on each day that has a round, by the engine's own queue."""
    due: dict[int, list[int]] = {}
    layout = layout_of(scenario.school)
    timetable = timetable_of(layout, scenario.school, scenario.calendar)
    all_can_come = scenario.screening.tests_off_site or not days_differ(layout, timetable)
    days_of = [] if all_can_come else personal_timetables(layout, timetable, population)
    for shift in Schedule(scenario.screening, scenario.calendar.cohorts, timetable).shifts(population):
        for turn, day in enumerate(shift.days):
            not_in = not_in_on(day, timetable, days_of)
            due.setdefault(day, []).extend(shift.next_due(day, shift.capacity(turn, 0.0), [], not_in))
    return due


def weeks_of_screening(scenario: Scenario) -> float:
    """Count the rounds that are held, in weeks' worth of tests."""
    screening = scenario.screening
    return len(screening_days(screening, screening.weekdays, Timetable(scenario.calendar))) / len(screening.weekdays)
