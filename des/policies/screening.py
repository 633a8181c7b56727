"""Screening programmes: regular tests on a rota, whatever people's symptoms."""

import math
from collections.abc import Collection, Sequence
from itertools import accumulate, islice, pairwise

from simpy.events import ProcessGenerator

from des.clock import DAY, SECONDS_PER_DAY
from des.policies.confirmation import delivery
from des.policies.reach import traced_contacts
from des.policies.rota import Rota, rotas_by_cohort, without
from des.recorder import Cause
from des.settings.fields import WEEKDAYS, WeekdayName, seconds_after_midnight
from des.settings.scenario import SCREENING, Scenario
from des.settings.testing import Programme
from des.state import Result, State
from des.testing.sampling import Sampler
from des.timetable import Timetable


class Screening:
    """One programme. It keeps nothing of a run, so all replicates share it."""

    def __init__(self, scenario: Scenario, name: str, settings: Programme, timetable: Timetable) -> None:
        self.name, self.settings = name, settings
        self.sampler, self.deliver = Sampler(scenario, name, settings), delivery(scenario, settings.confirm)
        second = seconds_after_midnight(settings.time)
        self.days_and_times = {
            weekdays: [
                (day, (day * SECONDS_PER_DAY + second) / DAY) for day in screening_days(settings, weekdays, timetable)
            ]
            for weekdays in (settings.weekdays, *settings.weekdays_by_group.values())
        }

    def shifts(self, state: State) -> list["_Shift"]:
        settings, population = self.settings, state.world.population
        covered = rest = population.select(settings.who)
        shifts: list[tuple[Sequence[int], tuple[WeekdayName, ...]]] = []
        for group, weekdays in sorted(settings.weekdays_by_group.items()):
            members = set(population.select([group]))
            shifts.append(([person for person in rest if person in members], weekdays))
            rest = [person for person in rest if person not in members]
        shifts = [(people, weekdays) for people, weekdays in [(rest, settings.weekdays), *shifts] if people]
        if settings.tests_per_day is None:
            # Rounded, so that 19/120 of 120 students is exactly 19.
            tests = round((settings.share_weekly or 0) * len(covered), 9)
        else:
            tests = settings.tests_per_day
        parts = _shared_out(tests, [len(people) for people, _ in shifts], state) if len(shifts) > 1 else [tests]
        return [
            _Shift(state, self, people, weekdays, own_tests, len(people) / len(covered))
            for (people, weekdays), own_tests in zip(shifts, parts, strict=False)
        ]


def programmes_of(scenario: Scenario, timetable: Timetable) -> list[Screening]:
    """Programmes that share an instant go in this order: `screening`, then the others by name."""
    return [
        Screening(scenario, name, settings, timetable)
        for name, settings in [(SCREENING, scenario.screening), *sorted(scenario.programmes.items())]
        if settings.share_weekly or settings.tests_per_day
    ]


def screening_days(programme: Programme, weekdays: Sequence[WeekdayName], timetable: Timetable) -> list[int]:
    """A holiday's round is dropped, and the rota waits."""
    first = timetable.opening_day - programme.days_before_term
    days = sorted(
        day
        for weekday in weekdays
        for day in range(first + (WEEKDAYS.index(weekday) - first) % 7, timetable.term_days, 7)
    )
    return [
        day for day in days if day < timetable.opening_day or programme.tests_off_site or timetable.is_school_day(day)
    ]


def _shared_out(tests: float, sizes: list[int], state: State) -> list[float]:
    """A whole number is split into whole numbers, as fractions carried over in each shift could fall due together."""
    ends = [round(tests * people / sum(sizes), 9) for people in accumulate(sizes, initial=0)]
    if tests % 1 == 0:
        offset = state.world.draws.uniform("shifts")
        ends = [math.floor(end + offset) for end in ends]
    return [end - start for start, end in pairwise(ends)]


class _Shift:
    """The people of one programme who test on the same days."""

    def __init__(
        self,
        state: State,
        screening: Screening,
        people: Sequence[int],
        weekdays: tuple[WeekdayName, ...],
        tests: float,
        share_of_programme: float,
    ) -> None:
        """`tests` is a week's or a day's."""
        programme = screening.settings
        self._state, self._screening, self._name, self._programme = state, screening, screening.name, programme
        self._weekdays, self._tests, self._share_of_programme = weekdays, tests, share_of_programme
        world = state.world
        turns = {
            person: times
            for group, times in sorted(programme.frequency_by_group.items())
            for person in world.population.select([group])
        }
        self._rota = Rota(people, turns)
        self._rota_on: dict[int, Rota] = {}
        if (cohorts := state.scenario.calendar.cohorts) != "none" and not programme.tests_off_site:
            self._rota_on = rotas_by_cohort(people, turns, cohorts, world.population, world.timetable)
        self._refusers: Collection[int] = ()
        if programme.compliance.student < 1 or programme.compliance.adult < 1:
            shares = 1 - programme.compliance.student, 1 - programme.compliance.adult
            self._refusers = world.those_with("refuses tests", *shares)
        self._traced: dict[int, Cause] = {}
        self._positives = 0
        if programme.traced_first:
            self._covered = set(people)
        if programme.traced_first or programme.adaptive:
            state.on_positive.append(self._note_positive)

    def rounds(self, rank: int) -> ProcessGenerator:
        """Fractions carry over, and a uniform offset makes the mean exact."""
        state, programme, tests, adaptive = self._state, self._programme, self._tests, self._programme.adaptive
        per_rounds = len(self._weekdays) if programme.tests_per_day is None else 1
        offset = state.world.draws.uniform("rota", self._name) if tests % per_rounds else 0.0
        positivity, sampled = None, 0
        for turn, (day, time) in enumerate(self._screening.days_and_times[self._weekdays]):
            yield state.clock.at(time, rank)
            if adaptive and sampled:
                # One is added so that a day with no positives neither stops testing nor divides by zero.
                before, positivity, self._positives = positivity, (self._positives + 1) / sampled, 0
                least, most = adaptive.least_per_day, adaptive.most_per_day
                wanted = tests * positivity / (before or positivity) / self._share_of_programme
                tests = min(max(wanted, least), most) * self._share_of_programme
            count = math.floor((turn + 1) * tests / per_rounds + offset) - math.floor(
                turn * tests / per_rounds + offset
            )
            sampled = self._test(self._rota_on.get(day, self._rota), count)

    def _test(self, rota: Rota, count: int) -> int:
        state, programme = self._state, self._programme
        absent: Collection[int] = state.attendance.away
        if programme.tests_off_site:
            absent = {person for person in absent if state.attendance.is_confined(person)}
        unavailable = [absent, self._refusers]
        traced: dict[int, Cause] = {}
        if self._traced:
            available = without(set(self._traced), unavailable)
            traced = dict(islice(((p, cause) for p, cause in self._traced.items() if p in available), count))
            self._traced = {}
            unavailable.append(traced)
        if programme.pass_on_unused:
            people = rota.take_available(count - len(traced), unavailable)
        elif programme.frequency_by_group:
            # Someone whose turn comes twice in a round needs only one test.
            people = without(rota.take_available(count - len(traced), []), unavailable)
        else:
            people = without(rota.take(count - len(traced)), unavailable)
        people.update(traced)

        causes: Cause | dict[int, Cause] = None
        if state.recorder:
            event = state.recorder.add("screening_round", None, None, programme=self._name, capacity=count)
            causes = dict.fromkeys(people, event) | traced
        self._screening.sampler.take(state, people, causes, self._screening.deliver)
        if state.scenario.serial_testing.scope:
            state.screened.setdefault((state.clock.now, programme.test), set()).update(people)
        return len(people)

    def _note_positive(self, state: State, result: Result) -> None:
        self._positives += result.programme == self._name
        if self._programme.traced_first:
            for contact in traced_contacts(state, result.person):
                if contact in self._covered:
                    self._traced.setdefault(contact, result.event)
