"""The plan to compare with: the same share everywhere, whatever the limits."""

import numpy as np

from optimization.curves.table import COST, Curve
from optimization.model.instance import Choices, Instance
from optimization.model.options import TESTS, Choice, bounds_in_tests


def pro_rata(instance: Instance) -> Choices:
    """Give every school the same share, of the programme that then does best within the budget.

    What lies beyond the end of a curve goes to the others. A school that lacks the programme takes its cheapest, and
    so do all if the budget cannot start any one programme everywhere.
    """
    budget, schools = instance.budget, instance.schools

    def fixed_cost(curve: Curve) -> float:
        return float(curve.measures[COST][0, 0]) if budget.measure == COST else 0.0

    cheapest = [min(school.curves, key=fixed_cost) for school in schools]
    offers = [
        [next((c for c in s.curves if c.programme == name), other) for s, other in zip(schools, cheapest, strict=True)]
        for name in sorted({curve.programme for school in schools for curve in school.curves})
    ]
    affordable = [curves for curves in offers if sum(map(fixed_cost, curves)) <= budget.amount * (1 + 1e-13)]
    plans = []
    for curves in affordable or [cheapest]:
        share = _common_share(instance, curves)
        plans.append([Choice(curve, min(share, float(curve.shares[-1]))) for curve in curves])
    return min(plans, key=instance.objective_value) if len(plans) > 1 else plans[0]


def _common_share(instance: Instance, curves: list[Curve]) -> float:
    if instance.budget.measure == TESTS:
        ends, even = np.array([curve.shares[-1] for curve in curves]), instance.budget.amount / instance.students.sum()
        if even <= ends.min():
            return float(even)
        shares = np.unique([0, *ends])
        costs = np.array([instance.students @ np.minimum(share, ends) for share in shares])
    else:
        shares = np.unique(np.concatenate([curve.shares for curve in curves]))
        costs = np.sum([curve.at(COST, shares)[0] for curve in curves], axis=0)
    return float(np.interp(instance.budget.amount, costs, shares))


def limits_broken(instance: Instance, plan: Choices) -> list[str]:
    """Name the limits that a plan does not keep to."""
    limits, tests = instance.limits, instance.students * [choice.share for choice in plan]
    floors, ceilings = np.array([bounds_in_tests(school, limits) for school in instance.schools]).T
    counts = {"floor": int((tests < floors - 1 + 1e-9).sum()), "ceiling": int((tests > ceilings + 1 - 1e-9).sum())}
    broken = [f"the {name} of {count:,} school{'s' * (count > 1)}" for name, count in counts.items() if count]
    for budget in instance.budgets[1:]:
        spent = sum(tests[school] if budget.measure == TESTS else plan[school].spend(COST) for school in budget.schools)
        if spent > budget.amount * (1 + 1e-9):
            broken.append(f"the budget of the group {budget.group}, with {budget.worded(spent)}")
    for name, excess in instance.over_the_caps(plan).items():
        broken.append(
            f"the cap on {name.removeprefix('max_').replace('_', ' ')}, with {getattr(limits, name) + excess:.3g}"
        )
    return broken + ["whole kits"] * bool(limits.kit_size) + ["the cadences"] * bool(limits.cadence_weeks)
