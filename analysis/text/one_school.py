"""One school's runs, comparisons and fits in words."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from analysis.metrics.comparison import headlines
from analysis.metrics.input_uncertainty import drawn_columns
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


ON_INPUTS = (
    "The range over the draws is where the average term lies for 90% of the drawn settings. It comes from not knowing "
    "those settings, so more runs would hardly narrow it."
)


def runs_in_short(runs: pd.DataFrame, scenario: Scenario, outcomes: Mapping[str, Mapping[str, Any]]) -> list[Part]:
    """Tabulate the main outcomes of one scenario's runs. `outcomes` are those of their summary."""
    rows, are_drawn = [], bool(drawn_columns(runs))
    for name, label in headlines([runs], [scenario]).items():
        spread = " to ".join(map(amount, runs[name].quantile([0.025, 0.975]))) if len(runs) > 1 else ""
        over_inputs = [_span(*outcomes[name]["range_over_inputs"])] if are_drawn else []
        rows.append((label, with_interval(mean_with_interval(runs[name])), *over_inputs, spread))
    title = f"{runs['students'].iloc[0]:,} students, replicates: {len(runs):,}"
    headings = [title, "Average (95% interval)", *["Over the draws"] * are_drawn, "95% of terms"]
    return [Table(headings, rows), *[ON_INPUTS] * are_drawn]


def inputs_table(comparison: pd.DataFrame, outcome: str, label: str) -> Table:
    """Tabulate what the drawn settings leave open in a comparison's main `outcome`."""
    rows = [
        (
            row["scenario"],
            _span(row[f"{outcome}_inputs_low"], row[f"{outcome}_inputs_high"]),
            _span(row[f"{outcome}_difference_inputs_low"], row[f"{outcome}_difference_inputs_high"]) if place else "",
            _chance(row["chance_best"]),
        )
        for place, row in enumerate(comparison.to_dict("records"))
    ]
    table = Table(["Over the draws", label, "Change from\nthe first", "Chance of\nthe fewest"], rows)
    return table if len(rows) > 1 else Table(table.headings[:2], [row[:2] for row in rows])


def _span(low: float, high: float) -> str:
    return f"{amount(low)} to {amount(high)}" if np.isfinite(low) else ""


def _chance(share: float) -> str:
    """A few hundred draws cannot show certainty."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def comparison_in_short(
    runs: Mapping[str, pd.DataFrame],
    scenarios: Iterable[Scenario],
    summary: Mapping[str, Any],
    comparison: pd.DataFrame,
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
    parts: list[Part] = [Table(headings, rows)]
    if "precision" in summary:
        parts.append(
            f"After {summary['replicates']:,} terms of each, every change is known to within "
            f"{summary['precision_reached']:.3g} infections; {summary['precision']:g} was asked for."
        )
    if "chance_best" in comparison:
        parts += [inputs_table(comparison, outcome, _SHORT_HEADINGS[outcome]), ON_INPUTS]
    return parts + [on_rates] * bool(summary["calibration"])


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
    lines = [f"{key} was fitted: 90% interval {fit['low']:g} to {fit['high']:g}." for key, fit in fits]
    return [*lines, "Runs take the posterior from draws, at the end. To fix a setting instead, delete its line there."]
