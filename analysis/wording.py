"""Numbers as people read them, for reports and the terminal alike."""

import math
from collections.abc import Callable

from analysis.metrics.measures import Estimate

Format = Callable[[float], str]
NOT_DEFINED = "n/a"


def amount(value: float) -> str:
    """About three significant figures, and never scientific notation."""
    if not math.isfinite(value):
        return NOT_DEFINED
    size = abs(value)
    decimals = 0 if size >= 99.95 or size == 0 else 1 if size >= 9.995 else 2 if size >= 0.0995 else 3
    return _signed(f"{value:,.{decimals}f}")


def percent(share: float) -> str:
    if not math.isfinite(share):
        return NOT_DEFINED
    return _signed(f"{100 * share:.{2 if 0 < abs(share) < 0.00995 else 1}f}") + "%"


def points(change: float) -> str:
    return percent(change).removesuffix("%")


def with_interval(value: Estimate, show: Format = amount) -> str:
    if not math.isfinite(value.low):
        return show(value.estimate)
    return (
        f"{show(value.estimate)} ({show(value.low)} to {show(value.high) if math.isfinite(value.high) else 'no limit'})"
    )


def every(days: float) -> str:
    return "not tested" if not math.isfinite(days) else f"{days:,.0f} days"


def budget_in_words(budget: float, unit: str) -> str:
    if unit == "tests":
        return f"{math.floor(budget):,} test{'s' * (math.floor(budget) != 1)} a week"
    return f"{budget:,.2f}".removesuffix(".00") + " a week to spend"


def _signed(text: str) -> str:
    return text.removeprefix("-") if not text.strip("-0.,") else text


OUTCOMES: dict[str, tuple[str, Format]] = {
    "infections_on_campus": ("Students infected on campus", amount),
    "infections_in_all": ("Students infected in all", amount),
    "infections_averted": ("Infections averted by testing", amount),
    "days_missed_per_student": ("Days missed per student", amount),
    "worst_risk": ("Worst school's risk", percent),
    "risk_gap": ("Risk gap", amount),
    "gini": ("Gini coefficient", amount),
    "tests_used": ("Tests used in the term", amount),
}
STRATEGY_NAMES = {"plan": "This plan", "pro_rata": "Pro rata", "no_testing": "No testing"}
