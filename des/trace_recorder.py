"""The observer of a traced run, which numbers events as they happen."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from simpy.events import ProcessGenerator

from des.disease.course import Course
from des.engine.clock import Phase
from des.engine.observer import Observer
from des.engine.records import Cause, Hold, Result
from des.engine.state import State
from des.vocabulary import HOUSEHOLD, PRECAUTIONS, VACCINE
from des.world.cases import Meeting


class Recorder(Observer):
    """The observer that writes events down. Its processes do nothing else, so tracing cannot change an outcome."""

    is_recording = True

    def __init__(self, state: State) -> None:
        self.events: list[dict[str, Any]] = []
        self._state, self._clock, self._names = state, state.clock, state.world.population.names()
        # The events that later ones give as their cause.
        self._infections: dict[int, int] = {}
        self._onsets: dict[int, int] = {}
        self._absences: dict[tuple[int, str], tuple[Hold, int]] = {}
        self._causes: dict[Hold, Cause] = {}

    def add(self, kind: str, person: int | None, cause: Cause, **details: Any) -> int:
        number = len(self.events)
        self.events.append(
            {
                "id": number,
                "time": self._clock.now,
                "kind": kind,
                "person": self._name(person),
                "cause": cause,
                **details,
            }
        )
        return number

    def walk_every_slot(self, person: int) -> ProcessGenerator:
        """Record each slot that a person has a part in: a driver has no class, and a household adult only home."""
        world, layers = self._state.world, {HOUSEHOLD}
        population, days = world.population, world.timetable.of_all_slots
        if person < population.at_school:
            days = world.days_of[person]
            layers |= {part.layer for part in world.timetable.stretches if population.has_part_in(part.layer, person)}
        elif world.days_differ:
            days = world.timetable.personal[()]
        for time, layer in days.slots():
            if layer in layers:
                yield self._clock.at(time, Phase.MOVE + person)
                holds = [] if layer == HOUSEHOLD else self._state.attendance.holds(person)
                cause = self._absences[person, holds[0].reason][1] if holds else None
                self.add("slot_started", person, cause, setting=layer, present=not holds)

    def infected(self, person: int, setting: str) -> None:
        case, role = self._state.infections[person], self._state.world.population.role(person)
        cause = None if case.source is None else self._infections[case.source]
        load = {"viral_load": list(map(list, case.course.load.corners()))} if case.course.load else {}
        self._infections[person] = self.add(
            "infected", person, cause, role=role, setting=setting, source=self._name(case.source), **load
        )

    def course_settled(self, person: int, course: Course) -> None:
        self._clock.start(self._follow_the_stages(person, course.stages()))

    def stopped_by_vaccine(self, person: int, setting: str, source: int | None) -> None:
        details = {"setting": setting, "source": self._name(source), "blocked_by": VACCINE}
        self.add("contact_blocked", person, None, **details, blocker=self._name(person))

    def _follow_the_stages(self, person: int, stages: list[tuple[float, str]]) -> ProcessGenerator:
        for time, stage in stages:
            yield self._clock.at(time, Phase.ILLNESS + 2 * person)
            self.add("stage_changed", person, self._infections[person], stage=stage)

    def contact_blocked(self, person: int, setting: str, source: int | None, absentee: int | None) -> None:
        if absentee is None:
            blocker, reason, cause = person, "immunity", self._infections.get(person)
        else:
            holds = self._state.attendance.holds(absentee)
            blocker, reason = absentee, max(holds, key=lambda hold: hold.confines).reason
            cause = self._absences[absentee, reason][1]
        details = {"setting": setting, "source": self._name(source), "blocked_by": reason}
        self.add("contact_blocked", person, cause, **details, blocker=self._name(blocker))

    def stopped_by_precautions(self, source: int, meeting: Meeting) -> None:
        # A further tier's meeting that stays out was never going to happen.
        if meeting.tier == 0:
            details = {"setting": meeting.setting, "source": self._name(source), "blocked_by": PRECAUTIONS}
            self.add("contact_blocked", meeting.other, None, **details, blocker=self._name(source))

    def symptoms_started(self, person: int) -> Cause:
        self._onsets[person] = self.add("symptoms_started", person, self._infections[person])
        return self._onsets[person]

    def onset_of(self, person: int) -> Cause:
        return self._onsets[person]

    def pools_tested(self, programme: str, test: str, size: int, pools: int, retests: int, assays: int) -> None:
        counts = {"pool_size": size, "pools": pools, "retests": retests, "tests_run": assays}
        self.add("pools_tested", None, None, programme=programme, test=test, **counts)

    def samples_taken(
        self, results: list[Result], cause: Cause | Mapping[int, Cause], *, laboratory: bool, pooled: bool
    ) -> None:
        for result in results:
            result.event = self.add(
                "sample_taken",
                result.person,
                cause[result.person] if isinstance(cause, Mapping) else cause,
                programme=result.programme,
                test=result.test,
                lag_hours=result.lag_hours,
                laboratory=laboratory,
                pooled=pooled,
                **self._load_of(result.person),
            )

    def _load_of(self, person: int) -> dict[str, float | None]:
        if not self._state.scenario.disease.viral_load:
            return {}
        case = self._state.infections.get(person)
        return {"load_log10": case.course.load_log10(self._clock.now) if case else None}

    def result_returned(self, result: Result) -> None:
        details = {"programme": result.programme, "positive": result.positive, "correct": result.correct}
        result.event = self.add("result_returned", result.person, result.event, **details)

    def case_found(self, result: Result) -> None:
        at_home, waits = result.found_at_home, result.awaits_confirmation
        self.add("case_found", result.person, result.event, at_home=at_home, awaits_confirmation=waits)

    def absences_changed(self, hold: Hold, people: Iterable[int], cause: Cause) -> None:
        """Note when the hold's reason now ends for each person, and which hold is behind it, if either is news."""
        now, reason = self._clock.now, hold.reason
        self._causes.setdefault(hold, cause)
        for person in sorted(people):
            holds = (other for other in self._state.attendance.holds(person) if other.reason == reason)
            longest = max(holds, key=lambda other: other.until, default=None)
            before, latest_event = self._absences.get((person, reason), (None, None))
            if longest is before:
                continue
            if longest is None:
                assert before is not None
                del self._absences[person, reason]
                early = before.until > now
                self.add("absence_ended", person, cause if early else latest_event, reason=reason, early=early)
                continue
            end = None if math.isinf(longest.until) else longest.until
            timer = {"reason": reason, "until": end, "confined": longest.confines}
            if before and longest.until < before.until:
                self.add("absence_shortened", person, cause, **timer)
            change = "started" if before is None else "extended" if longest.until > before.until else "continued"
            event = self.add(f"absence_{change}", person, self._causes[longest], **timer)
            self._absences[person, reason] = longest, event

    def _name(self, person: int | None) -> str | None:
        return None if person is None else self._names[person]
