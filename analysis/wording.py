"""Numbers as people read them, for reports and the terminal alike."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from analysis.metrics.measures import Estimate

Format = Callable[[float], str]
NOT_DEFINED = "n/a"
_DAYS_IN_A_TERM = 91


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


def how_often(days_between_tests: float, testing_weeks: float | None = None) -> str:
    """If a student's turn may not come in the term, the share whose turn does. Curves alone have no term."""
    if not math.isfinite(days_between_tests) or testing_weeks == 0:
        return "not tested"
    share_weekly = 7 / days_between_tests
    if testing_weeks is None and days_between_tests > _DAYS_IN_A_TERM:
        return f"{percent(share_weekly)} a week"
    if testing_weeks is not None and (in_term := 100 * share_weekly * testing_weeks) < 99.5:
        return f"{in_term:.{0 if in_term >= 9.95 else 1}f}% in the term"
    return f"every {days_between_tests:,.0f} days"


def money(value: float, currency: str) -> str:
    return f"{value:,.{0 if value >= 999.995 else 2}f}".removesuffix(".00") + f" {currency}"


def budget_in_words(budget: float, unit: str, currency: str | None = None) -> str:
    if unit == "tests":
        return f"{math.floor(budget):,} test{'s' * (math.floor(budget) != 1)} a week"
    return f"{budget:,.2f}".removesuffix(".00") + (f" {currency} a week" if currency else " a week to spend")


def value_in_short(value: object) -> str:
    """That of a setting."""
    if isinstance(value, list):
        return "+".join(map(value_in_short, value)) or "none"
    return "none" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def _signed(text: str) -> str:
    return text.removeprefix("-") if not text.strip("-0.,") else text


OUTCOMES: dict[str, tuple[str, Format]] = {
    "infections_on_campus": ("Students infected on campus", amount),
    "infections_in_all": ("Students infected in all", amount),
    "infections_averted": ("Infections averted by testing", amount),
    "days_missed_per_student": ("Days missed per student", amount),
    "worst_risk": ("Worst school's risk", percent),
    "worst_risk_without_small_schools": ("The same, without schools of under two classes", percent),
    "risk_gap": ("Risk gap", amount),
    "gini": ("Gini coefficient", amount),
    "tests_used": ("Tests used in the term", amount),
}
STRATEGY_NAMES = {"plan": "This plan", "pro_rata": "Pro rata", "no_testing": "No testing"}
_WITH_TOTAL = {"plan": "This plan", "pro_rata": "Pro rata", "total": "Objective total", "no_testing": "No testing"}


def strategies_in(check: Mapping[str, Any]) -> dict[str, str]:
    """Of the check in a plan's summary."""
    return {key: name for key, name in _WITH_TOTAL.items() if key in check}


def estimate_of(stored: Mapping[str, float]) -> Estimate:
    return Estimate._make(stored[part] for part in Estimate._fields)


def check_table(check: Mapping[str, Any]) -> tuple[list[str], list[list[str]]]:
    """The strategies' names, and a labelled row for each outcome."""
    names = strategies_in(check)
    return list(names.values()), [
        [label, *(with_interval(estimate_of(check[strategy][outcome]), show) for strategy in names)]
        for outcome, (label, show) in OUTCOMES.items()
        if outcome in check["plan"]
    ]


def trade_off(response: Mapping[str, Any]) -> str:
    """A row of `responses.csv` against the chosen response."""
    if not response["settings"] or response["beats_chosen"]:
        return "Beats it" * response["beats_chosen"]
    clear = [
        f"{'fewer' if response[f'{outcome}_change'] < 0 else 'more'} {things}"
        for outcome, things in (("days_missed_per_student", "days missed"), ("infections_on_campus", "infections"))
        if response[f"{outcome}_change_low"] > 0 or response[f"{outcome}_change_high"] < 0
    ]
    if len(clear) == 1 and clear[0].startswith("fewer"):
        clear.append("perhaps more " + ("days missed" if "infections" in clear[0] else "infections"))
    return (", ".join(clear) or "within noise").capitalize()


def as_flags(settings: str) -> str:
    """Those of a response, to paste. In the table they have no dashes, which a spreadsheet would take for a formula."""
    return " ".join(f"--set {setting}" for setting in settings.split("; "))
