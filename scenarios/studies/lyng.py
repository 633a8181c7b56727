"""Lyng et al. 2021: screening strategies and their cost."""

import numpy as np

from analysis import Organisation, screening_costs
from analysis.compartments import PAPER_TESTS, Strategies, run_screening
from analysis.figures import cost_frontier, lines
from scenarios.studies.study import Study

# The test, days between rounds and pool size; then published infections and dollars a person-day.
PUBLISHED = {
    "every 3 days, pools of 10": (PAPER_TESTS[0], 3, 10, 3, 3.96),
    "weekly, pools of 5": (PAPER_TESTS[0], 7, 5, 100, 3.36),
    "weekly, pools of 5, 2-day lag": (PAPER_TESTS[1], 7, 5, 880, 2.80),
}
_LISTING = (
    "The paper's code returns most isolated people to the susceptible class, against its prose. We follow the prose."
)


def reproduce(study: Study) -> None:
    """Compare the infections and costs of three strategies with the paper's."""
    unchecked = screening_costs(Organisation(symptom_check_sensitivity=0), every_days=[0])
    study.value("Infections, no checks or tests", 1339, unchecked["infections"][0], relative=0.02)
    for name, (test, every, pool, infections, cost) in PUBLISHED.items():
        ours = screening_costs(tests=[test], every_days=[every], pool_sizes=[pool]).iloc[0]
        study.value(f"Infections, {name}", infections, ours["infections"], relative=0.02, reason=_LISTING)
        note = "Whole periods only, as the paper bills."
        study.value(f"Dollars a person-day, {name}", cost, ours["cost_per_person_day"], relative=0.005, note=note)
    study.figures["frontier"] = cost_frontier(screening_costs(every_days=(0, 1, 2, 3, 7, 14)))
    rows = [(every, t.lag_days, pool, t.sensitivity, t.specificity) for t, every, pool, _, _ in PUBLISHED.values()]
    organisation, strategies = Organisation(), Strategies(*np.array([(0, 0, 1, 0, 1), *rows], dtype=float).T)
    susceptible = run_screening(organisation, strategies).compartments[:, 0].T
    series = {
        name: (np.arange(organisation.days), organisation.population - left)
        for name, left in zip(["symptom checks only", *PUBLISHED], susceptible, strict=True)
    }
    study.figures["infections"] = lines({"": series}, "Day", "Infections so far, of 1,500 people")
