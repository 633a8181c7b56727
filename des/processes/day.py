"""A person's days: bus, class, break, class, bus and household, and any illness along the way.

One process takes a person from stop to stop. It sleeps through the slots in which it can change nothing, so most
people's process starts only when they are infected. A watched person stops at every slot as well, and only to record
it, which is why watching cannot change an outcome.
"""

from collections.abc import Callable, Iterable, Iterator
from heapq import merge
from operator import itemgetter
from typing import Any

import simpy
from simpy.events import ProcessGenerator

from des.clock import Phase
from des.state import COMMUNITY, Infection, State
from des.timetable import HOUSEHOLD
from des.world import Contact

Stop = tuple[float, Phase, Callable[[State, int, Any], None], Any]
_WHEN = itemgetter(0, 1)


def watch(state: State, person: int) -> None:
    """Have this person walk every slot from the start of the run."""
    state.watched[person] = state.clock.process(_live(state, person, _slot_stops(state, person)))


def expose(state: State, person: int, setting: str, source: int | None = None) -> None:
    """Infect the person, unless they are immune or someone is kept at home. Housemates meet in quarantine too."""
    away = state.attendance.away
    if person in state.infections:
        _record_block(state, person, setting, source, None)
    elif setting != HOUSEHOLD and (source in away or person in away):
        _record_block(state, person, setting, source, source if source in away else person)
    else:
        _infect(state, person, setting, source)


def _live(state: State, person: int, stops: Iterable[Stop]) -> ProcessGenerator:
    try:
        for time, phase, action, detail in stops:
            yield state.clock.at(time, phase, person)
            action(state, person, detail)
    except simpy.Interrupt:
        # Infection adds stops, so a new process takes over the rest of the way.
        return


def _infect(state: State, person: int, setting: str, source: int | None) -> None:
    now, recorder = state.clock.now, state.recorder
    course, contacts = state.world.case(person, now)
    event = None
    if recorder:
        event = recorder.add(
            "infected",
            person,
            None if source is None else state.infections[source].event,
            role=state.world.population.role(person),
            setting=setting,
            source=None if source is None else recorder.names[source],
        )
    infection = state.infections[person] = Infection(course, contacts, setting not in (COMMUNITY, HOUSEHOLD), event)

    stops = _illness_stops(state, infection)
    if person in state.watched:
        if state.watched[person].is_alive:
            state.watched[person].interrupt()
        slots_to_come = (stop for stop in _slot_stops(state, person) if stop[0] > now)
        state.watched[person] = state.clock.process(_live(state, person, merge(stops, slots_to_come, key=_WHEN)))
    elif stops:
        state.clock.process(_live(state, person, stops))


def _illness_stops(state: State, infection: Infection) -> list[Stop]:
    course = infection.course
    stops: list[Stop] = [(contact.time, Phase.CONTACT, _meet, contact) for contact in infection.contacts]
    if state.recorder:
        # A stage follows from the course and the clock, so only a trace needs to stop for it.
        stops += [(time, Phase.ILLNESS, _record_stage, stage) for time, stage in course.stages()]
    if course.symptomatic:
        stops.append((course.onset_at, Phase.ILLNESS, _fall_ill, infection))
    stops.sort(key=_WHEN)
    return stops


def _slot_stops(state: State, person: int) -> Iterator[Stop]:
    population = state.world.population
    layers = {name for name, layer in population.layers.items() if layer.weight(person) > 0}
    for time, layer in state.world.timetable.slots():
        if layer == HOUSEHOLD or layer in layers:
            yield time, Phase.MOVE, _record_slot, layer


def _meet(state: State, person: int, contact: Contact) -> None:
    expose(state, contact.other, contact.setting, person)


def _fall_ill(state: State, person: int, infection: Infection) -> None:
    event = state.recorder.add("symptoms_started", person, infection.event) if state.recorder else None
    for handler in state.on_symptoms:
        handler(state, person, event)


def _record_stage(state: State, person: int, stage: str) -> None:
    if state.recorder:
        state.recorder.add("stage_changed", person, state.infections[person].event, stage=stage)


def _record_slot(state: State, person: int, layer: str) -> None:
    if state.recorder:
        present = layer == HOUSEHOLD or person not in state.attendance.away
        cause = None if present else state.attendance.why_away(person)[1]
        state.recorder.add("slot_started", person, cause, setting=layer, present=present)


def _record_block(state: State, person: int, setting: str, source: int | None, absentee: int | None) -> None:
    if recorder := state.recorder:
        if absentee is None:
            reason, cause = "immunity", state.infections[person].event
        else:
            reason, cause = state.attendance.why_away(absentee)
        recorder.add(
            "contact_blocked",
            person,
            cause,
            setting=setting,
            source=None if source is None else recorder.names[source],
            blocked_by=reason,
            blocker=recorder.names[person if absentee is None else absentee],
        )
