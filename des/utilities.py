"""Small tools that know nothing of schools: rounding, whole seconds and memoisation."""

from collections.abc import Callable
from math import floor
from typing import TypeVar

SECONDS_PER_DAY = 86_400
DAY = float(SECONDS_PER_DAY)  # The same, for arithmetic with floats.
Key = TypeVar("Key")
Value = TypeVar("Value")


def nearest_whole(number: float) -> int:
    """Round to a whole number, halves upward."""
    return floor(number + 0.5)


def to_seconds(days: float) -> int:
    """Convert days to whole seconds."""
    return round(days * DAY)


def snap(days: float) -> float:
    """Round a time to a whole second. Sums such as 8 hours + 14 days then equal the instant that they name."""
    return floor(days * DAY + 0.5) / DAY


class Memo(dict[Key, Value]):
    """A dictionary in which `memo[key]` is `function(key)`, worked out once. It is quicker than `functools.cache`."""

    def __init__(self, function: Callable[[Key], Value]) -> None:
        self._function = function

    def __missing__(self, key: Key) -> Value:
        value = self[key] = self._function(key)
        return value
