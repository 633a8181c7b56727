"""Reading a term's dates, as flags and arguments give them."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Any

from des import Scenario, ScenarioError
from des.formatting import as_typed, flag_or
from des.settings import NoStartDateError, dotted, edits_of, nested
from scenarios.messages import InputError
from scenarios.options import Day, Holiday, TermOptions

_ON_DAY_OFF = "screening.on_day_off"


def with_dates(
    read: Callable[[Mapping[str, Any]], Scenario], overrides: Mapping[str, Any], term: TermOptions
) -> dict[str, Any]:
    """Add a term's dates to the overrides. `read` gives the scenario under some overrides.

    Holidays join the scenario's, and rounds move unless the user said otherwise.
    """
    start, end, holidays = term.start, term.end, term.holidays
    if start is None and end is None and not holidays:
        return dict(overrides)
    given = dotted(nested(overrides))
    if start is not None:
        given["calendar.start_date"] = as_date(start, "start")
    if end is not None:
        given.pop("calendar.term_days", None)
        given["calendar.end_date"] = as_date(end, "end")
    try:
        scenario = read(given)
    except ScenarioError as problem:
        if problem.key != "calendar.end_date":
            raise
        # The error as the calendar raised it, before the reader named the overrides as its source.
        cause, needs = problem.__context__, f"{as_typed('end')} needs {as_typed('start')} too."
        raise InputError(needs if isinstance(cause, NoStartDateError) else str(cause)) from None
    if scenario.calendar.start_date is None:
        raise InputError(f"{flag_or('--holiday', 'holidays')} needs {as_typed('start')} too.")
    earlier = [holiday.model_dump() for holiday in scenario.calendar.holidays]
    spans = [{"first": first, "last": last} for first, last in as_spans(holidays)]
    moving = {} if _ON_DAY_OFF in edits_of(scenario).keys else {_ON_DAY_OFF: "move"}
    return moving | given | {"calendar.holidays": earlier + spans}


def as_date(given: Day, argument: str) -> date:
    """Read the day that was given for `argument`."""
    try:
        return date.fromisoformat(given.strip() if isinstance(given, str) else f"{given:%Y-%m-%d}")
    except (ValueError, TypeError):
        raise InputError(f"{as_typed(argument)} takes a date such as 2027-01-18, not {given!r:.40}.") from None


def as_spans(holidays: Sequence[Holiday]) -> list[tuple[date, date]]:
    """Give the first and last day of each holiday.

    Each is a day, a pair of days, or text such as `2027-03-15:2027-03-19`, with commas between several.
    """
    spans = []
    for given in [holidays] if isinstance(holidays, Day) else holidays:
        for holiday in given.split(",") if isinstance(given, str) else [given]:
            ends = holiday.replace("..", ":").split(":", 1) if isinstance(holiday, str) else holiday
            listed = ends if isinstance(ends, tuple | list) else [ends]
            days = [as_date(day, flag_or("holiday", "holidays")) for day in listed]
            if days[0] > days[-1]:
                raise InputError(f"The holiday from {days[0]} to {days[-1]} ends before it begins.")
            spans.append((days[0], days[-1]))
    return spans
