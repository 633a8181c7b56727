"""Two cohorts of students who take turns to come in."""

from simpy.events import ProcessGenerator

from des.engine.clock import Phase
from des.engine.state import State
from des.timetable import Timetable
from des.vocabulary import COHORT


def cohort_turns(cohorts: str, timetable: Timetable) -> list[tuple[range, int]]:
    """List each turn's days, and the cohort then at home. A holiday, or a week of them, takes nobody's turn."""
    length = 7 if cohorts == "weekly" else 1
    spans = (range(start, start + length) for start in range(0, timetable.term_days, length))
    turns = [days for days in spans if any(map(timetable.is_school_day, days))]
    return [(days, 1 - turn % 2) for turn, days in enumerate(turns)]


def rotate_cohorts(state: State) -> ProcessGenerator:
    """Send each cohort home in its turn."""
    cohorts = state.world.population.cohorts()
    for days, at_home in cohort_turns(state.scenario.calendar.cohorts, state.world.timetable):
        yield state.clock.at(float(days.start), Phase.CALENDAR)
        state.attendance.send_home(cohorts[at_home], COHORT, float(days.stop), None, confines=False)
