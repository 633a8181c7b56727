"""A person's days: bus, class, break, class, bus and household, and any illness along the way.

One process takes a person from stop to stop. It sleeps through the slots in which it can change nothing, so most
people's process starts only when they are infected. A watched person stops at every slot as well, and only to record
it, which is why watching cannot change an outcome.
"""

from collections.abc import Iterable, Iterator
from heapq import merge
from operator import itemgetter

import simpy
from simpy.events import Process, ProcessGenerator

from des.clock import Phase
from des.recorder import Recorder
from des.state import State
from des.timetable import CASUAL, HOUSEHOLD
from des.world.cases import Stop
from des.world.introductions import COMMUNITY, INITIAL

_ONSET = "onset"
_CONTACT = Phase.CONTACT
_WHEN = itemgetter(0, 1)


def watch(state: State, person: int) -> None:
    """Have this person walk every slot from the start of the run."""
    state.watched[person] = Process(state.clock, _live(state, person, _slots(state, person)))


def expose(state: State, person: int, setting: str, source: int | None) -> None:
    """Infect the person, unless they are immune or one of the two is kept home."""
    away = state.attendance.away
    if person in state.infections or person in state.world.immune:
        blocker = person
    elif source in away and _keeps_from(state, source, setting):
        blocker = source
    elif person in away and _keeps_from(state, person, setting):
        blocker = person
    else:
        _infect(state, person, setting, source)
        return
    if state.recorder:
        _record_block(state, state.recorder, person, setting, source, blocker)


def _live(state: State, person: int, stops: Iterable[Stop]) -> ProcessGenerator:
    for time, phase, other, what in stops:
        # Nobody is infected twice, so only a trace has a use for meeting someone who has been.
        if phase == _CONTACT and other in state.infections and not state.recorder:
            continue
        try:
            yield state.clock.at(time, phase + person)
        except simpy.Interrupt:
            # Infection adds stops, so a new process takes over the rest of the way.
            return
        if phase == _CONTACT:
            expose(state, other, what, person)
        elif what == _ONSET:
            _fall_ill(state, person)
        elif state.recorder:
            _record_stop(state, state.recorder, person, phase, what)


def _keeps_from(state: State, absentee: int, setting: str) -> bool:
    """Housemates meet in quarantine too, and a mere day off school does not keep anyone from the community."""
    if setting in (COMMUNITY, CASUAL):
        return state.attendance.is_confined(absentee)
    return setting not in (HOUSEHOLD, INITIAL)


def _infect(state: State, person: int, setting: str, source: int | None) -> None:
    case = state.infections[person] = state.world.cases[person, state.clock.now, source]
    course, stops = case.course, case.contacts
    state.carriers.add(person)
    if course.symptomatic:
        for handler in state.on_symptoms_ahead:
            handler(state, person, course.onset_at)
        if state.onsets_matter:
            stops = sorted([(course.onset_at, Phase.ILLNESS, person, _ONSET), *stops])
    if recorder := state.recorder:
        recorder.infection_of[person] = recorder.add(
            "infected",
            person,
            None if source is None else recorder.infection_of[source],
            role=state.world.population.role(person),
            setting=setting,
            source=None if source is None else recorder.names[source],
        )
        # A stage follows from the course and the clock, so only a trace needs to stop for it.
        stops = sorted([(time, Phase.ILLNESS, person, stage) for time, stage in course.stages()] + stops, key=_WHEN)
        if person in state.watched:
            if state.watched[person].is_alive:
                state.watched[person].interrupt()
            slots_to_come = (stop for stop in _slots(state, person) if stop[0] > course.infected_at)
            state.watched[person] = Process(state.clock, _live(state, person, merge(stops, slots_to_come, key=_WHEN)))
            return
    if stops:
        state.clock.start(_live(state, person, stops))


def _fall_ill(state: State, person: int) -> None:
    event = None
    if recorder := state.recorder:
        event = recorder.onset_of[person] = recorder.add("symptoms_started", person, recorder.infection_of[person])
    for handler in state.on_symptoms:
        handler(state, person, event)


def _slots(state: State, person: int) -> Iterator[Stop]:
    """The slots that the person has a part in: a driver has no class, and a household adult only home."""
    population = state.world.population
    layers = {HOUSEHOLD}
    if person < population.at_school:
        layers |= {
            name for name, layer in population.layers.items() if person < population.students or layer.weight(person)
        }
    return ((time, Phase.MOVE, person, layer) for time, layer in state.world.timetable.slots() if layer in layers)


def _record_stop(state: State, recorder: Recorder, person: int, phase: int, what: str) -> None:
    if phase == Phase.ILLNESS:
        recorder.add("stage_changed", person, recorder.infection_of[person], stage=what)
    else:
        holds = [] if what == HOUSEHOLD else state.attendance.holds(person)
        cause = recorder.latest_absence_event(person, holds[0].reason) if holds else None
        recorder.add("slot_started", person, cause, setting=what, present=not holds)


def _record_block(
    state: State, recorder: Recorder, person: int, setting: str, source: int | None, blocker: int
) -> None:
    if person in state.infections or person in state.world.immune:
        reason, cause = "immunity", recorder.infection_of.get(person)
    else:
        reason = max(state.attendance.holds(blocker), key=lambda hold: hold.confines).reason
        cause = recorder.latest_absence_event(blocker, reason)
    recorder.add(
        "contact_blocked",
        person,
        cause,
        setting=setting,
        source=None if source is None else recorder.names[source],
        blocked_by=reason,
        blocker=recorder.names[blocker],
    )
