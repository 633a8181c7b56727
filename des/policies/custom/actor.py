"""Running a user's functions and generators: for which policy, from what cause, and with which slips to point out."""

import math
from collections.abc import Callable, Generator
from functools import partial
from inspect import isgenerator
from pathlib import Path
from typing import Any, NamedTuple

import simpy
from simpy.events import ProcessGenerator

from des.engine.clock import Timeout, Wait
from des.engine.records import Cause
from des.engine.state import State
from des.policies.custom.runaway_guard import RunawayGuard
from des.settings.errors import ScenarioError
from des.settings.scenario import Scenario
from des.testing.sensitivity import ON_REPEATED_TESTS


class Turn(NamedTuple):
    """Which policy is acting, and because of what."""

    policy: str = ""
    hook: str = ""  # The `on_` method that called the code now running, if one did.
    cause: Cause = None


_NOBODYS_TURN = Turn()


class Actor:
    """The clock's listener in a run with policies in Python."""

    def __init__(self, state: State) -> None:
        self._clock, self._log, self._start = state.clock, state.policy_log, state.clock.now
        self.guard = RunawayGuard(state.clock, state.world.population.size, state.scenario.policy_names())
        self.turn = _NOBODYS_TURN
        self._know_the_date: set[str] = set()  # The policies that have named a time of their own, or asked what it is.
        self._sampled_on, self._sampled = -math.inf, set[int]()

    def call(self, turn: Turn, function: Callable[..., Any], *arguments: object) -> None:
        """Call a policy's function. Whatever it does, now or after waiting, is traced back to the turn's cause."""
        self._take(turn)
        self.guard.step()
        if isinstance(steps := function(*arguments), Generator):
            self._clock.process(steps)
        elif isinstance(steps, Scenario):
            raise ScenarioError(
                f"The policy {turn.policy} returns a scenario, and so would do nothing. Give that function in the "
                "scenario's place, and not as a policy."
            )
        self._take(_NOBODYS_TURN)

    def event_scheduled(self) -> None:
        self.guard.step()

    def process_starting(self, generator: ProcessGenerator) -> ProcessGenerator:
        return (
            self._acting(self.turn, generator) if self.turn.policy and isinstance(generator, Generator) else generator
        )

    def timeout_made(self, timeout: Timeout, delay: float) -> None:
        self._expect_a_yield(timeout, "school.env.timeout(days)")
        if delay:
            self.acts_from_now("its timeout counts from there")

    def waits_until(self, wait: Wait, call: str) -> None:
        self.guard.step()
        self.knows_the_date()
        self._expect_a_yield(wait, call)

    def knows_the_date(self) -> None:
        self._know_the_date.add(self.turn.policy)

    def acts_from_now(self, what: str) -> None:
        """Note a policy that acts before the term, as most authors take it to start with the term."""
        policy, hook, _ = self.turn
        if self._clock.now == self._start < 0 and not hook and policy not in self._know_the_date:
            note = (
                f"The policy {policy} starts before the term, with the run-in, and {what}. Begin with "
                "yield school.until(0), or with the day that you mean."
            )
            self._log.notes[note] = None

    def samples_by_chance(self, people: set[int]) -> None:
        """Note a policy that tests someone twice in a day, with a test whose misses are a matter of chance."""
        if (today := math.floor(self._clock.now)) != self._sampled_on:
            self._sampled_on, self._sampled = today, set()
        if not self._sampled.isdisjoint(people):
            self._log.notes[f"The policy {self.turn.policy} tests a person twice in a day. {ON_REPEATED_TESTS}"] = None
        self._sampled |= people

    def _expect_a_yield(self, wait: Wait, call: str) -> None:
        note = f"The policy {self.turn.policy} did not wait when it said to. Write: yield {call}."
        self._log.waits_unused[note] += 1
        wait.tell_when_used(partial(self._log.waits_unused.subtract, [note]))

    def _take(self, turn: Turn) -> None:
        self.turn = turn
        self.guard.act_for(turn.policy, turn.hook)

    def _acting(self, turn: Turn, steps: ProcessGenerator) -> ProcessGenerator:
        resume: Callable[[Any], Any] = steps.send
        value = None
        while True:
            self._take(turn)
            try:
                event = resume(value)
                if not isinstance(event, simpy.Event):
                    raise ScenarioError(_bad_yield(turn.policy, steps, event))
                # Waiting for something that has happened already puts nothing on the queue.
                if event.processed:
                    self.guard.step()
            except StopIteration as finished:
                return finished.value
            finally:
                self._take(_NOBODYS_TURN)
            try:
                resume, value = steps.send, (yield event)
            except Exception as failure:
                resume, value = steps.throw, failure


def _bad_yield(policy: str, steps: Any, yielded: object) -> str:
    while isgenerator(steps.gi_yieldfrom):
        steps = steps.gi_yieldfrom
    place = f"line {steps.gi_frame.f_lineno} of {Path(steps.gi_code.co_filename).name}"
    if isgenerator(yielded):
        return f"The policy {policy} yields a generator at {place}. Write: yield from {yielded.__name__}(...)."
    return (
        f"The policy {policy} yields {yielded!r:.40} at {place}, and can yield only something to wait for, such as "
        "school.until(day) or school.env.timeout(days)."
    )
