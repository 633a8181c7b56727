"""Reading a table's column of weeks: numbers from 1, or any dates in them."""

import re
from datetime import date, timedelta
from typing import NamedTuple

from des.settings import Calendar
from scenarios.io.tables.header import Column, simplified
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
_SATURDAY, _STARTING = 5, re.compile("start|begin|commenc|weekof$|from")


class Weeks(NamedTuple):
    """Each row's week, from 0 and not yet checked against the term, and its date if it has one."""

    numbers: list[int]
    dates: list[date | None]
    first_monday: date | None


def term_of(calendar: Calendar) -> tuple[date, date] | None:
    """Give the first and the last date that stand for a week of the term, if it has dates."""
    monday = calendar.date_of(0)
    return (monday - timedelta(2), monday + timedelta(7 * -(-calendar.term_days // 7) - 1)) if monday else None


def with_dates_settled(table: Table, term: tuple[date, date] | None) -> Table:
    """Put dates in place of their text among the weeks, so that any part of the rows is read as all of them are."""
    texts = table.texts("week", required=True)
    dated = table.keeping([not _NUMBER.fullmatch(text) for text in texts])
    date_of = dict(zip(dated.texts("week"), dated.dates("week", "a number from 1, or a date", term), strict=True))
    return table.with_cells("week", [date_of.get(text, text) for text in texts])


def read_weeks(table: Table, first_monday: date | None) -> Weeks:
    """Read each row's week. Where the term has no dates, it is taken to begin in the week of the table's first."""
    matches = [_NUMBER.fullmatch(text) for text in table.texts("week", required=True)]
    dated = table.keeping([match is None for match in matches])
    found = dated.dates("week", "a number from 1, or a date") if dated.rows else []
    found = _in_their_school_weeks(table, found)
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


def _in_their_school_weeks(table: Table, days: list[date]) -> list[date]:
    """A week that starts on a weekend holds the Monday after. Any other weekend belongs to the Monday before."""
    title, at_weekends = table.title("week"), [day.weekday() >= _SATURDAY for day in days]
    if any(at_weekends) and _STARTING.search(simplified(title)):
        note(f"{table.source}: a week that starts at a weekend is taken as that of the Monday after.")
        return [day + timedelta(7 - day.weekday()) if day.weekday() >= _SATURDAY else day for day in days]
    if days and all(at_weekends) and "end" not in simplified(title):
        note(f"{table.source}: each date is taken to end its week. If it starts it, rename {title!r} as Week starting.")
    return days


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
