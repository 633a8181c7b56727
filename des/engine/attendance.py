"""An absence running on its timer. A person is away while any reason holds, and each reason has its own timer."""

import math
from collections.abc import Iterable, Sequence

from simpy.events import ProcessGenerator

from des.engine.clock import Clock, Phase
from des.engine.observer import Observer
from des.engine.records import Cause, Hold


class Attendance:
    """Who is kept at home, and why."""

    def __init__(self, clock: Clock, observer: Observer, end_of_run: float) -> None:
        self._clock, self.observer, self._end_of_run = clock, observer, end_of_run
        self.away: dict[int, float] = {}  # Everyone who is away now, and when their last timer ends.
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
        if away.keys().isdisjoint(people):
            away.update(dict.fromkeys(people, until))
            self.spells.append((people, now, until))
        else:
            self._extend(people, now, until)
        if until in self._ending:
            self._ending[until].append(hold)
        elif until < self._end_of_run:
            self._ending[until] = [hold]
            self._clock.start(self._run_out_the_timer(until))
        self.observer.absences_changed(hold, people, cause)
        return hold

    def _run_out_the_timer(self, until: float) -> ProcessGenerator:
        """Holds that end together share one process."""
        yield self._clock.at(until, Phase.RELEASE)
        away = self.away
        for hold in self._ending.pop(until):
            for person in hold.people:
                # Those with a later timer stay at home.
                if away.get(person) == until:
                    del away[person]
            self.observer.absences_changed(hold, hold.people, None)

    def _extend(self, people: Sequence[int], now: float, until: float) -> None:
        """Neighbours in the list have mostly been sent home together before, so they share a spell."""
        away, spell_start = self.away, math.inf
        spell: list[int] = []
        for person in people:
            start = away.get(person, now)
            if start < until:
                away[person] = until
                if start == spell_start:
                    spell.append(person)
                else:
                    spell_start, spell = start, [person]
                    self.spells.append((spell, start, until))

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
        self.observer.absences_changed(hold, freed, cause)
        return freed

    def holds(self, person: int) -> list[Hold]:
        """List what keeps this person home now, oldest first."""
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
        """List the start and end of each of this person's holds that lasted beyond `since`. They may overlap."""
        while self._filed_ever < len(self.history):
            hold = self.history[self._filed_ever]
            for other in hold.people:
                self._holds_ever.setdefault(other, []).append(hold)
            self._filed_ever += 1
        if person not in self._holds_ever:
            return []
        return [(hold.start, end) for hold in self._holds_ever[person] if (end := hold.end_for(person)) > since]

    def is_confined(self, person: int) -> bool:
        return person in self.away and (self._all_confine or any(hold.confines for hold in self.holds(person)))
