"""Who is due for screening, and when. The engine and the printed rota both follow this."""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

from des.policies.cohorts import cohort_turns
from des.population.people import Population
from des.settings.fields import WEEKDAYS, WeekdayName
from des.settings.testing import Programme
from des.timetable import Timetable
from des.utilities import Memo


class Rota:
    """An endless queue, in which some people may stand more than once a lap."""

    def __init__(self, people: Sequence[int], turns_per_lap: Mapping[int, int]) -> None:
        # A list, as slices of a range would make every number afresh.
        self._queue = list(people)
        if turns_per_lap:
            places = [
                ((turn + (index + 0.5) / len(people)) / turns, person)
                for index, person in enumerate(people)
                for turns in [turns_per_lap.get(person, 1)]
                for turn in range(turns)
            ]
            self._queue = [person for _, person in sorted(places)]
        self._next = 0

    def take(self, count: int) -> set[int]:
        queue, first = self._queue, self._next
        if first + count < len(queue):
            self._next = first + count
            return set(queue[first : first + count])
        self._next = (first + min(count, len(queue))) % (len(queue) or 1)
        return {*queue[first:], *queue[: self._next]}

    def take_available(self, count: int, unavailable: Sequence[Collection[int]]) -> set[int]:
        """Go on down the queue, for one lap at most, until `count` people have been found."""
        found: set[int] = set()
        left = len(self._queue)
        while (step := min(count - len(found), left)) > 0:
            found |= without(self.take(step), unavailable)
            left -= step
        return found


class Schedule:
    """What is the same in every replicate of a programme."""

    def __init__(self, settings: Programme, cohorts: str, timetable: Timetable) -> None:
        self.settings = settings
        self.days = {
            weekdays: screening_days(settings, weekdays, timetable)
            for weekdays in (settings.weekdays, *settings.weekdays_by_group.values())
        }
        self.cohort_at_home: dict[int, int] = {}  # By day, where that keeps them from their test.
        if cohorts != "none" and not settings.tests_off_site:
            self.cohort_at_home = {day: at_home for days, at_home in cohort_turns(cohorts, timetable) for day in days}

    def shifts(self, population: Population) -> list["Shift"]:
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
        shifts = [Shift(self, population, people, weekdays, tests, len(covered)) for people, weekdays in parts]
        if tests % 1 == 0 and any(shift.tests % 1 for shift in shifts):
            _take_turns_at_the_odd_tests(shifts, round(tests))
        return shifts


class Shift:
    """The people of one programme who test on the same days."""

    def __init__(
        self,
        schedule: Schedule,
        population: Population,
        people: Sequence[int],
        weekdays: tuple[WeekdayName, ...],
        tests_of_programme: float,
        people_in_programme: int,
    ) -> None:
        settings = schedule.settings
        self.people = people
        self.days = schedule.days[weekdays]
        self.share_of_programme = len(people) / people_in_programme
        self.tests = tests_of_programme
        if len(people) < people_in_programme:
            self.tests = round(tests_of_programme * len(people) / people_in_programme, 9)
        self.tests_by_week: dict[int, int] = {}  # In place of `tests`, where shifts take turns.
        self._rounds_sharing_them = len(weekdays) if settings.tests_per_day is None else 1
        self._pass_on_unused, self._cohort_at_home = settings.pass_on_unused, schedule.cohort_at_home
        self._some_come_more_often = bool(settings.frequency_by_group)
        frequencies = sorted(settings.frequency_by_group.items())
        turns_per_lap = {person: times for group, times in frequencies for person in population.select([group])}
        # One queue for people who come in on different days could keep step with those days, and miss half of them.
        cohorts = population.cohorts() if self._cohort_at_home else ()

        def rota_without(key: tuple[int | None, frozenset[int]]) -> Rota:
            cohort, not_in = key
            absent = not_in if cohort is None else not_in.union(cohorts[cohort])
            return Rota([person for person in people if person not in absent] if absent else people, turns_per_lap)

        self._rotas = Memo(rota_without)

    @property
    def has_fractions(self) -> bool:
        return self.tests % self._rounds_sharing_them > 0

    @property
    def part_of_week(self) -> float:
        """The share of the programme's tests that one round has."""
        return self.share_of_programme / self._rounds_sharing_them

    def capacity(self, turn: int, offset: float) -> int:
        """Count the tests of one round. Fractions carry over, and a uniform `offset` makes their mean exact."""
        tests, rounds = self.tests_by_week.get(self.days[turn] // 7, self.tests), self._rounds_sharing_them
        return math.floor((turn + 1) * tests / rounds + offset) - math.floor(turn * tests / rounds + offset)

    def next_due(
        self,
        day: int,
        count: int,
        unavailable: Sequence[Collection[int]],
        not_in: frozenset[int],
        called_first: Collection[int] = (),
    ) -> set[int]:
        """Take the next people due.

        Those `not_in` have no slot today and keep their turn; the `unavailable` lose it.

        The turn of someone who was `called_first` goes to the next in line.
        """
        rota = self._rotas[self._cohort_at_home.get(day), not_in]
        if self._pass_on_unused:
            return rota.take_available(count, unavailable)
        if called_first:
            return without(rota.take_available(count, [called_first]), unavailable)
        # Someone whose turn comes twice in a round needs only one test.
        return without(rota.take_available(count, []) if self._some_come_more_often else rota.take(count), unavailable)


def screening_days(programme: Programme, weekdays: Sequence[WeekdayName], timetable: Timetable) -> list[int]:
    """List the days on which a programme's rounds are held."""
    return [day for day in days_held(programme, weekdays, timetable).values() if day is not None]


def days_held(programme: Programme, weekdays: Sequence[WeekdayName], timetable: Timetable) -> dict[int, int | None]:
    """Map the day on which each round is due to the day on which it is held. If it is dropped, the rota waits.

    A round moves only to a day before the next one is due, so the rounds of a long holiday do not pile up after it.
    """
    first = timetable.opening_day - programme.days_before_term
    due = _days_due(weekdays, min(first, 0), timetable)
    held: dict[int, int | None] = {}
    for day, next_due in pairwise([*due, timetable.term_days]):
        if day >= first and (day < timetable.opening_day or programme.tests_off_site or timetable.is_school_day(day)):
            held[day] = day
        else:
            later = range(day + 1, next_due) if programme.on_day_off == "move" else ()
            held[day] = next(filter(timetable.is_school_day, later), None)
    return held


def _days_due(weekdays: Sequence[WeekdayName], first_day: int, timetable: Timetable) -> list[int]:
    return [day for day in range(first_day, timetable.term_days) if WEEKDAYS[day % 7] in weekdays]


def _take_turns_at_the_odd_tests(shifts: list[Shift], tests: int) -> None:
    """Each week's whole tests are split into whole numbers, and those left over go to the shifts that are owed most.

    Fractions carried over in each shift could fall due together, and pass the week's total.
    """
    owed = [0.0] * len(shifts)
    for week in sorted({day // 7 for shift in shifts for day in shift.days}):
        whole = [math.floor(shift.tests) for shift in shifts]
        owed = [round(before + shift.tests % 1, 9) for before, shift in zip(owed, shifts, strict=True)]
        for place in sorted(range(len(shifts)), key=lambda place: -owed[place])[: tests - sum(whole)]:
            whole[place] += 1
            owed[place] -= 1
        for shift, count in zip(shifts, whole, strict=True):
            shift.tests_by_week[week] = count


def without(people: set[int], unavailable: Sequence[Collection[int]]) -> set[int]:
    """Remove the unavailable from `people`, in place, and give it back."""
    for others in unavailable:
        if others:
            people.difference_update(others)
    return people
