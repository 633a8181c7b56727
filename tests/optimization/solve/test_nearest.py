"""The plan nearest to an earlier one, against every plan in whole tests."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from optimization import AllocationError, Limits, Problem

SIZES, BUDGET, SHARES = np.array([20, 30, 40]), 40, np.linspace(0, 1, 6)


def district(seed):
    generator = np.random.default_rng(seed)
    risks = generator.uniform(0.1, 0.3, (3, 1)) * np.exp(-generator.uniform(0.5, 2, (3, 1)) * SHARES)
    schools = {"school": np.repeat(list("ABC"), 6), "students": np.repeat(SIZES, 6), "share_weekly": np.tile(SHARES, 3)}
    return risks, pd.DataFrame(schools).assign(risk=risks.ravel(), mean=risks.ravel())


def risks_at(risks, tests):
    return np.array(
        [np.interp(count / size, SHARES, curve) for count, size, curve in zip(tests, SIZES, risks, strict=True)]
    )


@pytest.mark.parametrize("kit_size", [None, 5])
@pytest.mark.parametrize("objective", ["minimax", "total"])
@pytest.mark.parametrize("seed", range(3))
def test_no_plan_within_the_tolerance_moves_fewer_tests(seed, objective, kit_size):
    risks, curves = district(seed)
    problem, before, tolerance = Problem(curves, BUDGET, objective, limits=Limits(kit_size=kit_size)), [20, 20, 0], 0.04
    best = problem.solve().table["risk_continuous"].to_numpy()

    def excess(tests):
        if objective == "total":
            return SIZES @ (risks_at(risks, tests) - best) / (SIZES @ (risks[:, 0] - best))
        return (risks_at(risks, tests) - best).max() / (risks[:, 0].max() - best.max())

    def moved(tests):
        return np.maximum(np.subtract(before, tests), 0).sum()

    plans = (it for it in product(*(range(0, size + 1, kit_size or 1) for size in SIZES)) if sum(it) == BUDGET)
    fewest = min(moved(it) for it in plans if excess(it) <= tolerance + 1e-6)
    table = problem.solve_near(dict(zip("ABC", before, strict=True)), tolerance).table
    assert table["tests_per_week"].sum() == BUDGET
    assert excess(table["share_weekly"] * SIZES) <= tolerance + 1e-5
    # Shares are rounded to whole tests afterwards, unless they come in kits.
    assert abs(moved(table["tests_per_week"]) - fewest) <= (0 if kit_size else 1)
    assert fewest > 0


def test_new_tests_go_where_they_do_most_and_none_is_taken_without_need():
    _, curves = district(0)
    problem = Problem(curves, BUDGET, "total")
    best = problem.solve().table["tests_per_week"]
    assert problem.solve_near(dict.fromkeys("ABC", 0), 1).table["tests_per_week"].equals(best)
    assert problem.solve_near({"A": 3, "B": 30, "C": 7}, 1).table["tests_per_week"].tolist() == [3, 30, 7]
    with pytest.raises(AllocationError, match="needs tests, 0 or more, for C"):
        problem.solve_near({"A": 3, "B": 30}, 0.1)
