"""The method of Pasco et al. 2023, as a cross-check: derivative-free search, which proves nothing by itself."""

import numpy as np
import scipy

from optimization.curves.risk import Floats
from optimization.errors import AllocationError, SolverError
from optimization.model.instance import Instance
from optimization.model.options import TESTS, Choice
from optimization.solve.bisection import minimax_by_bisection
from optimization.solve.solution import Solution, repair_plan

MOST_SCHOOLS = 30
_AT_THE_TOP = 1e-4


def by_cobyla(instance: Instance) -> Solution:
    """Solve by COBYLA. Schools that reach weekly testing are fixed there, and the others searched again."""
    plain = instance.can_bisect and instance.budget.measure == TESTS and not instance.has_choices
    if not plain or instance.outcome != "infections" or len(instance.schools) > MOST_SCHOOLS:
        raise AllocationError(
            f"The formulation cobyla solves minimax of infections for up to {MOST_SCHOOLS} schools, with a budget in "
            "tests and no limits but floors, ceilings and weights."
        )
    options = [offered[0] for offered in instance.options]
    least, most = (np.array([option.shares[end] for option in options]) for end in (0, -1))
    students, budget = instance.students, instance.budget.amount
    shares, free = least.copy(), most > least
    while free.any():
        shares = _search(instance, shares, free, least, most)
        at_the_top = free & (shares > most - _AT_THE_TOP)
        if not at_the_top.any() or students @ np.where(at_the_top | ~free, most, least) > budget:
            break
        shares[at_the_top], free = most[at_the_top], free & ~at_the_top
    # COBYLA meets its constraints only roughly.
    shares = np.clip(shares, least, most)
    if (spent := students @ shares) > budget:
        shares = least + (shares - least) * (budget - students @ least) / (spent - students @ least)
    plan = repair_plan(
        instance, [Choice(option, float(share)) for option, share in zip(options, shares, strict=True)], trim=True
    )
    found, optimum = instance.objective_value(plan), instance.objective_value(minimax_by_bisection(instance).plan)
    gap = max(found - optimum, 0) / found if found else 0.0
    return Solution(plan, "cobyla", "scipy", "local search", gap, "repeated search", certified=True)


def _search(instance: Instance, shares: Floats, free: np.ndarray, least: Floats, most: Floats) -> Floats:
    students, chosen = instance.students, np.flatnonzero(free)
    spare = instance.budget.amount - students[~free] @ shares[~free]

    def risks(free_shares: Floats) -> Floats:
        pairs = zip(chosen, free_shares, strict=True)
        return np.array([instance.weights[s] * instance.options[s][0].at("risk", share).max() for s, share in pairs])

    room = most[free] - least[free]
    start = least[free] + room * np.clip((spare - students[free] @ least[free]) / (students[free] @ room), 0, 1)
    scale = risks(least[free]).max() or 1.0
    result = scipy.optimize.minimize(
        lambda x: x[-1],
        np.append(start, risks(start).max() / scale),
        method="COBYLA",
        bounds=[*zip(least[free], most[free], strict=True), (0, 1)],
        constraints=[
            {"type": "ineq", "fun": lambda x: x[-1] - risks(x[:-1]) / scale},
            {"type": "ineq", "fun": lambda x: (spare - students[free] @ x[:-1]) / students.sum()},
        ],
        options={"rhobeg": 0.1, "tol": 1e-6, "maxiter": 5000},
    )
    if not result.success:
        raise SolverError(f"COBYLA did not converge, so there is no plan: {result.message}")
    shares = shares.copy()
    shares[free] = result.x[:-1]
    return shares
