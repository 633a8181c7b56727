"""Small phrases that many messages share: lists, counts, dates and advice on spelling."""

from collections.abc import Iterable, Sequence
from datetime import date
from difflib import get_close_matches


def suggestion(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """Say what would be right in place of an unknown name."""
    choices = list(choices)
    close = get_close_matches(word, choices, n=1, cutoff=0.7)
    return f"Did you mean {close[0]}?" if close else otherwise or f"Choose from: {', '.join(choices)}."


def dates_from(first: date, last: date) -> str:
    """Write a span of dates, with the month and year said once where they are the same."""
    end = f"{last.day} {last:%B %Y}"
    if first == last:
        return end
    rest = f" {first:%B %Y}" if first.year != last.year else f" {first:%B}" * (first.month != last.month)
    return f"{first.day}{rest} to {end}"


def joined(items: Sequence[str]) -> str:
    """Join one or more phrases as `a, b and c`."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def some_of(items: Sequence[object], most: int = 6) -> str:
    """List the first few items, and count the rest."""
    shown = ", ".join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(count: int, noun: str, plural: str = "") -> str:
    """Write a count with its noun."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
