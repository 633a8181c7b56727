"""The report on policies side by side."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from analysis import wording
from analysis.figures.plan import distributions
from analysis.figures.style import as_svg
from analysis.metrics.comparison import headlines
from analysis.metrics.measures import Estimate, mean_with_interval, paired_difference
from analysis.reports.pages import render
from des import Scenario
from des.preview import assumptions_in_words


def comparison_report(
    runs: Mapping[str, pd.DataFrame], scenarios: Mapping[str, Scenario], seed: int, on_rates: Sequence[str]
) -> str:
    (first, *others), labels = runs, headlines(runs.values(), scenarios.values())
    drawn = next(iter(labels)), "days_missed_per_student"
    changes = {
        name: [
            {
                "label": labels[outcome],
                "value": wording.amount(runs[name][outcome].mean()),
                "first": wording.amount(runs[first][outcome].mean()),
                **change_in_words(
                    paired_difference(runs[name][outcome], runs[first][outcome]), wording.amount, "", first
                ),
            }
            for outcome in (*drawn, "all_tests")
        ]
        for name in others
    }
    figures = [
        {
            "title": labels[outcome],
            "figure": as_svg(
                distributions(
                    {name: own[outcome].to_numpy() for name, own in runs.items()}, f"{labels[outcome]} in one term"
                )
            ),
            "alternative": "; ".join(
                f"{name}: {' to '.join(wording.amount(end) for end in own[outcome].quantile([0.025, 0.975]))}"
                for name, own in runs.items()
            ),
        }
        for outcome in drawn
    ]
    return render(
        "comparison.html",
        first=first,
        replicates=len(runs[first]),
        seed=seed,
        sizes_differ=len({scenario.school.students for scenario in scenarios.values()}) > 1,
        on_rates=on_rates,
        changes=changes,
        headings=["Scenario", *labels.values()],
        rows=[
            [name, *(wording.with_interval(mean_with_interval(own[o])) for o in labels)] for name, own in runs.items()
        ],
        figures=figures,
        assumptions={name: assumptions_in_words(scenario) for name, scenario in scenarios.items()},
    )


def change_in_words(change: Estimate, show: wording.Format, unit: str, other: str) -> dict[str, str]:
    """For an outcome of which less is better."""
    if not np.isfinite(change.low):
        return {"tone": "level", "verdict": "One simulated term cannot show a difference.", "detail": ""}
    if change.low == change.high == 0:
        return {"tone": "level", "verdict": f"The same as {other}.", "detail": ""}
    if not change.is_clear_of_zero:
        detail = f"It may be up to {show(-change.low)}{unit} lower, or {show(change.high)} higher."
        return {"tone": "level", "verdict": f"The difference from {other} is within noise.", "detail": detail}
    least, most = sorted(map(abs, change[1:]))
    return {
        "tone": "better" if change.estimate < 0 else "worse",
        "verdict": f"{show(abs(change.estimate))}{unit} {'lower' if change.estimate < 0 else 'higher'} than {other}.",
        "detail": f"95% interval: {show(least)} to {show(most)}.",
    }
