"""Who is due for screening, and when. The engine and the printed rota both follow this."""

import math
from collections.abc import Collection, Sequence
from itertools import accumulate, pairwise

from des.policies.cohorts import cohort_turns
from des.policies.rota import Rota, without
from des.population.people import Population
from des.randomness import Draws
from des.settings.fields import WEEKDAYS, WeekdayName
from des.settings.testing import Programme
from des.timetable import Timetable


class Schedule:
    """What is the same in every replicate of a programme."""

    def __init__(self, settings: Programme, cohorts: str, timetable: Timetable) -> None:
        self.settings = settings
        self.days = {
            weekdays: screening_days(settings, weekdays, timetable)
            for weekdays in (settings.weekdays, *settings.weekdays_by_group.values())
        }
        self.cohort_at_home: dict[int, int] = {}
        """By day, where that keeps them from their test."""
        if cohorts != "none" and not settings.tests_off_site:
            self.cohort_at_home = {day: at_home for days, at_home in cohort_turns(cohorts, timetable) for day in days}

    def shifts(self, population: Population, draws: Draws) -> list["Shift"]:
        settings = self.settings
        covered = rest = population.select(settings.who)
        parts: list[tuple[Sequence[int], tuple[WeekdayName, ...]]] = []
        for group, weekdays in sorted(settings.weekdays_by_group.items()):
            members = set(population.select([group]))
            parts.append(([person for person in rest if person in members], weekdays))
            rest = [person for person in rest if person not in members]
        parts = [(people, weekdays) for people, weekdays in [(rest, settings.weekdays), *parts] if people]
        if settings.tests_per_day is None:
            # Rounded, so that 19/120 of 120 students is exactly 19.
            tests = round((settings.share_weekly or 0) * len(covered), 9)
        else:
            tests = settings.tests_per_day
        amounts = _shared_out(tests, [len(people) for people, _ in parts], draws) if len(parts) > 1 else [tests]
        return [
            Shift(self, population, people, weekdays, own_tests, len(people) / len(covered))
            for (people, weekdays), own_tests in zip(parts, amounts, strict=False)
        ]


class Shift:
    """The people of one programme who test on the same days."""

    def __init__(
        self,
        schedule: Schedule,
        population: Population,
        people: Sequence[int],
        weekdays: tuple[WeekdayName, ...],
        tests: float,
        share_of_programme: float,
    ) -> None:
        settings = schedule.settings
        self.people, self.days, self.share_of_programme = people, schedule.days[weekdays], share_of_programme
        self.tests, self.rounds_sharing_them = tests, len(weekdays) if settings.tests_per_day is None else 1
        self._pass_on_unused, self._cohort_at_home = settings.pass_on_unused, schedule.cohort_at_home
        self._some_come_more_often = bool(settings.frequency_by_group)
        turns_per_lap = {
            person: times
            for group, times in sorted(settings.frequency_by_group.items())
            for person in population.select([group])
        }
        self._rota = Rota(people, turns_per_lap)
        # One queue for both cohorts could keep step with their turns, and miss half the students.
        self._rota_without_cohort = [
            Rota(sorted(set(people).difference(cohort)), turns_per_lap)
            for cohort in (population.cohorts() if self._cohort_at_home else ())
        ]

    def capacity(self, turn: int, offset: float) -> int:
        """The tests of one round. Fractions carry over, and a uniform `offset` makes their mean exact."""
        tests, rounds = self.tests, self.rounds_sharing_them
        return math.floor((turn + 1) * tests / rounds + offset) - math.floor(turn * tests / rounds + offset)

    def next_due(self, day: int, count: int, unavailable: Sequence[Collection[int]]) -> set[int]:
        rota = self._rota_without_cohort[self._cohort_at_home[day]] if day in self._cohort_at_home else self._rota
        if self._pass_on_unused:
            return rota.take_available(count, unavailable)
        # Someone whose turn comes twice in a round needs only one test.
        return without(rota.take_available(count, []) if self._some_come_more_often else rota.take(count), unavailable)


def screening_days(programme: Programme, weekdays: Sequence[WeekdayName], timetable: Timetable) -> list[int]:
    """A holiday's round is dropped, and the rota waits."""
    days = days_due(weekdays, timetable.opening_day - programme.days_before_term, timetable)
    return [
        day for day in days if day < timetable.opening_day or programme.tests_off_site or timetable.is_school_day(day)
    ]


def days_due(weekdays: Sequence[WeekdayName], first_day: int, timetable: Timetable) -> list[int]:
    return [day for day in range(first_day, timetable.term_days) if WEEKDAYS[day % 7] in weekdays]


def _shared_out(tests: float, sizes: list[int], draws: Draws) -> list[float]:
    """A whole number is split into whole numbers, as fractions carried over in each shift could fall due together."""
    ends = [round(tests * people / sum(sizes), 9) for people in accumulate(sizes, initial=0)]
    if tests % 1 == 0:
        offset = draws.uniform("shifts")
        ends = [math.floor(end + offset) for end in ends]
    return [end - start for start, end in pairwise(ends)]
