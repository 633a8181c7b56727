"""Putting one run together from its processes and policies."""

from des.attendance import Attendance
from des.clock import Clock
from des.policies.closure import Closure
from des.policies.cohorts import rotate_cohorts
from des.policies.isolation import isolate_on_positive
from des.policies.quarantine import Quarantine
from des.policies.screening import start_programmes
from des.policies.serial import SerialTesting
from des.policies.symptomatic import isolate_on_symptoms, seek_test
from des.processes.community import introduce_infections
from des.recorder import Recorder
from des.school import start_own_policies
from des.settings.scenario import Scenario
from des.state import State
from des.world.replicate import World


def new_state(scenario: Scenario, world: World, *, traced: bool = False) -> State:
    """`world` must come from a scenario that differs from this one in policy at most."""
    clock = Clock(world.start)
    recorder = Recorder(clock, world.population.names()) if traced else None
    return State(scenario, world, clock, recorder, Attendance(clock, recorder))


def start(state: State) -> None:
    """Handlers respond to a result in the order in which they are added here."""
    scenario, clock = state.scenario, state.clock
    clock.process(introduce_infections(state))
    if scenario.calendar.cohorts != "none":
        clock.process(rotate_cohorts(state))
    if scenario.symptomatic_testing.share:
        state.on_symptoms.append(seek_test)
    if scenario.isolation.on_symptoms_share:
        state.on_symptoms.append(isolate_on_symptoms)
    state.on_positive.append(isolate_on_positive)
    if scenario.quarantine.scope:
        state.on_positive.append(Quarantine(state))
    if scenario.serial_testing.scope:
        serial = SerialTesting(state)
        state.on_positive.append(serial.enrol)
        clock.process(serial.days())
    start_programmes(state)
    if scenario.closure:
        state.on_positive.append(Closure(scenario.closure))
    if scenario.policies:
        start_own_policies(state)


def run_to_end(scenario: Scenario, world: World) -> State:
    state = new_state(scenario, world)
    start(state)
    state.clock.run(until=world.timetable.term_days)
    state.clock.discard_future()
    state.on_positive.clear()
    return state
