"""A laboratory with opening hours and limited capacity, whose queue adds to the lag."""

from collections.abc import Mapping

import simpy
from simpy.events import ProcessGenerator

from des.engine.clock import Phase
from des.engine.state import Result, ResultHandler, State
from des.processes.sample import send_off
from des.testing.opening_hours import OpeningHours


def go_through_the_laboratory(
    state: State, results: list[Result], assays_until: Mapping[int, int], deliver: ResultHandler
) -> ProcessGenerator:
    """Batches are served in order of arrival. `assays_until` is how many must be run to know each person's result."""
    bench = state.laboratory = state.laboratory or simpy.Resource(state.clock)
    turn = bench.request()
    yield turn
    hours, started = OpeningHours(state.scenario.laboratory), state.clock.now
    send_off(state, results, deliver, [hours.done_at(started, assays_until[result.person]) for result in results])
    yield state.clock.at(hours.done_at(started, max(assays_until.values())), Phase.RESULT)
    bench.release(turn)
