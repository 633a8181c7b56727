"""Reading a table's column of weeks: numbers from 1, or any dates in them."""

import re
from datetime import date, timedelta
from typing import NamedTuple

from des.settings import Calendar
from scenarios.io.tables.header import Column
from scenarios.io.tables.table import Table
from scenarios.messages import note

WEEK = Column(
    "week",
    (
        "weeknumber weekno weekofterm",
        "weekof weekstart weekstarting weekbeginning weekcommencing weekending weekend",
        "date testdate",
    ),
    required=True,
    hints="week date",
)
_NUMBER = re.compile(r"(?:w(?:ee)?k?\.? ?)?(-?\d{1,3})(?:[.,]0+)?", re.IGNORECASE)


class Weeks(NamedTuple):
    """Each row's week, from 0 and not yet checked against the term, and its date if it has one."""

    numbers: list[int]
    dates: list[date | None]
    first_monday: date | None


def read_weeks(table: Table, first_monday: date | None) -> Weeks:
    """Read each row's week. Where the term has no dates, it is taken to begin in the week of the table's first."""
    matches = [_NUMBER.fullmatch(text) for text in table.texts("week", required=True)]
    dated = table.keeping([match is None for match in matches])
    found = dated.dates("week", "a number from 1, or a date") if dated.rows else []
    if found and first_monday is None:
        first_monday = min(found) - timedelta(min(found).weekday())
        note(f"{table.source}: the term has no dates, so its first week is taken to be that of {first_monday}.")
    remaining = iter(found)
    dates = [None if match else next(remaining) for match in matches]
    numbers = [
        int(match[1]) - 1 if match else (when - first_monday).days // 7 if when and first_monday else 0
        for match, when in zip(matches, dates, strict=True)
    ]
    return Weeks(numbers, dates, first_monday)


def outside_term(weeks: Weeks, calendar: Calendar) -> list[bool]:
    """Mark the rows whose week is not in the term."""
    return [not 0 <= 7 * week < calendar.term_days for week in weeks.numbers]


def require_in_term(table: Table, weeks: Weeks, calendar: Calendar) -> None:
    """Refuse a table with a row whose week is not in the term."""
    if any(outside := outside_term(weeks, calendar)):
        row, last = outside.index(True), calendar.term_days - 1
        term = f"weeks 1 to {last // 7 + 1}"
        if monday := weeks.first_monday:
            term += f", from {calendar.start_date or monday} to {monday + timedelta(last)}"
        raise table.error(row, f"{weeks.dates[row] or f'week {weeks.numbers[row] + 1}'} is outside the term ({term})")
