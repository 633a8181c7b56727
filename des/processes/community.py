"""Infections from outside the school and its households."""

from simpy.events import ProcessGenerator

from des.clock import Phase
from des.processes.day import expose
from des.state import State


def introduce_infections(state: State) -> ProcessGenerator:
    for time, person, setting in state.world.introductions:
        yield state.clock.at(time, Phase.CONTACT - 1)
        expose(state, person, setting, None)
