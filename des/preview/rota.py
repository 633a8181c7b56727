"""Whom screening would call in each week, if nobody were away."""

from des.policies.shifts import Schedule
from des.population.layouts import layout_of
from des.population.own_days import own_days, timetable_of
from des.population.people import Population
from des.settings.scenario import Scenario


def due_by_week(scenario: Scenario, population: Population) -> dict[int, list[int]]:
    """By the engine's own queue. Weeks count from 0, and one with no round is left out."""
    due: dict[int, list[int]] = {}
    layout = layout_of(scenario.school)
    timetable = timetable_of(layout, scenario.school, scenario.calendar)
    days_of = own_days(layout, timetable, population)
    for shift in Schedule(scenario.screening, scenario.calendar.cohorts, timetable).shifts(population):
        for turn, day in enumerate(shift.days):
            on_site = timetable.is_school_day(day) and not scenario.screening.tests_off_site
            not_in = {person for person in shift.people if not days_of[person].comes_in(day)} if on_site else set()
            due.setdefault(day // 7, []).extend(shift.next_due(day, shift.capacity(turn, 0.0), [not_in]))
    return due
