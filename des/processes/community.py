"""Infections from outside the school and its households."""

from simpy.events import ProcessGenerator

from des.engine.clock import Phase
from des.engine.state import State
from des.processes.person import expose


def introduce_infections(state: State) -> ProcessGenerator:
    """Expose each person whom the community, or the start of the run, would infect."""
    for time, person, setting in state.world.introductions:
        yield state.clock.at(time, Phase.CONTACT - 1)
        expose(state, person, setting, None)
