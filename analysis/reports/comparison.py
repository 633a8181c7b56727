"""The report on policies side by side."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from analysis.figures.plan import distributions
from analysis.figures.style import as_svg
from analysis.metrics.comparison import currency_of, headlines
from analysis.metrics.measures import mean_with_interval, paired_difference
from analysis.reports.pages import render
from analysis.text.numbers import amount, with_interval
from analysis.text.one_school import ON_INPUTS, change_in_words, inputs_table
from des import Scenario
from des.description import assumptions_in_words


def comparison_report(
    runs: Mapping[str, pd.DataFrame],
    scenarios: Mapping[str, Scenario],
    table: pd.DataFrame,
    seed: int,
    on_rates: Sequence[str],
) -> str:
    """Write the page that sets each scenario against the first."""
    (first, *others), labels = runs, headlines(runs.values(), scenarios.values())
    drawn = next(iter(labels)), "days_missed_per_student"

    def change(name: str, outcome: str) -> dict[str, Any]:
        values, baseline = runs[name][outcome], runs[first][outcome]
        words = change_in_words(paired_difference(values, baseline), first)
        return {"label": labels[outcome], "value": amount(values.mean()), "first": amount(baseline.mean()), **words}

    return render(
        "comparison.html",
        first=first,
        replicates=len(runs[first]),
        seed=seed,
        sizes_differ=len({scenario.school.students for scenario in scenarios.values()}) > 1,
        on_rates=on_rates,
        currencies={name: currency_of(scenario) for name, scenario in scenarios.items()},
        changes={name: [change(name, outcome) for outcome in (*drawn, "all_tests")] for name in others},
        headings=["Scenario", *labels.values()],
        rows=[[name, *(with_interval(mean_with_interval(runs[name][key])) for key in labels)] for name in runs],
        over_inputs=inputs_table(table, drawn[0], labels[drawn[0]]) if "chance_best" in table else None,
        on_inputs=ON_INPUTS,
        figures=[_figure(runs, outcome, labels[outcome]) for outcome in drawn],
        assumptions={name: assumptions_in_words(scenario) for name, scenario in scenarios.items()},
    )


def _figure(runs: Mapping[str, pd.DataFrame], outcome: str, label: str) -> dict[str, str]:
    figure = distributions({name: table[outcome].to_numpy() for name, table in runs.items()}, f"{label} in one term")
    ranges = (f"{name}: {' to '.join(map(amount, runs[name][outcome].quantile([0.025, 0.975])))}" for name in runs)
    return {"title": label, "figure": as_svg(figure), "alternative": "; ".join(ranges)}
