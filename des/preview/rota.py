"""Whom screening would call in each week, if nobody were away."""

from des.policies.shifts import Schedule
from des.population.people import Population
from des.settings.scenario import Scenario
from des.timetable import Timetable


def due_by_week(scenario: Scenario, population: Population) -> dict[int, list[int]]:
    """By the engine's own queue. Weeks count from 0, and one with no round is left out."""
    due: dict[int, list[int]] = {}
    for shift in Schedule(scenario.screening, scenario.calendar.cohorts, Timetable(scenario.calendar)).shifts(
        population
    ):
        for turn, day in enumerate(shift.days):
            due.setdefault(day // 7, []).extend(shift.next_due(day, shift.capacity(turn, 0.0), []))
    return due
