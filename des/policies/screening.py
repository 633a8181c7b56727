"""Weekly screening of students on a fixed rota."""

import math

from simpy.events import ProcessGenerator

from des.clock import SECONDS_PER_DAY, Phase
from des.policies.sampling import take_samples
from des.settings.fields import WEEKDAYS, seconds_after_midnight
from des.state import State

SCREENING = "screening"


def screen_weekly(state: State) -> ProcessGenerator:
    """Test those whose turn it is and who are at school. An absent student's test is not passed on."""
    screening, world = state.scenario.screening, state.world
    students = world.population.students
    # Rounded, so that 19/120 of 120 students is exactly 19.
    tests_per_week = round(screening.share_weekly * students, 9)
    if tests_per_week == 0:
        return
    offset = world.draws.uniform("rota")
    time_of_day = seconds_after_midnight(screening.time) / SECONDS_PER_DAY
    for week, day in enumerate(range(WEEKDAYS.index(screening.weekday), world.timetable.term_days, 7)):
        yield state.clock.at(day + time_of_day, Phase.SAMPLE)
        due = whose_turn(week, tests_per_week, students, offset)
        event = state.recorder.add("screening_round", None, None, due=len(due)) if state.recorder else None
        take_samples(state, due.difference(state.attendance.away), SCREENING, screening, event)


def whose_turn(week: int, tests_per_week: float, students: int, offset: float) -> set[int]:
    """The next students in one endless queue, which alternates between the classes.

    Fractions of a test carry over to the next week. A uniform `offset` makes the expected number exact in any term.
    """
    first = math.floor(week * tests_per_week + offset)
    count = math.floor((week + 1) * tests_per_week + offset) - first
    first %= students
    return {*range(first, min(first + count, students)), *range(first + count - students)}
