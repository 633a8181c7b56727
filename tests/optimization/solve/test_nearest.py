"""The plan nearest to an earlier one, against every plan in whole tests."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from optimization import AllocationError, Limits, Method, Problem, random_curves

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


@pytest.mark.parametrize("seed", range(12))
def test_without_a_model_minimax_gives_the_lps_plan(seed):
    generator, curves = np.random.default_rng(seed), random_curves(9, seed=seed, knots=6, scenarios=1 + seed % 2)
    sizes = curves.groupby("school")["students"].first()
    weights, prices = (
        curves["school"].map(dict(zip(sizes.index, generator.uniform(1, 2, 9), strict=True))) for _ in "ab"
    )
    curves = curves.assign(weight=weights, cost_per_week=curves["cost_per_week"] * prices)
    before, tolerance = (sizes * generator.uniform(0, 0.8, 9)).round().to_dict(), [0, 0.03, 0.2, 1][seed % 4]
    budget, limits = ["35%", f"{5 * sizes.sum()}usd", "50%"][seed % 3], Limits(floor="5%", ceiling="90%")
    if seed > 7:
        limits = Limits(max_risk=1.02 * Problem(curves, budget).solve().objective_value)
    direct, by_lp = (
        Problem(curves, budget, limits=limits, method=Method(formulation=name)).solve_near(before, tolerance)
        for name in ("bisection", "auto")
    )
    assert (direct.formulation, by_lp.formulation) == ("bisection", "lp")
    assert direct.table["share_weekly"].tolist() == pytest.approx(by_lp.table["share_weekly"].tolist(), abs=1e-4)


def test_curves_that_are_not_convex_need_the_model():
    curves = random_curves(3, convex=False)
    problem = Problem(curves, "30%", method=Method(formulation="bisection"))
    assert problem.solve_near(dict.fromkeys(curves["school"], 100), 0.1).formulation == "milp"
