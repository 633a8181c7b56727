"""Screening programmes: regular tests on a rota, whatever people's symptoms."""

from collections.abc import Collection
from itertools import islice

from simpy.events import ProcessGenerator

from des.engine.records import Cause, Result
from des.engine.state import State
from des.policies.confirmation import delivery
from des.policies.contact_tracing import traced_contacts
from des.policies.rota import Schedule, Shift, without
from des.settings.fields import seconds_after_midnight
from des.settings.scenario import Scenario
from des.settings.testing import Programme
from des.testing.sampling import Sampler
from des.timetable import Timetable
from des.utilities import DAY, SECONDS_PER_DAY
from des.vocabulary import SCREENING, SERIAL


class Screening:
    """One programme. It keeps nothing of a run, so all replicates share it."""

    def __init__(self, scenario: Scenario, name: str, settings: Programme, timetable: Timetable) -> None:
        self.name, self.settings = name, settings
        self.schedule = Schedule(settings, scenario.calendar.cohorts, timetable)
        self.sampler, self.deliver = Sampler(scenario, name, settings), delivery(scenario, settings.confirm)
        self.second_of_day, self.tests_off_site = seconds_after_midnight(settings.time), settings.tests_off_site
        self.shares_refusing = 1 - settings.compliance.student, 1 - settings.compliance.adult
        self.doubles_as_serial = scenario.serial_testing.is_on and scenario.serial_testing.test == settings.test


def programmes_of(scenario: Scenario, timetable: Timetable) -> list[Screening]:
    """List the programmes that are on, in the order for a shared instant: `screening`, then the others by name."""
    named = [(SCREENING, scenario.screening), *sorted(scenario.programmes.items())]
    return [Screening(scenario, name, settings, timetable) for name, settings in named if settings.is_on]


class Rounds:
    """One shift's screening in one run."""

    def __init__(self, state: State, screening: Screening, shift: Shift) -> None:
        self._state, self._screening, self._shift = state, screening, shift
        self._refusers: Collection[int] = ()
        if any(screening.shares_refusing):
            self._refusers = state.world.those_with["refuses tests", *screening.shares_refusing]
        self._traced: list[tuple[Result, list[int]]] = []  # Cases since the last round, and their contacts.
        self._positives = 0
        self._orders = state.orders if screening.name == SCREENING else None
        if screening.settings.traced_first or self._orders:
            self._covered = set(shift.people)
        if screening.settings.traced_first:
            state.on_new_case.append(self._trace)
        if screening.settings.adaptive:
            state.on_positive.append(self._count_positive)

    def process(self, rank: int) -> ProcessGenerator:
        state, screening, shift = self._state, self._screening, self._shift
        offset = state.world.draw_for["rota", screening.name] if shift.has_fractions else 0.0
        adaptive, positivity, sampled = screening.settings.adaptive, None, 0
        for turn, day in enumerate(shift.days):
            yield state.clock.at((day * SECONDS_PER_DAY + screening.second_of_day) / DAY, rank)
            if adaptive and sampled:
                # One is added so that a day with no positives neither stops testing nor divides by zero.
                before, positivity, self._positives = positivity, (self._positives + 1) / sampled, 0
                wanted = shift.tests * positivity / (before or positivity) / shift.share_of_programme
                shift.tests = min(max(wanted, adaptive.least_per_day), adaptive.most_per_day) * shift.share_of_programme
                shift.tests_by_week.clear()
            count = self._orders.capacity(shift.part_of_week) if self._orders else shift.capacity(turn, offset)
            sampled = self._test(day, count)

    def _test(self, day: int, count: int) -> int:
        state, screening = self._state, self._screening
        absent: Collection[int] = state.attendance.away
        if screening.tests_off_site:
            absent = {person for person in absent if state.attendance.is_confined(person)}
        unavailable = [absent, self._refusers]
        not_in = frozenset() if screening.tests_off_site else state.world.not_in_on(day)
        if screening.doubles_as_serial:
            unavailable.append(state.tested_on.get((SERIAL, day), ()))
        traced: dict[int, Cause] = {}
        if self._traced:
            traced = self._take_traced(count, [*unavailable, not_in])
        called: Collection[int] = ()
        if self._orders and self._orders.waiting:
            available = without(self._covered.intersection(self._orders.waiting), [*unavailable, not_in, traced])
            called = self._orders.take_first(count - len(traced), available)
            traced |= dict.fromkeys(called)
        if traced:
            people = self._shift.next_due(day, count - len(traced), [*unavailable, traced], not_in, called)
            people.update(traced)
        else:
            people = self._shift.next_due(day, count, unavailable, not_in)

        event = state.observer.add("screening_round", None, None, programme=screening.name, capacity=count)
        causes = dict.fromkeys(people, event) | traced if state.observer.is_recording else None
        screening.sampler.take(state, people, causes, screening.deliver)
        if screening.doubles_as_serial:
            state.tested_on.setdefault((SCREENING, day), set()).update(people)
        return len(people)

    def _take_traced(self, count: int, unavailable: list[Collection[int]]) -> dict[int, Cause]:
        """The first `count` contacts who can come, each with the result that named them. The rest are dropped."""
        traced: dict[int, Cause] = {}
        for result, contacts in self._traced:
            for contact in () if result.withdrawn else contacts:
                traced.setdefault(contact, result.event)
        self._traced = []
        available = without(self._covered.intersection(traced), unavailable)
        return dict(islice(((person, cause) for person, cause in traced.items() if person in available), count))

    def _trace(self, state: State, result: Result) -> None:
        self._traced.append((result, traced_contacts(state, result.person)))

    def _count_positive(self, _: State, result: Result) -> None:
        self._positives += result.programme == self._screening.name
