"""Stopping a user's policy that feeds itself, or never lets time pass."""

import math
import traceback
from collections.abc import Collection
from pathlib import Path
from typing import NoReturn

import simpy

from des.engine.clock import Clock
from des.settings.errors import ScenarioError

LIMIT, LIMIT_PER_PERSON = 250_000, 20
"""On steps in one simulated second, on samples in one day, and on events waiting at once."""
TIMES_THAT_FOR_LOOKS, TIMES_THAT_FOR_ABSENCES = 10, 50
"""On questions asked of the school with no wait between them, and on people sent home in a whole run."""
MOST_SAMPLES_OF_ONE_PERSON = 200  # In one day, by handlers that their own results can call again.
_HEAR_OF_RESULTS = ("on_positive", "on_result")
_PEOPLE_PER_LOOK = 20
_NOT_THE_USERS = Path(__file__).parents[2], Path(simpy.__file__).parent


class RunawayGuard:
    """A limit on a policy's work. It counts no time, so a run stops at the same place on any machine."""

    def __init__(self, clock: Clock, people: int, policy_names: list[str]) -> None:
        self._clock, self._limit = clock, LIMIT + LIMIT_PER_PERSON * people
        self._any_policy = " or ".join(policy_names)
        self._second = self._day = math.nan
        self._steps = self._looks = self._samples = self._sent_home = 0
        self._samples_of: dict[int, int] = {}
        self.policy = self.hook = ""
        """The policy that is acting, and the `on_` method that called it, where these are known."""

    def act_for(self, policy: str, hook: str) -> None:
        self.policy, self.hook, self._looks = policy, hook, 0

    def look(self, people: int = 0) -> None:
        """Count a question about this many people. Questions feed nothing, so each handler may ask many."""
        self._looks += 1 + people // _PEOPLE_PER_LOOK
        if self._looks > (limit := TIMES_THAT_FOR_LOOKS * self._limit):
            self._stop(f"{limit:,} questions without letting time pass", "A wait needs a yield.")

    def send_home(self, people: int) -> None:
        self.step()
        self._sent_home += people
        if self._sent_home > (limit := TIMES_THAT_FOR_ABSENCES * self._limit):
            self._stop(f"{limit:,} absences", "It sends the same people home over and over.")

    def step(self) -> None:
        """Count one wait, one action, or one call of a handler."""
        if self._clock.now != self._second:
            self._second, self._steps, self._looks = self._clock.now, 0, 0
        self._steps += 1
        if self._steps > self._limit:
            advice = "A wait needs a yield, and under half a second is no wait."
            self._stop(f"{self._limit:,} steps without letting time pass", advice)
        if self._clock.events_waiting > self._limit:
            self._stop(f"{self._limit:,} events waiting at once", "It starts more than it ever finishes.")

    def sample(self, people: Collection[int]) -> None:
        self.step()
        if (day := math.floor(self._clock.now)) != self._day:
            self._day, self._samples, self._samples_of = day, 0, {}
        self._samples += len(people)
        if self._samples > self._limit:
            self._stop(f"{self._limit:,} samples in one day")
        for person in people if self.hook in _HEAR_OF_RESULTS else ():
            count = self._samples_of[person] = self._samples_of.get(person, 0) + 1
            if count > MOST_SAMPLES_OF_ONE_PERSON:
                self._stop(f"{MOST_SAMPLES_OF_ONE_PERSON:,} samples of one person in one day")

    def _stop(self, what: str, advice: str = "") -> NoReturn:
        if self.hook in _HEAR_OF_RESULTS:
            advice = "That hears of every result of the policy's own tests too. on_new_case hears of each case once."
        places = [*users_line(), *[f"its {self.hook} handler"] * bool(self.hook)] or ["its own steps"]
        raise ScenarioError(
            f"The policy {self.policy or self._any_policy} ran away on day {self._clock.now:.2f}, with more than "
            f"{what}. The loop runs through {', in '.join(places)}. {advice}".strip()
        )


def users_line() -> list[str]:
    """Find the innermost line of the user's own code, if this is a call from it."""
    for frame in reversed(traceback.extract_stack()):
        path = Path(frame.filename)
        if not any(map(path.is_relative_to, _NOT_THE_USERS)):
            return [f"line {frame.lineno} of {path.name}"]
        if frame.name in ("call", "_acting", "step") and frame.filename != __file__:
            break
    return []
