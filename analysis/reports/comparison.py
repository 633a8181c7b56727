"""The report on policies side by side."""

from collections.abc import Mapping

import pandas as pd

from analysis import wording
from analysis.comparison import HEADLINES
from analysis.figures.plan import distributions
from analysis.figures.style import as_svg
from analysis.metrics import mean_with_interval, paired_difference
from analysis.reports.assumptions import assumptions
from analysis.reports.pages import render
from analysis.reports.plan import change_in_words
from des import Scenario

_DRAWN = ("students_infected_on_campus", "days_missed_per_student")


def comparison_report(runs: Mapping[str, pd.DataFrame], scenarios: Mapping[str, Scenario], seed: int) -> str:
    first, *others = runs
    changes = {
        name: [
            {
                "label": HEADLINES[outcome],
                "value": wording.amount(runs[name][outcome].mean()),
                "first": wording.amount(runs[first][outcome].mean()),
                **change_in_words(
                    paired_difference(runs[name][outcome], runs[first][outcome]), wording.amount, "", first
                ),
            }
            for outcome in (*_DRAWN, "tests_used")
        ]
        for name in others
    }
    figures = [
        {
            "title": HEADLINES[outcome],
            "figure": as_svg(
                distributions(
                    {name: own[outcome].to_numpy() for name, own in runs.items()}, f"{HEADLINES[outcome]} in one term"
                )
            ),
            "alternative": "; ".join(
                f"{name}: {' to '.join(wording.amount(end) for end in own[outcome].quantile([0.025, 0.975]))}"
                for name, own in runs.items()
            ),
        }
        for outcome in _DRAWN
    ]
    return render(
        "comparison.html",
        first=first,
        replicates=len(runs[first]),
        seed=seed,
        sizes_differ=len({scenario.school.students for scenario in scenarios.values()}) > 1,
        changes=changes,
        headlines=HEADLINES.values(),
        rows={
            name: [wording.with_interval(mean_with_interval(own[o])) for o in HEADLINES] for name, own in runs.items()
        },
        figures=figures,
        assumptions={name: assumptions(scenario) for name, scenario in scenarios.items()},
    )
