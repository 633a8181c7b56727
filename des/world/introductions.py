"""The start of a run, with its cases, immunity and vaccines; and infection from the community."""

from collections.abc import Iterator, Sequence, Set
from dataclasses import replace
from datetime import timedelta

import numpy as np

from des.population.people import Population
from des.randomness import Draws, arrivals, successes
from des.settings.errors import ScenarioError
from des.settings.scenario import Scenario
from des.settings.vaccination import Vaccination
from des.timetable import PersonalTimetable, Timetable
from des.utilities import SECONDS_PER_DAY, snap
from des.vocabulary import COMMUNITY, INITIAL

Introduction = tuple[float, int, str]  # Time, person and setting.


def initial_state(
    scenario: Scenario, population: Population, draws: Draws, protected: Set[int]
) -> tuple[list[Introduction], set[int]]:
    """Draw those infected when the run starts, dated back to their infection, and those who are immune."""
    initial = scenario.initial
    if not (initial.cases or initial.infected_share or initial.immune_share):
        return [], set()
    uniform = draws.uniforms("initial state", population.size)
    susceptibility = np.full(population.size, scenario.disease.susceptibility.adult)
    susceptibility[: population.students] = scenario.disease.susceptibility.student
    chance = initial.infected_share * susceptibility
    chance[list(protected)] *= 1 - scenario.vaccination.infection_reduction
    infected, immune = uniform < chance, uniform >= 1 - initial.immune_share
    members = np.flatnonzero((~(infected | immune) & (susceptibility > 0))[: population.at_school])
    # A case is placed in order to spread, so the protected come last.
    order = np.lexsort((uniform[members] / susceptibility[members], np.isin(members, list(protected))))
    infected[members[order[: initial.cases]]] = True
    start = -scenario.calendar.run_in_days
    cases = [
        (snap(start - initial.days_since_infection.quantile(draws.uniform("days infected", person))), person, INITIAL)
        for person in np.flatnonzero(infected).tolist()
    ]
    return cases, set(np.flatnonzero(immune).tolist())


def daily_incidence(scenario: Scenario) -> list[float] | None:
    """Cut any dated series of incidence to the days of the run."""
    calendar, series = scenario.calendar, scenario.community.incidence_series
    if series is None:
        return None
    key = "community.incidence_series"
    if calendar.start_date is None:
        raise ScenarioError("A dated series of incidence needs a calendar.start_date.", key)
    first = -calendar.run_in_days - calendar.day_of(series.first_date)
    days = calendar.run_in_days + calendar.term_days
    if first < 0 or first + days > len(series.per_100k):
        needed = series.first_date + timedelta(first)
        raise ScenarioError(
            f"The series of incidence runs from {series.first_date} to "
            f"{series.first_date + timedelta(len(series.per_100k) - 1)}, but the run, with its run-in, needs "
            f"{needed} to {needed + timedelta(days - 1)}.",
            key,
        )
    return list(series.per_100k[first : first + days])


def community_exposures(
    scenario: Scenario,
    incidence_per_100k: float,
    timetable: Timetable,
    population: Population,
    days_of: Sequence[PersonalTimetable],
    draws: Draws,
) -> Iterator[Introduction]:
    """Draw exposures in the community, which school members meet only outside school hours."""
    stream = draws.stream("community")
    if scenario.community.introductions_per_day is None:
        exposures = _by_incidence(scenario, incidence_per_100k, timetable, population, days_of, stream)
    else:
        exposures = _by_rate(scenario, scenario.community.introductions_per_day, population, stream)
    for day, person, moment in exposures:
        opens, closes = timetable.hours_on.get(day, (0, 0)) if person < population.at_school else (0, 0)
        second = int(moment * (SECONDS_PER_DAY - (closes - opens)))
        if second >= opens:
            second += closes - opens
        yield (day * SECONDS_PER_DAY + second) / SECONDS_PER_DAY, person, COMMUNITY


def _by_incidence(
    scenario: Scenario,
    constant: float,
    timetable: Timetable,
    population: Population,
    days_of: Sequence[PersonalTimetable],
    stream: Iterator[float],
) -> Iterator[tuple[int, int, float]]:
    """One trial for each person and day at the highest incidence, thinned down to their own risk that day."""
    community, days = scenario.community, timetable.term_days - timetable.first_day
    series, susceptibility = daily_incidence(scenario), scenario.disease.susceptibility
    scale = community.relative_incidence / 100_000
    highest = min((max(series) if series else constant) * scale, 1)
    for trial in successes(days * population.size, highest, stream):
        index, person = divmod(trial, population.size)
        day = index + timetable.first_day
        kept = min(series[index] * scale, 1) / highest if series else 1.0
        kept *= susceptibility.student if person < population.students else susceptibility.adult
        if person < population.at_school and days_of[person].comes_in(day):
            kept *= community.school_day_factor
        uniform = next(stream)
        if uniform < kept:
            yield day, person, uniform / kept


def _by_rate(
    scenario: Scenario, per_day: float, population: Population, stream: Iterator[float]
) -> Iterator[tuple[int, int, float]]:
    """A Poisson process, whose each exposure falls on a school member in proportion to susceptibility."""
    calendar, susceptibility = scenario.calendar, scenario.disease.susceptibility
    days = calendar.run_in_days + calendar.term_days
    adults = population.at_school - population.students
    of_students, of_adults = population.students * susceptibility.student, adults * susceptibility.adult
    if of_students + of_adults == 0:
        return
    for point in arrivals(per_day * scenario.community.relative_incidence * days, stream):
        day, moment = divmod(point * days, 1)
        if next(stream) * (of_students + of_adults) < of_students:
            person = int(next(stream) * population.students)
        else:
            person = population.students + int(next(stream) * adults)
        yield int(day) - calendar.run_in_days, person, moment


def with_the_vaccinated(population: Population, settings: Vaccination, draws: Draws) -> tuple[Population, set[int]]:
    """Draw the vaccinated and the protected. One number decides both, so more uptake only adds people to each."""
    if not settings.starts_with_any:
        # It may have been drawn for another scenario.
        return (replace(population, vaccinated=frozenset()) if population.vaccinated else population), set()
    uptake = np.zeros(population.size)
    if settings.uptake:
        uptake[population.select(settings.who)] = settings.uptake
    if settings.student_uptake is not None:
        uptake[: population.students] = settings.student_uptake
    uniform = draws.uniforms("vaccine protection", population.size)
    vaccinated, protected = (
        set(np.flatnonzero(uniform < chance).tolist()) for chance in (uptake, uptake * settings.effectiveness)
    )
    return replace(population, vaccinated=vaccinated), protected
