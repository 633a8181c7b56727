"""The log of a traced run."""

from typing import Any

from des.clock import Clock

TRACE_FORMAT_VERSION = 1
Cause = int | None


class Recorder:
    """Numbers events as they happen. It only listens: nothing in the model reads it."""

    def __init__(self, clock: Clock, names: list[str]) -> None:
        self.events: list[dict[str, Any]] = []
        self.names = names
        self._clock = clock

    def add(self, kind: str, person: int | None, cause: Cause, **details: Any) -> int:
        number = len(self.events)
        name = None if person is None else self.names[person]
        self.events.append(
            {"id": number, "time": self._clock.now, "kind": kind, "person": name, "cause": cause, **details}
        )
        return number
