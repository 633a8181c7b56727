"""What a positive result means. Every response takes its idea of a new case from here."""

from collections.abc import Iterable

from des.engine.records import Cause, Result
from des.engine.state import State
from des.utilities import snap


def act_on(state: State, result: Result) -> None:
    """Let the school's policies respond to a result, if it is positive."""
    if not result.positive:
        return
    standing = state.positives.setdefault(result.person, [])
    is_known = bool(standing) and _is_known(state, result, standing)
    standing.append(result)
    if is_known:
        for handler in state.on_known_case:
            handler(state, result)
    else:
        _announce(state, result)
    for handler in state.on_positive:
        handler(state, result)


def confirm(state: State, result: Result) -> None:
    """Settle a positive result, which can then no longer be withdrawn."""
    result.awaits_confirmation = False
    for handler in state.on_settled_case if result.is_new_case else ():
        handler(state, result)


def withdraw(state: State, result: Result, cause: Cause) -> None:
    """Undo what the result set off, and let what it stood in the way of take its place."""
    result.withdrawn = True
    standing = state.positives[result.person]
    standing.remove(result)
    state.observer.add("result_withdrawn", result.person, cause, result=result.event)
    for hold in result.holds:
        freed = state.attendance.lift(hold, hold.people, cause)
        for handler in state.on_early_return:
            handler(state, hold.reason, freed, hold.start)
    for place, later in enumerate(standing):
        if not (later.is_new_case or _is_known(state, later, standing[:place])):
            _announce(state, later)
    for listener in state.on_withdrawal:
        listener(state, result, cause)


def _is_known(state: State, result: Result, earlier: Iterable[Result]) -> bool:
    """Nobody is infected twice, so an infection once found stays known. A false alarm lasts as long as isolation."""
    days = state.scenario.isolation.days_if_well
    return any(
        other.correct or result.sampled_at <= other.returned_at or result.sampled_at < snap(other.returned_at + days)
        for other in earlier
    )


def _announce(state: State, result: Result) -> None:
    result.is_new_case = True
    state.observer.case_found(result)
    for handler in state.on_new_case:
        handler(state, result)
    if state.on_settled_case and not result.awaits_confirmation:
        confirm(state, result)
