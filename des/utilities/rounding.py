"""Rounding, to whole numbers and to the whole seconds on which every event falls."""

from math import floor

SECONDS_PER_DAY = 86_400
DAY = float(SECONDS_PER_DAY)
"""The same, for arithmetic with floats."""


def nearest_whole(number: float) -> int:
    return floor(number + 0.5)


def to_seconds(days: float) -> int:
    return round(days * DAY)


def snap(days: float) -> float:
    """The nearest whole second. Sums such as 8 hours + 14 days then equal the instant that they name."""
    return floor(days * DAY + 0.5) / DAY
