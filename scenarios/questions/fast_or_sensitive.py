"""Is a fast, weak test better than a slow, good one?

Everyone is tested each Monday at 08:00, with no false positives. A positive sends the household home.
"""

import numpy as np

from scenarios import ask, load_scenario

HOURS, SENSITIVITIES, FAST = [0, 8, 24, 32, 48, 56], [0.5, 0.65, 0.8, 1], 0.5


def main() -> None:
    """Find the lag at which a perfect test is only as good as the fast one."""
    base = load_scenario("pasco-school", {"quarantine.scope": "household", "screening.share_weekly": 1})
    scenarios = {}
    for chance in SENSITIVITIES:
        test = {"sensitivity_with_symptoms": chance, "sensitivity_without_symptoms": chance, "specificity": 1}
        for hours in HOURS:
            changes = {"tests.own": test, "screening": {"test": "own", "result_lag_hours": hours}}
            scenarios[f"{chance:.0%} after {hours} h"] = base.changed(changes)
    with ask(__doc__, replicates=150) as question:
        result = question.compare(scenarios)
        shape = len(SENSITIVITIES), len(HOURS), -1
        infected = np.array([runs["students_infected_on_campus"] for runs in result.runs.values()]).reshape(shape)
        means, fast = infected.mean(axis=2), SENSITIVITIES.index(FAST)

        # Where the perfect test's row crosses the fast test's value, in each resample of the terms.
        terms = np.random.default_rng(question.seed).integers(question.replicates, size=(1000, question.replicates))
        resampled = [means, *(infected[:, :, chosen].mean(axis=2) for chosen in terms)]
        even, *others = (np.interp(grid[fast, 0], np.maximum.accumulate(grid[-1]), HOURS) for grid in resampled)
        low, high = np.quantile(others, [0.025, 0.975])

        axes = question.axes(xlabel="Hours until the result", ylabel="Sensitivity", xticks=HOURS, yticks=SENSITIVITIES)
        axes.yaxis.set_major_formatter("{x:.0%}")
        filled = axes.contourf(HOURS, SENSITIVITIES, means, levels=12, cmap="YlOrBr")
        axes.figure.colorbar(filled, label="Students infected on campus in a term")
        line = axes.contour(HOURS, SENSITIVITIES, means, levels=[means[fast, 0]], colors="black")
        axes.legend(line.legend_elements()[0], [f"As good as {FAST:.0%} at once"], loc="lower right", frameon=True)
        answer = (
            f"A test that finds {FAST:.0%} of cases at once leaves {means[fast, 0]:.1f} students infected. A perfect "
            f"test is better only if its results come within {even:.0f} hours (95% interval: {low:.0f} to {high:.0f})."
        )
        question.answer(answer, result.intervals(against=f"{FAST:.0%} after 0 h"), axes)


if __name__ == "__main__":
    main()
