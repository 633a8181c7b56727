"""One school's runs, comparisons and fits in words."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from analysis.metrics.comparison import headlines
from analysis.metrics.measures import Estimate, mean_with_interval, paired_difference
from analysis.text.numbers import amount, sizes_of, with_interval
from des import Scenario
from des.formatting import Part, Table, counted

_SHORT_HEADINGS = {
    "students_infected_on_campus": "Infected\non campus",
    "students_infected": "Infected\nin all",
    "unprotected_students_infected_on_campus": "Unprotected,\non campus",
    "unprotected_students_infected": "Unprotected,\nin all",
    "protected_students_infected": "Protected,\nin all",
    "days_missed_per_student": "Days\nmissed",
    "all_tests": "Tests\nin all",
    "all_assays": "Assays\nin all",
}


def runs_in_short(runs: pd.DataFrame, scenario: Scenario) -> list[Part]:
    """Tabulate the main outcomes of one scenario's runs."""
    rows = []
    for name, label in headlines([runs], [scenario]).items():
        spread = " to ".join(map(amount, runs[name].quantile([0.025, 0.975]))) if len(runs) > 1 else ""
        rows.append((label, with_interval(mean_with_interval(runs[name])), spread))
    title = f"{runs['students'].iloc[0]:,} students, replicates: {len(runs):,}"
    return [Table([title, "Average (95% interval)", "95% of terms"], rows)]


def comparison_in_short(
    runs: Mapping[str, pd.DataFrame], scenarios: Iterable[Scenario], summary: Mapping[str, Any]
) -> list[Part]:
    """Tabulate each scenario's main outcomes, and its change from the first."""
    first = next(iter(runs.values()))
    outcome, *others = (name for name in headlines(runs.values(), scenarios) if name in _SHORT_HEADINGS)
    rows = []
    for name, table in runs.items():
        change = "" if table is first else with_interval(paired_difference(table[outcome], first[outcome]))
        rows.append((name, amount(table[outcome].mean()), change, *(amount(table[other].mean()) for other in others)))
    change = "Change from the first\n(95% interval)"
    headings = ["Scenario", _SHORT_HEADINGS[outcome], change, *map(_SHORT_HEADINGS.__getitem__, others)]
    rates = (f"{name} {about['rate_per_contact_hour']:.3g}" for name, about in summary["scenarios"].items())
    on_rates = f"Rate of infection between two people, an hour: {', '.join(rates)}."
    return [Table(headings, rows), *[on_rates] * bool(summary["calibration"])]


def change_in_words(change: Estimate, other: str) -> dict[str, str]:
    """Judge a change from the scenario `other` in an outcome of which less is better."""
    if not np.isfinite(change.low):
        return {"tone": "level", "verdict": "One simulated term cannot show a difference.", "detail": ""}
    if change.low == change.high == 0:
        return {"tone": "level", "verdict": f"The same as {other}.", "detail": ""}
    if not change.is_clear_of_zero:
        detail = f"It may be up to {amount(-change.low)} lower, or {amount(change.high)} higher."
        return {"tone": "level", "verdict": f"The difference from {other} is within noise.", "detail": detail}
    return {
        "tone": "better" if change.estimate < 0 else "worse",
        "verdict": f"{amount(abs(change.estimate))} {'lower' if change.estimate < 0 else 'higher'} than {other}.",
        "detail": f"95% interval: {sizes_of(change)}.",
    }


def fewer_or_more(change: Estimate) -> str:
    """Write a change in a count, such as `4.97 fewer (95% interval: 4.48 to 5.46)`."""
    if not change.is_clear_of_zero:
        return f"about as many (95% interval for the change: {amount(change.low)} to {amount(change.high)})"
    direction = "fewer" if change.estimate < 0 else "more"
    return f"{amount(abs(change.estimate))} {direction} (95% interval: {sizes_of(change)})"


def calibration_in_short(summary: Mapping[str, Any]) -> list[Part]:
    """Tabulate each fitted setting, and say how the forecast of the held-out cases did."""
    rows = [
        (key, f"{fit['median']:g}", f"{fit['low']:g} to {fit['high']:g}", "{:g} to {:g}".format(*fit["range"]))
        for key, fit in summary["estimates"].items()
    ]
    parts: list[Part] = [Table(["Setting", "Median", "90% interval", "Range tried"], rows)]
    if check := summary["held_out"]:
        periods = counted(check["periods"], "day" if summary["days_in_a_period"] == 1 else "week")
        parts.append(
            "Check: from the earlier cases alone, the forecast for the last {} was {median:,.0f} cases (90% "
            "interval: {low:,.0f} to {high:,.0f}). There were {:,}.".format(
                periods, check["cases"], **check["forecast"]
            )
        )
    return parts


def fitted_settings(summary: Mapping[str, Any]) -> list[str]:
    """Say which settings of `fitted.toml` were fitted, and how closely."""
    fits = summary["estimates"].items()
    return [f"{key} was fitted: 90% interval {fit['low']:g} to {fit['high']:g}." for key, fit in fits]
