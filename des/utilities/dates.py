"""Dates as people write them."""

from datetime import date


def dates_from(first: date, last: date) -> str:
    """With the month and year said once where they are the same."""
    end = f"{last.day} {last:%B %Y}"
    if first == last:
        return end
    rest = f" {first:%B %Y}" if first.year != last.year else f" {first:%B}" * (first.month != last.month)
    return f"{first.day}{rest} to {end}"
