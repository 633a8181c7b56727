"""Putting one run together from its processes and policies."""

from des.attendance import Attendance
from des.clock import Clock
from des.policies.responses import isolate_and_quarantine
from des.policies.screening import screen_weekly
from des.policies.symptomatic import seek_test
from des.processes.community import introduce_infections
from des.recorder import Recorder
from des.settings.scenario import Scenario
from des.state import State
from des.world import World


def start(scenario: Scenario, world: World, *, traced: bool = False) -> State:
    """A run at its first instant. `world` must come from a scenario that differs in policy at most."""
    clock = Clock(float(world.timetable.first_day))
    recorder = Recorder(clock, world.population.names()) if traced else None
    state = State(scenario, world, clock, recorder, Attendance(clock, recorder))
    clock.process(introduce_infections(state))
    clock.process(screen_weekly(state))
    state.on_symptoms.append(seek_test)
    state.on_positive_result.append(isolate_and_quarantine)
    return state


def run_to_end(scenario: Scenario, world: World) -> State:
    state = start(scenario, world)
    state.clock.run(until=world.timetable.term_days)
    return state
