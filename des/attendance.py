"""Who is kept at home. A person is away while any reason holds, and each reason has its own timer."""

from collections.abc import Sequence

from des.clock import NOBODY, Clock, Phase, snap
from des.recorder import Cause, Recorder


class Attendance:
    def __init__(self, clock: Clock, recorder: Recorder | None) -> None:
        self._clock, self._recorder = clock, recorder
        self.away: dict[int, dict[str, float]] = {}
        """For each person now away, the time at which each of their reasons ends."""
        self._away_since: dict[int, float] = {}
        self._past_spells: list[tuple[int, float, float]] = []
        self._latest_event: dict[tuple[int, str], int] = {}

    def send_home(self, people: Sequence[int], reason: str, days: float, cause: Cause = None) -> None:
        """Start the timer of this reason for each person, or restart it if that keeps them home for longer."""
        now = self._clock.now
        until = snap(now + days)
        if until <= now or not people:
            return
        for person in people:
            reasons = self.away.get(person)
            if reasons is None:
                reasons = self.away[person] = {}
                self._away_since[person] = now
            if reasons.get(reason, now) < until:
                if self._recorder:
                    kind = "absence_extended" if reason in reasons else "absence_started"
                    event = self._recorder.add(kind, person, cause, reason=reason, until=until)
                    self._latest_event[person, reason] = event
                reasons[reason] = until
        self._clock.call_at(until, Phase.RELEASE, NOBODY, self._expire, people, reason)

    def why_away(self, person: int) -> tuple[str, Cause]:
        """The oldest reason that still holds, and the event that set its timer."""
        reason = next(iter(self.away[person]))
        return reason, self._latest_event.get((person, reason))

    def spells(self) -> list[tuple[int, float, float]]:
        """Person, start and end of each unbroken stay at home. Those still going on end now."""
        now = self._clock.now
        return self._past_spells + [(person, since, now) for person, since in self._away_since.items()]

    def _expire(self, people: Sequence[int], reason: str) -> None:
        now = self._clock.now
        for person in people:
            reasons = self.away.get(person)
            # A restarted timer leaves its old event in the queue, which must then do nothing.
            if reasons is None or reasons.get(reason) != now:
                continue
            del reasons[reason]
            if self._recorder:
                self._recorder.add("absence_ended", person, self._latest_event[person, reason], reason=reason)
            if not reasons:
                del self.away[person]
                self._past_spells.append((person, self._away_since.pop(person), now))
