"""Contact tracing: those who shared a slot with a case in the last few days, while both were at school."""

from collections.abc import Iterator

from des.engine.state import State
from des.timetable import Span
from des.utilities import snap
from des.world.cases import Meeting


def traced_contacts(state: State, person: int) -> list[int]:
    """Each is found with the tracing efficiency."""
    world, tracing, now = state.world, state.scenario.tracing, state.clock.now
    if person >= world.population.at_school:
        return []
    since, absences = snap(now - tracing.days), state.attendance.absences
    stream = world.draws.stream("tracing", f"{person}/{now}")
    met: set[int] = set()
    for name, slots in world.timetable.slots_between(since, now).items():
        if not (attended := _less(slots, absences(person, since))):
            continue
        layer, days = world.population.layers[name], _length(attended)
        for other in layer.met(person, days / world.timetable.school_day_in_days, stream):
            away = absences(other, since)
            shared = _length(_less(attended, away)) / days if away else 1.0
            # A chance meeting is at one moment, which the other may have missed.
            if shared == 1.0 or (shared and (not layer.is_by_chance or next(stream) < shared)):
                met.add(other)
        # Chance meetings are not on any list, so those that could pass the infection on are added by name.
        for time, other in _infectious_meetings(state, person, name) if layer.is_by_chance else ():
            if _covers(attended, time) and not _covers(absences(other, since), time):
                met.add(other)
    return [other for other in sorted(met) if next(stream) < tracing.efficiency]


def _infectious_meetings(state: State, person: int, layer: str) -> Iterator[tuple[float, int]]:
    if case := state.infections.get(person):
        yield from ((meeting.time, meeting.other) for meeting in case.meetings if meeting.setting == layer)
        infection = Meeting(case.course.infected_at, person, layer)
        if case.source is not None and infection in state.infections[case.source].meetings:
            yield infection.time, case.source


def _less(spans: list[Span], gaps: list[Span]) -> list[Span]:
    for left, returned in gaps:
        parts = (part for start, end in spans for part in ((start, min(end, left)), (max(start, returned), end)))
        spans = [(start, end) for start, end in parts if start < end]
    return spans


def _length(spans: list[Span]) -> float:
    return sum(end - start for start, end in spans)


def _covers(spans: list[Span], time: float) -> bool:
    return any(start <= time < end for start, end in spans)
