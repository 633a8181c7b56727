"""Numbers as people read them, for reports and the terminal alike."""

import math
from collections.abc import Callable

from analysis.metrics.measures import Estimate
from des.formatting import counted

Format = Callable[[float], str]
NOT_DEFINED = "n/a"
_DAYS_IN_A_TERM = 91


def amount(value: float) -> str:
    """Write a number to about three significant figures, and never in scientific notation."""
    if not math.isfinite(value):
        return NOT_DEFINED
    size = abs(value)
    decimals = 0 if size >= 99.95 or size == 0 else 1 if size >= 9.995 else 2 if size >= 0.0995 else 3
    return _signed(f"{value:,.{decimals}f}")


def percent(share: float) -> str:
    """Write a share in per cent."""
    if not math.isfinite(share):
        return NOT_DEFINED
    return _signed(f"{100 * share:.{2 if 0 < abs(share) < 0.00995 else 1}f}") + "%"


def points(change: float) -> str:
    """Write a change in a share as percentage points."""
    return percent(change).removesuffix("%")


def with_interval(value: Estimate, show: Format = amount) -> str:
    """Write an estimate with its interval in brackets."""
    if not math.isfinite(value.low):
        return show(value.estimate)
    return (
        f"{show(value.estimate)} ({show(value.low)} to {show(value.high) if math.isfinite(value.high) else 'no limit'})"
    )


def how_often(days_between_tests: float, testing_weeks: float | None = None) -> str:
    """Say how often a student is tested; or, if their turn may not come in the term, the share whose turn does."""
    if not math.isfinite(days_between_tests) or testing_weeks == 0:
        return "not tested"
    share_weekly = 7 / days_between_tests
    if testing_weeks is None and days_between_tests > _DAYS_IN_A_TERM:
        return f"{percent(share_weekly)} a week"
    if testing_weeks is not None and (in_term := 100 * share_weekly * testing_weeks) < 99.5:
        return f"{in_term:.{0 if in_term >= 9.95 else 1}f}% in the term"
    return f"every {days_between_tests:,.0f} days"


def money(value: float, currency: str) -> str:
    """Write a sum with its currency."""
    return f"{value:,.{0 if value >= 999.995 else 2}f}".removesuffix(".00") + f" {currency}"


def whole_money(value: float, currency: str) -> str:
    """Write an expected sum, whose cents would claim too much."""
    return money(round(value) if value >= 10 else value, currency)


def budget_in_words(budget: float, unit: str, currency: str | None = None, period: str = " a week") -> str:
    """Write a budget in tests or in money."""
    if unit == "tests":
        return counted(math.floor(budget), "test") + period
    period = " for the term" if unit == "money for the term" else period
    return f"{budget:,.2f}".removesuffix(".00") + (f" {currency}{period}" if currency else f"{period} to spend")


def sizes_of(change: Estimate, show: Format = amount) -> str:
    """Write the ends of an interval that is clear of zero without their sign, the smaller first."""
    return " to ".join(map(show, sorted(map(abs, change[1:]))))


def value_in_short(value: object) -> str:
    """Write a setting's value briefly."""
    if isinstance(value, list | tuple):
        return "+".join(map(value_in_short, value)) or "none"
    return "none" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def _signed(text: str) -> str:
    return text.removeprefix("-") if not text.strip("-0.,") else text
