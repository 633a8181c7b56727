"""The log of a traced run."""

import math
from typing import Any

from des.clock import Clock

TRACE_FORMAT_VERSION = 2
Cause = int | None


class Recorder:
    """Numbers events as they happen. It only listens: nothing in the model reads it."""

    def __init__(self, clock: Clock, names: list[str]) -> None:
        self.events: list[dict[str, Any]] = []
        self.names = names
        self.infection_of: dict[int, int] = {}
        self.onset_of: dict[int, int] = {}
        """By person, the events that later ones give as their cause."""
        self._clock = clock
        self._absences: dict[tuple[int, str], tuple[float, int]] = {}

    def add(self, kind: str, person: int | None, cause: Cause, **details: Any) -> int:
        number = len(self.events)
        name = None if person is None else self.names[person]
        self.events.append(
            {"id": number, "time": self._clock.now, "kind": kind, "person": name, "cause": cause, **details}
        )
        return number

    def absence(self, person: int, reason: str, until: float, cause: Cause, *, confined: bool) -> None:
        """Note when this reason now ends for this person, if that is news."""
        now, key = self._clock.now, (person, reason)
        before, latest_event = self._absences.get(key, (None, None))
        if until <= now:
            if before is not None:
                del self._absences[key]
                early = before > now
                self.add("absence_ended", person, cause if early else latest_event, reason=reason, early=early)
        elif until != before:
            change = "started" if before is None else "extended" if until > before else "shortened"
            known_end = None if math.isinf(until) else until
            event = self.add(f"absence_{change}", person, cause, reason=reason, until=known_end, confined=confined)
            self._absences[key] = until, event

    def latest_absence_event(self, person: int, reason: str) -> int:
        return self._absences[person, reason][1]
