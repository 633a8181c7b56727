"""A sample waiting out its lag."""

from simpy.events import ProcessGenerator

from des.engine.clock import Phase
from des.engine.records import Result
from des.engine.state import ResultHandler, State
from des.utilities import snap


def wait_out_the_lag(state: State, results: list[Result], due: float, deliver: ResultHandler) -> ProcessGenerator:
    """Sleep until results are due, and deliver them. Each was fixed when its sample was taken."""
    yield state.clock.at(due, Phase.RESULT)
    for result in results:
        result.returned_at = due
        state.observer.result_returned(result)
        state.tally.false_positives += result.positive and not result.correct
        deliver(state, result)
        for handler in state.on_any_result:
            handler(state, result)


def send_off(state: State, results: list[Result], deliver: ResultHandler, start: list[float] | None = None) -> None:
    """Start each result's lag: from its sample, or from its own `start` where a laboratory had to get to it first."""
    by_time: dict[float, list[Result]] = {}
    for place, result in enumerate(results):
        due = snap((start[place] if start else result.sampled_at) + result.lag_hours / 24)
        by_time.setdefault(due, []).append(result)
    for due, together in by_time.items():
        state.clock.start(wait_out_the_lag(state, together, due, deliver))
