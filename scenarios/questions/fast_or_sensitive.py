"""Is a fast, weak test better than a slow, good one?

Everyone is tested each Monday at 08:00, with no false positives. A positive sends the household home.
"""

import numpy as np

from scenarios import ask, load_scenario

HOURS, SENSITIVITIES = [0, 8, 24, 32, 48, 56], [0.5, 0.65, 0.8, 1]
TESTS = {
    f"{chance:.0%}": {"sensitivity_with_symptoms": chance, "sensitivity_without_symptoms": chance, "specificity": 1}
    for chance in SENSITIVITIES
}


def main() -> None:
    """Find the lag at which a perfect test is only as good as the fast one."""
    screening = {"screening.share_weekly": 1, "screening.test": "own", "tests.own": TESTS["100%"]}
    base = load_scenario("pasco-school", {"quarantine.scope": "household", **screening})
    with ask(__doc__, replicates=150) as question:
        result = question.sweep(base, {"screening.result_lag_hours": HOURS, "tests.own": TESTS})
        infected = result.runs["students_infected_on_campus"].to_numpy().reshape(len(HOURS), len(TESTS), -1)

        # Where the perfect test's line crosses the fast test's value, in each resample of the terms.
        terms = np.random.default_rng(question.seed).integers(question.replicates, size=(1000, question.replicates))
        resampled = [infected.mean(axis=2), *(infected[:, :, chosen].mean(axis=2) for chosen in terms)]
        even, *others = (np.interp(grid[0, 0], np.maximum.accumulate(grid[:, -1]), HOURS) for grid in resampled)
        low, high = np.quantile(others, [0.025, 0.975])
        answer = (
            f"A test that finds 50% of cases at once leaves {infected[0, 0].mean():.1f} students infected. A perfect "
            f"test is better only if its results come within {even:.0f} hours (95% interval: {low:.0f} to {high:.0f})."
        )
        axes = result.plot("students_infected_on_campus").axes[0]
        axes.set(xlabel="Hours until the result", ylabel="Sensitivity")
        question.answer(answer, result.intervals(), axes)


if __name__ == "__main__":
    main()
