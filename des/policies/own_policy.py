"""The school as a user's own policy sees it."""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from inspect import isgenerator
from typing import Any

import simpy

from des.engine.clock import Phase, snap_any
from des.engine.state import State
from des.policies.reach import nearest_kind, reach
from des.policies.runaway_guard import RunawayGuard
from des.population.selection import check_selection
from des.settings.errors import ScenarioError
from des.settings.scenario import Scenario
from des.settings.testing import Sampling
from des.testing.sampling import Sampler
from des.traces.observer import Cause
from des.utilities import suggestion
from des.vocabulary import HOUSEHOLD, OWN_POLICY, describe_people

People = str | Iterable[str]
_LINKS = (HOUSEHOLD, "class", "bus", "year", "contacts")


class School:
    """What a policy may know and do. People are named as in traces (`student-12`), and time is in days.

    A policy cannot see who is infected: like a real school, it learns only of symptoms and results.
    """

    def __init__(self, state: State) -> None:
        self._state = state
        self._names = state.world.population.names()
        self._numbers = {name: number for number, name in enumerate(self._names)}
        self._cause: Cause = None
        self._never_yielded: list[simpy.Event] | None = None
        """What `until` has given to the function now running, if that is no generator."""
        self._samplers: dict[tuple[str, float], Sampler] = {}
        self._guard = RunawayGuard(state.clock, len(self._names), state.scenario.policy_names())
        state.clock.on_schedule = self._guard.step

    @property
    def env(self) -> simpy.Environment:
        """The run's SimPy environment, for timeouts, processes and resources."""
        return self._state.clock

    @property
    def now(self) -> float:
        self._guard.look()
        return self._state.clock.now

    @property
    def scenario(self) -> Scenario:
        return self._state.scenario

    def until(self, day: float) -> simpy.Event:
        """An event to yield, at this time or at once if it has passed. `7 + 8 / 24` is the second Monday at 08:00."""
        self._guard.step()
        event = self._state.clock.at(max(snap_any(day), self.now), Phase.OTHER)
        if self._never_yielded is not None:
            self._never_yielded.append(event)
        return event

    def school_days(self) -> list[int]:
        timetable = self._state.world.timetable
        self._guard.look(timetable.term_days)
        return [day for day in range(timetable.term_days) if timetable.is_school_day(day)]

    def people(self, *who: str) -> list[str]:
        """The people of some roles or groups, such as `"teacher"` or `"class-3"`; by default, everyone at school."""
        population = self._state.world.population
        check_selection("people()", who, {kind: groups.count for kind, groups in population.groups.items()})
        return self._named(population.select(who or ["everyone"]))

    def linked_to(self, person: str, by: str = "class") -> list[str]:
        """The others in this person's `household`, `class`, `bus` or `year`, or their traced `contacts`."""
        if by not in _LINKS:
            raise ScenarioError(f"linked_to() knows no link called {by!r}. {suggestion(by, _LINKS)}")
        (number,), groups = self._numbered(person), self._state.world.population.groups
        if by == HOUSEHOLD and by not in groups:
            return []
        return self._named(reach(self._state, number, nearest_kind(by, groups)))

    def is_away(self, person: str) -> bool:
        return self._numbered(person)[0] in self._state.attendance.away

    def random(self, purpose: str, subject: object = "") -> float:
        """A uniform number, fixed by the seed, the replicate and these two keys. Use it in place of `random`."""
        self._guard.look()
        return self._state.world.draws.uniform(f"own policy/{purpose}", subject)

    def send_home(self, people: People, days: float, reason: str = OWN_POLICY, *, confined: bool = True) -> None:
        """Keep people from school. If `confined`, they avoid the community too."""
        if not days >= 0:
            raise ScenarioError(f"send_home() needs days of at least 0, not {days!r}.")
        until, numbers = snap_any(self.now + days), self._numbered(people)
        self._guard.send_home(len(numbers))
        self._state.attendance.send_home(numbers, str(reason), until, self._cause, confined)

    def release(self, people: People, reason: str = OWN_POLICY) -> None:
        """End this reason to be away. Any other reason still holds."""
        attendance = self._state.attendance
        for person in self._numbered(people):
            for hold in attendance.holds(person):
                if hold.reason == reason:
                    attendance.lift(hold, [person], self._cause)

    def test(self, people: People, test: str = "perfect", result_lag_hours: float = 0) -> None:
        """Take samples now, at school or at home. Positive results set off the scenario's usual responses."""
        if test not in self.scenario.tests:
            raise ScenarioError(f"There is no test called {test!r}. {suggestion(test, self.scenario.tests)}")
        if not 0 <= result_lag_hours < math.inf:
            raise ScenarioError(f"test() needs result_lag_hours of at least 0, not {result_lag_hours!r}.")
        if (kind := (test, result_lag_hours)) not in self._samplers:
            settings = Sampling.model_validate({"test": test, "result_lag_hours": result_lag_hours})
            self._samplers[kind] = Sampler(self.scenario, OWN_POLICY, settings)
        numbers = set(self._numbered(people))
        self._guard.sample(numbers)
        self._samplers[kind].take(self._state, numbers, self._cause)

    def on_symptoms(self, handler: Callable[[str], Any]) -> None:
        """Call `handler(person)` when someone's symptoms begin. A handler may be a SimPy generator."""
        call = self._caller("on_symptoms", handler)
        self._state.on_symptoms.append(lambda _, person, cause: call(cause, self._names[person]))

    def on_positive(self, handler: Callable[[str], Any]) -> None:
        """Call `handler(person)` on each positive result, after the scenario's own responses."""
        call = self._caller("on_positive", handler)
        self._state.on_positive.append(lambda _, result: call(result.event, self._names[result.person]))

    def on_new_case(self, handler: Callable[[str], Any]) -> None:
        """The same, but only for the results that quarantine counts: a known case's later ones are left out."""
        call = self._caller("on_new_case", handler)
        self._state.on_new_case.append(lambda _, result: call(result.event, self._names[result.person]))

    def on_result(self, handler: Callable[[str, bool], Any]) -> None:
        """Call `handler(person, positive)` on every result. Waiting for negative ones slows a run down."""
        call = self._caller("on_result", handler)
        self._state.on_any_result.append(
            lambda _, result: call(result.event, self._names[result.person], result.positive)
        )

    def _caller(self, hook: str, handler: Callable[..., Any]) -> Callable[..., None]:
        self._guard.step()
        return partial(self._call, self._guard.policy, hook, handler)

    def _call(self, policy: str, hook: str, function: Callable[..., Any], cause: Cause, *arguments: object) -> None:
        """Whatever the function does, now or after waiting, is traced back to `cause`."""
        self._act_for(policy, hook, cause)
        self._guard.step()
        self._never_yielded = []
        steps = function(*arguments)
        forgotten, self._never_yielded = self._never_yielded, None
        for event in forgotten:
            _warn_unless_awaited(event)
        if isgenerator(steps):
            self.env.process(self._with_cause(policy, hook, cause, steps))
        self._act_for("", "", None)

    def _with_cause(self, policy: str, hook: str, cause: Cause, steps: Any) -> Any:
        resume, value = steps.send, None
        while True:
            self._act_for(policy, hook, cause)
            try:
                event = resume(value)
                # Waiting for something that has happened already puts nothing on the queue.
                if getattr(event, "processed", False):
                    self._guard.step()
            except StopIteration:
                return
            finally:
                self._act_for("", "", None)
            try:
                resume, value = steps.send, (yield event)
            except Exception as failure:
                resume, value = steps.throw, failure

    def _act_for(self, policy: str, hook: str, cause: Cause) -> None:
        self._guard.act_for(policy, hook)
        self._cause = cause

    def _named(self, numbers: Sequence[int]) -> list[str]:
        self._guard.look(len(numbers))
        return [self._names[number] for number in numbers]

    def _numbered(self, people: People) -> list[int]:
        try:
            numbers = sorted({self._numbers[name] for name in ([people] if isinstance(people, str) else people)})
        except KeyError as unknown:
            raise ScenarioError(f"There is no person called {unknown}. {describe_people(self._names)}") from None
        self._guard.look(len(numbers))
        return numbers


def _warn_unless_awaited(event: simpy.Event) -> None:
    """The function may have handed the event to a process, so this is decided only when its time comes."""

    def remind(_: simpy.Event) -> None:
        if len(waiting) == 1:
            warnings.warn("A policy did not wait for school.until(). Write: yield school.until(day).", stacklevel=1)

    if not (waiting := event.callbacks):
        waiting.append(remind)


def start_own_policies(state: State) -> None:
    school = School(state)
    for name, policy in zip(state.scenario.policy_names(), state.scenario.policies, strict=True):
        school._call(name, "", policy, None, school)
