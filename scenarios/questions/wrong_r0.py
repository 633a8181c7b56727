"""What does a wrong R0 cost, and what does a robust plan save?

Austin's 11 high schools, with a test for each student every 28 days. Their R0s may be as estimated, all the same, or
in the reverse order. Plans are made on half of the simulated terms, and judged on the other half.
"""

import numpy as np
import pandas as pd

from optimization import Problem, fit_curves
from scenarios import ask, plan, read_schools

BUDGET, RESAMPLES = "28d", 40


def main() -> None:
    """Judge each plan under each truth, on the terms that were held out."""
    schools = read_schools("austin")
    r0 = schools["r0"]
    reverse = r0.sort_values(ascending=False).to_numpy()[r0.rank(method="first").astype(int) - 1]
    truths = {"as estimated": r0, "all the same": r0.mean(), "reversed": reverse}
    with ask(__doc__, replicates=100) as question:
        options = {"replicates": question.replicates, "seed": question.seed, "jobs": question.jobs, "responses": False}
        samples = pd.concat(
            plan(schools.assign(r0=truth), BUDGET, curves="grid", **options).samples().assign(scenario=name)  # type: ignore[arg-type]
            for name, truth in truths.items()
        )
        curves, held_out = fit_curves(samples[samples["replicate"] % 2 == 0]), samples[samples["replicate"] % 2 == 1]
        plans = {f"for {name}": Problem(curves[curves["scenario"] == name], BUDGET).solve() for name in truths}
        plans["robust: worst case"] = Problem(curves, BUDGET).solve()
        plans["robust: expected"] = Problem(curves, BUDGET, over_scenarios="expected").solve()

        def worst_risks(runs: pd.DataFrame) -> pd.DataFrame:
            by_truth = fit_curves(runs).groupby("scenario", sort=False)
            judges = {name: Problem(fitted, BUDGET) for name, fitted in by_truth}
            return 100 * pd.DataFrame(
                {name: {k: judges[name].evaluate(allocation) for k, allocation in plans.items()} for name in truths}
            )

        def saving(risks: pd.DataFrame) -> float:
            return float(risks.loc["for as estimated"].max() - risks.loc["robust: worst case"].max())

        table, by_run = worst_risks(held_out).rename_axis("plan"), held_out.set_index("replicate")
        numbers, generator = by_run.index.unique(), np.random.default_rng(question.seed)
        resamples = (by_run.loc[generator.choice(numbers, len(numbers))] for _ in range(RESAMPLES))
        margin = 2 * np.std([saving(worst_risks(resample.reset_index(drop=True))) for resample in resamples], ddof=1)

        axes = question.axes(xlabel="The true R0s", ylabel="Worst school's risk (%)")
        table.T.plot.bar(ax=axes, rot=0, width=0.8).legend(title="The plan", loc="center left", bbox_to_anchor=(1, 0.5))
        right, wrong, saved = table["as estimated"], table["reversed"], saving(table)
        question.answer(
            f"If the R0s are reversed, the plan for the estimates leaves a worst risk of {wrong.iloc[0]:.1f}%, against "
            f"{wrong['for reversed']:.1f}% had that been known.\n"
            f"In its worst case the robust plan is {saved:.1f} points lower than the plan for the estimates (95% "
            f"interval: {saved - margin:.1f} to {saved + margin:.1f}). If the estimates are right, it gives "
            f"{right['robust: worst case']:.1f}% for their {right.iloc[0]:.1f}%.",
            table,
            axes,
        )


if __name__ == "__main__":
    main()
