"""Amounts of testing, as people write them."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from optimization.errors import AllocationError

_NUMBER = r"(\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d+\.?\d*|\.\d+)"
_FORMS = (
    "14d (a test for each student every 14 days), 50% (of students each week), 610 (tests a week) or 5000usd (money a "
    "week)"
)


@dataclass(frozen=True)
class Amount:
    """An amount of testing for a week: in tests, as a share of the students, or in money."""

    value: float
    unit: Literal["tests", "share", "money"]

    @property
    def is_money(self) -> bool:
        return self.unit == "money"

    def per_week(self, students: int) -> float:
        """Give it in tests or money, rounded so that a third of 300 students is 100 and not just under."""
        return round(self.value * students if self.unit == "share" else self.value, 9)


def parse_amount(given: str | float, what: str = "The budget") -> Amount:
    """Read an amount such as `14d`, `50%` or `5000usd`. A number is tests a week."""
    if not isinstance(given, str):
        if isinstance(given, bool) or not 0 <= given < math.inf:
            raise AllocationError(f"{what} must be at least 0 and finite, not {given!r}.")
        return Amount(float(given), "tests")
    match = re.fullmatch(rf"([$€£]?)\s*{_NUMBER}\s*(d|days?|%|usd|eur|gbp|)", given.strip().lower())
    if not match or (match[1] and match[3]) or len(given) > 30:
        raise AllocationError(f"{what} {given!r:.40} cannot be read. Write {_FORMS}.")
    value, unit = float(match[2].replace(",", "")), match[3]
    if match[1] or unit in ("usd", "eur", "gbp"):
        return Amount(value, "money")
    if unit == "%":
        return Amount(value / 100, "share")
    if unit:
        if value == 0:
            raise AllocationError(f"{what} {given!r} means endless tests. For no testing, write 0.")
        return Amount(7 / value, "share")
    if 0 < value < 1:
        raise AllocationError(
            f"{what} {given!r} is less than one test a week. For a share of students, write {value * 100:g}%."
        )
    return Amount(value, "tests")
