"""Demands that cannot all be met, named in the user's terms."""

import numpy as np

from optimization.errors import AllocationError
from optimization.model.instance import Instance, Purse
from optimization.solve.bisection import Ladders


def check_for_conflicts(instance: Instance) -> None:
    """All that plain arithmetic can find. The solver finds the rest."""
    cap = instance.limits.max_risk
    for purse in instance.purses:
        ladders = Ladders(instance, purse.measure)
        _require_affordable(purse, float(ladders.cost(ladders.highest)[list(purse.schools)].sum()), "the floors need")
        if cap is not None:
            costs = ladders.cost(cap * (1 + 1e-9))
            for index in np.flatnonzero(np.isinf(costs))[:1]:
                raise AllocationError(
                    f"The cap on risk is {cap:g}, but {instance.schools[index].name} cannot get below "
                    f"{ladders.lowest[index]:.4g} even with all the tests it may have."
                )
            _require_affordable(
                purse, float(costs[list(purse.schools)].sum()), f"a risk of {cap:g} in every school needs"
            )


def _require_affordable(purse: Purse, needed: float, demand: str) -> None:
    if needed > purse.amount * (1 + 1e-13) + 1e-12:
        where, whose = ("", "the") if purse.group is None else (f"in the group {purse.group}, ", "its")
        budget = purse.figure(purse.amount)
        raise AllocationError(
            f"No plan is possible: {where}{demand} {purse.worded(needed)}; {whose} budget is {budget}."
        )
