"""Who is kept at home. A person is away while any reason holds, and each reason has its own timer."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from des.clock import Clock, Phase
from des.recorder import Cause, Recorder

ISOLATION, AWAITING_RESULT, CLOSURE, COHORT = "isolation", "awaiting result", "closure", "cohort"
DAY_OFF = "serial testing day off"
CAUSES = ("isolation", "awaiting_result", "quarantine", "own_policy", "closure", "cohort")
"""Time away for several reasons counts toward the first of these."""


@lru_cache(maxsize=64)
def rank_of_cause(reason: str) -> int:
    if reason in (ISOLATION, AWAITING_RESULT, CLOSURE, COHORT):
        return CAUSES.index(reason.replace(" ", "_"))
    return CAUSES.index("quarantine" if reason == DAY_OFF or reason.endswith("quarantine") else "own_policy")


@dataclass(slots=True, eq=False)
class Hold:
    """One decision to keep some people home. If it `confines` them, they avoid the community as well."""

    people: Sequence[int]
    reason: str
    start: float
    until: float
    confines: bool
    lifted: dict[int, float] | None = None
    """Those for whom it ended early, and when."""

    def end_for(self, person: int) -> float:
        return self.lifted.get(person, self.until) if self.lifted else self.until


class Attendance:
    def __init__(self, clock: Clock, recorder: Recorder | None) -> None:
        self._clock, self._recorder = clock, recorder
        self.away: dict[int, float] = {}
        """Everyone who is away now, and when their last timer ends."""
        self.spells: list[tuple[Sequence[int], float, float]] = []
        """People, start and end of all time away, with no overlaps. An early return adds one that runs backwards."""
        self.history: list[Hold] = []
        self._ending: dict[float, list[Hold]] = {}
        self._all_confine = True
        # Most runs never ask why someone is away, so holds are filed by person only when one does.
        self._holds: dict[int, list[Hold]] = {}
        self._holds_ever: dict[int, list[Hold]] = {}
        self._filed = self._filed_ever = 0

    def send_home(
        self, people: Sequence[int], reason: str, until: float, cause: Cause, confines: bool = True
    ) -> Hold | None:
        """Start a timer for people listed in order. `until` is a whole second, or infinite if only `lift` ends it."""
        now, away = self._clock.now, self.away
        if until <= now or not people:
            return None
        hold = Hold(people, reason, now, until, confines)
        self.history.append(hold)
        if not confines:
            self._all_confine = False
        # Neighbours in the list have mostly been sent home together before, so they share a spell.
        spell_start, spell = math.inf, []
        for person in people:
            start = away.get(person, now)
            if start < until:
                away[person] = until
                if start == spell_start:
                    spell.append(person)
                else:
                    spell_start, spell = start, [person]
                    self.spells.append((spell, start, until))
        if until in self._ending:
            self._ending[until].append(hold)
        elif until < math.inf:
            self._ending[until] = [hold]
            self._clock.call_at(until, Phase.RELEASE, self._expire)
        if self._recorder:
            self._record(self._recorder, hold, people, cause)
        return hold

    def lift(self, hold: Hold, people: Iterable[int], cause: Cause) -> list[int]:
        """End a hold early for some of its people, and say whom it still held. Any other hold on them stays."""
        now = self._clock.now
        freed = [person for person in people if hold in self.holds(person)]
        lifted = hold.lifted = hold.lifted or {}
        for person in freed:
            lifted[person] = now
            self._holds[person] = others = [other for other in self.holds(person) if other is not hold]
            until = max((other.until for other in others), default=now)
            if until < self.away[person]:
                self.spells.append(((person,), self.away[person], until))
                self.away[person] = until
            if until == now:
                del self.away[person]
        if self._recorder:
            self._record(self._recorder, hold, freed, cause)
        return freed

    def holds(self, person: int) -> list[Hold]:
        """What keeps this person home now, oldest first."""
        if person not in self.away:
            return []
        now, holds = self._clock.now, self._holds
        for hold in self.history[self._filed :]:
            for other in hold.people if hold.until > now else ():
                holds.setdefault(other, []).append(hold)
        self._filed = len(self.history)
        holds[person] = [hold for hold in holds.get(person, ()) if hold.until > now]
        return holds[person].copy()

    def absences(self, person: int, since: float) -> list[tuple[float, float]]:
        """The start and end of each of this person's holds that lasted beyond `since`. They may overlap."""
        for hold in self.history[self._filed_ever :]:
            for other in hold.people:
                self._holds_ever.setdefault(other, []).append(hold)
        self._filed_ever = len(self.history)
        return [(hold.start, end) for hold in self._holds_ever.get(person, ()) if (end := hold.end_for(person)) > since]

    def is_confined(self, person: int) -> bool:
        return person in self.away and (self._all_confine or any(hold.confines for hold in self.holds(person)))

    def _expire(self) -> None:
        now, away = self._clock.now, self.away
        for hold in self._ending.pop(now):
            for person in hold.people:
                # Those with a later timer stay.
                if away.get(person) == now:
                    del away[person]
            if self._recorder:
                self._record(self._recorder, hold, hold.people, None)

    def _record(self, recorder: Recorder, hold: Hold, people: Iterable[int], cause: Cause) -> None:
        for person in sorted(people):
            until = max((other.until for other in self.holds(person) if other.reason == hold.reason), default=-math.inf)
            recorder.absence(person, hold.reason, until, cause, confined=hold.confines)
