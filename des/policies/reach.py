"""Whom a case is linked to: a group that they are in, or the contacts that tracing finds."""

from collections.abc import Collection, Iterable

from des.state import State
from des.timetable import HOUSEHOLD

CONTACTS = "contacts"


def nearest_kind(kind: str, kinds_of_group: Collection[str]) -> str:
    """A school with no such groups uses its classes, or else its years, or else tracing."""
    if kind in (HOUSEHOLD, CONTACTS) or kind in kinds_of_group:
        return kind
    return next((other for other in ("class", "year") if other in kinds_of_group and kind != "bus"), CONTACTS)


def resolved_scope(scope: Iterable[str], kinds_of_group: Collection[str]) -> list[str]:
    kinds = dict.fromkeys(nearest_kind(kind, kinds_of_group) for kind in scope)
    return [kind for kind in kinds if kind != HOUSEHOLD or kind in kinds_of_group]


def reach(state: State, person: int, kind: str) -> list[int]:
    """Before term, a case has met nobody at school."""
    if kind != HOUSEHOLD and state.clock.now < state.world.timetable.opening_day:
        return []
    return traced_contacts(state, person) if kind == CONTACTS else state.world.population.groups[kind].fellows(person)


def traced_contacts(state: State, person: int) -> list[int]:
    """Those met at school in the last few days, each found with the tracing efficiency."""
    world, tracing, now = state.world, state.scenario.tracing, state.clock.now
    timetable, since = world.timetable, now - tracing.days
    if person >= world.population.at_school:
        return []
    left = min((hold.start for hold in state.attendance.holds(person)), default=now)
    seconds = timetable.school_seconds_before(left) - timetable.school_seconds_before(since)
    if seconds <= 0:
        return []
    stream = world.draws.stream("tracing", f"{person}/{now}")
    met: set[int] = set()
    for name in timetable.hours_by_layer:
        met.update(world.population.layers[name].met(person, seconds / timetable.seconds_per_school_day, stream))
    # Random mixing keeps no list of meetings, so those that passed the infection on are added by name.
    if infection := state.infections.get(person):
        for time, _, other, setting in infection.contacts:
            if since <= time < left and setting in timetable.hours_by_layer:
                met.add(other)
        if (
            infection.source is not None
            and infection.course.infected_at >= since
            and infection.source < world.population.at_school
        ):
            met.add(infection.source)
    return [other for other in sorted(met) if next(stream) < tracing.efficiency]
