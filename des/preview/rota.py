"""Whom screening would call on each day, if nobody were away."""

from des.policies.shifts import Schedule, screening_days
from des.population.layouts import layout_of
from des.population.own_days import days_differ, not_in_on, own_days, timetable_of
from des.population.people import Population
from des.settings.scenario import Scenario
from des.timetable import Timetable


def due_by_day(scenario: Scenario, population: Population) -> dict[int, list[int]]:
    """By the engine's own queue. Days count from the first Monday, and one with no round is left out."""
    due: dict[int, list[int]] = {}
    layout = layout_of(scenario.school)
    timetable = timetable_of(layout, scenario.school, scenario.calendar)
    all_can_come = scenario.screening.tests_off_site or not days_differ(layout, timetable)
    days_of = [] if all_can_come else own_days(layout, timetable, population)
    for shift in Schedule(scenario.screening, scenario.calendar.cohorts, timetable).shifts(population):
        for turn, day in enumerate(shift.days):
            not_in = not_in_on(day, timetable, days_of)
            due.setdefault(day, []).extend(shift.next_due(day, shift.capacity(turn, 0.0), [], not_in))
    return due


def weeks_of_screening(scenario: Scenario) -> float:
    """The rounds that are held, in weeks' worth of tests."""
    screening = scenario.screening
    return len(screening_days(screening, screening.weekdays, Timetable(scenario.calendar))) / len(screening.weekdays)
