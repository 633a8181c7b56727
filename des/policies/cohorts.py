"""Two cohorts of students who take turns to come in."""

from simpy.events import ProcessGenerator

from des.clock import Phase
from des.state import State

COHORT = "cohort"


def rotate_cohorts(state: State) -> ProcessGenerator:
    """A holiday, or a week of them, takes nobody's turn."""
    timetable, cohorts = state.world.timetable, state.world.population.cohorts()
    length = 7 if state.scenario.calendar.cohorts == "weekly" else 1
    starts = range(0, timetable.term_days, length)
    turns = [start for start in starts if any(map(timetable.is_school_day, range(start, start + length)))]
    for turn, start in enumerate(turns):
        yield state.clock.at(float(start), Phase.CALENDAR)
        state.attendance.send_home(cohorts[1 - turn % 2], COHORT, float(start + length), None, confines=False)
