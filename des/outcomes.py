"""What a finished run amounts to: one row for the term, and one for each day."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from des.clock import SECONDS_PER_DAY, to_seconds
from des.policies.symptomatic import SYMPTOMATIC
from des.state import State


class Outcome(NamedTuple):
    """A row of `runs.csv`. Shares of days are shares of all the students' school hours in the term."""

    students: int
    students_infected: int
    students_infected_on_campus: int
    school_adults_infected: int
    tests_used: int
    symptomatic_tests: int
    share_days_missed_infected: float
    share_days_missed_uninfected: float
    share_days_at_school_infected: float
    mean_susceptible_share: float


DAILY_COLUMNS = (
    "susceptible",
    "exposed",
    "infectious",
    "recovered",
    "newly_infected",
    "newly_infected_on_campus",
    "kept_home",
    "tests_used",
)


def outcome(state: State) -> Outcome:
    """Count from intervals of illness and absence, so the cost follows the number of cases."""
    population, timetable = state.world.population, state.world.timetable
    students = population.students
    # A whole class leaves and returns together, so the same times come up again and again.
    school_seconds = cache(timetable.school_seconds_before)
    term_seconds = timetable.term_days * SECONDS_PER_DAY

    ill: dict[int, tuple[int, int]] = {}
    on_campus = adults = seconds_not_susceptible = 0
    for person, infection in state.infections.items():
        if person < students:
            course = infection.course
            ill[person] = school_seconds(course.infected_at), school_seconds(course.recovered_at)
            on_campus += infection.on_campus
            seconds_not_susceptible += term_seconds - max(to_seconds(course.infected_at), 0)
        elif person < population.at_school:
            adults += 1

    missed = missed_ill = 0
    for person, start, end in state.attendance.spells():
        if person < students:
            left, returned = school_seconds(start), school_seconds(end)
            missed += returned - left
            if person in ill:
                infected, recovered = ill[person]
                missed_ill += max(min(returned, recovered) - max(left, infected), 0)

    seconds_ill = sum(recovered - infected for infected, recovered in ill.values())
    # A term too short to reach its first school day has no days to miss.
    possible = max(students * timetable.school_days * timetable.seconds_per_school_day, 1)
    symptomatic_tests = sum(samples.people for samples in state.samples if samples.programme == SYMPTOMATIC)
    return Outcome(
        students=students,
        students_infected=len(ill),
        students_infected_on_campus=on_campus,
        school_adults_infected=adults,
        tests_used=sum(samples.people for samples in state.samples) - symptomatic_tests,
        symptomatic_tests=symptomatic_tests,
        share_days_missed_infected=missed_ill / possible,
        share_days_missed_uninfected=(missed - missed_ill) / possible,
        share_days_at_school_infected=(seconds_ill - missed_ill) / possible,
        mean_susceptible_share=1 - seconds_not_susceptible / (students * term_seconds),
    )


def daily_counts(state: State) -> NDArray[np.int32]:
    """Students by day, run-in included, in `DAILY_COLUMNS`. States are those at the end of the day."""
    timetable, students = state.world.timetable, state.world.population.students
    midnights = np.arange(timetable.first_day, timetable.term_days) + 1

    def so_far(times: list[float]) -> NDArray[np.int64]:
        return np.searchsorted(sorted(times), midnights)

    cases = [infection for person, infection in state.infections.items() if person < students]
    infected = so_far([case.course.infected_at for case in cases])
    on_campus = so_far([case.course.infected_at for case in cases if case.on_campus])
    infectious = so_far([case.course.infectious_at for case in cases])
    recovered = so_far([case.course.recovered_at for case in cases])
    spells = [spell for spell in state.attendance.spells() if spell[0] < students]
    kept_home = so_far([start for _, start, _ in spells]) - so_far([end for _, _, end in spells])
    tests = np.zeros(len(midnights), dtype=np.int64)
    for samples in state.samples:
        if samples.programme != SYMPTOMATIC:
            tests[int(samples.time // 1) - timetable.first_day] += samples.people
    columns = [
        students - infected,
        infected - infectious,
        infectious - recovered,
        recovered,
        np.diff(infected, prepend=0),
        np.diff(on_campus, prepend=0),
        kept_home,
        tests,
    ]
    return np.column_stack(columns).astype(np.int32)
