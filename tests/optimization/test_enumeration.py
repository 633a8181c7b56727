"""Every formulation against brute force."""

import math
import shutil
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from optimization import AllocationError, Limits, Method, Problem, allocate
from tests.optimization.districts import best_levelled, curves, districts, falling, least_total, ranked, value_at

budgets = st.integers(0, 100).map(lambda step: step / 2)
SOLVERS = [
    "highs",
    pytest.param("cbc", marks=pytest.mark.skipif(not shutil.which("cbc"), reason="CBC is not installed")),
    pytest.param("glpk", marks=pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")),
]


def assert_within_budget(allocation, budget):
    table = allocation.table
    assert table["tests_per_week"].sum() <= budget
    assert (table["students"] * table["share_weekly"]).sum() <= budget + 1e-9
    assert ((table["students"] * table["share_weekly"] - table["tests_per_week"]).abs() < 1).all()


@pytest.mark.parametrize(
    ("convex", "formulation"), [(True, "auto"), (False, "auto"), (False, "model"), (True, "model")]
)
@given(data=st.data(), budget=budgets)
def test_minimax_is_the_lexicographic_optimum(convex, formulation, data, budget):
    schools = data.draw(districts(convex))
    allocation = allocate(curves(schools), budget, method=Method(formulation=formulation))
    assert ranked(allocation) == pytest.approx(best_levelled(schools, budget), abs=1e-6)
    assert allocation.certified_by_bisection
    assert_within_budget(allocation, budget)


@given(schools=districts(), budget=budgets)
def test_total_is_the_optimum(schools, budget):
    allocation = allocate(curves(schools), budget, "total")
    assert allocation.objective_value == pytest.approx(least_total(schools, budget), abs=1e-9)
    assert allocation.gap < 1e-6
    assert_within_budget(allocation, budget)


@pytest.mark.parametrize("solver", SOLVERS)
@given(schools=districts(most=3), budget=budgets)
def test_each_solver_reaches_the_optimum(solver, schools, budget):
    method = Method(solver=solver, formulation="model")
    worst, total = (allocate(curves(schools), budget, objective, method=method) for objective in ("minimax", "total"))
    assert worst.objective_value == pytest.approx(best_levelled(schools, budget)[0], rel=1e-6, abs=1e-9)
    assert total.objective_value == pytest.approx(least_total(schools, budget), rel=1e-6, abs=1e-9)


@st.composite
def menus(draw):
    """A district with every feature that makes the choice finite, and the list of each school's choices."""
    kit_size, cadences = draw(st.sampled_from([(3, None), (5, None), (None, (1, 2, 4)), (3, (1, 2, 3))]))
    programmes = draw(st.sampled_from([{"": 1}, {"antigen": 1, "pcr": 3}]))
    scenarios = draw(st.sampled_from([[""], ["mild", "severe"]]))
    tables, schools = [], []
    for name in "ABC"[: draw(st.integers(1, 3))]:
        students = draw(st.sampled_from([4, 8, 12]))
        facts = {
            "floor": draw(st.sampled_from([0, 0, 2])),
            "ceiling": draw(st.sampled_from([6, 12, 12])),
            "weight": draw(st.sampled_from([1, 1, 2])),
            "group": "north" if name in "AB" else "south",
        }
        most, box, choices = min(facts["ceiling"], students), kit_size or 1, []
        uses = {0, *(students / weeks for weeks in cadences)} if cadences else {min(box * n, most) for n in range(9)}
        for programme, price in programmes.items():
            risks = [draw(falling()) for _ in scenarios]
            days = draw(st.lists(st.integers(0, 4), min_size=5, max_size=5))
            for scenario, line in zip(scenarios, risks, strict=True):
                table = curves({name: (students, line)}).assign(
                    **facts, days_missed=days, programme=programme, scenario=scenario
                )
                tables.append(table.assign(cost_per_week=price * students * table["share_weekly"]))
            for used in uses:
                if facts["floor"] <= math.ceil(used) and used <= most:
                    tests, share = box * math.ceil(used / box), used / students
                    risk = facts["weight"] * np.array([value_at(line, share) for line in risks])
                    choices.append((tests, tests * price, risk, value_at(days, share), students))
        schools.append(choices)
    limits = Limits(
        kit_size=kit_size,
        cadence_weeks=cadences,
        group_budgets=draw(st.sampled_from([{}, {}, {"north": 9}])),
        max_days_missed=draw(st.sampled_from([None, None, 2])),
    )
    return pd.concat(tables, ignore_index=True), schools, limits


def feasible_plans(schools, limits, budget, in_money):
    for plan in product(*schools):
        tests, money, risks, days, students = (np.array(column) for column in zip(*plan, strict=True))
        if (
            (money if in_money else tests).sum() <= budget
            and tests[:2].sum() <= limits.group_budgets.get("north", np.inf)
            and students @ days / students.sum() <= (limits.max_days_missed or np.inf) + 1e-12
        ):
            yield risks, students


@pytest.mark.parametrize(("objective", "formulation"), [("minimax", "auto"), ("minimax", "model"), ("total", "auto")])
@given(menu=menus(), budget=st.integers(0, 40), in_money=st.booleans(), regret=st.booleans())
def test_limits_combine(objective, formulation, menu, budget, in_money, regret):
    table, schools, limits = menu
    regret = regret and table["scenario"].nunique() > 1
    plans = list(feasible_plans(schools, limits, budget, in_money))

    def solve():
        amount = f"{budget}usd" if in_money else budget
        return Problem(
            table, amount, objective, limits=limits, regret=regret, method=Method(formulation=formulation)
        ).solve()

    if not plans:
        with pytest.raises(AllocationError, match=r"No plan is possible|No cadence"):
            solve()
        return
    values = np.array([risks.max(axis=0) if objective == "minimax" else n @ risks / n.sum() / 2 for risks, n in plans])
    allocation = solve()
    assert allocation.objective_value == pytest.approx(
        (values - regret * values.min(axis=0)).max(axis=1).min(), abs=1e-8
    )
    if objective == "minimax" and not regret:
        weighted = allocation.table["risk"] * table.groupby("school")["weight"].first().to_numpy()
        best = min(sorted(risks.max(axis=1).round(11), reverse=True) for risks, _ in plans)
        assert sorted(weighted, reverse=True) == pytest.approx(best, abs=1e-8)


@given(mild=districts(most=3), data=st.data(), budget=budgets)
def test_robust_plans_on_whole_curves_agree_between_routes(mild, data, budget):
    severe = {name: (students, data.draw(falling())) for name, (students, _) in mild.items()}
    table = pd.concat([curves(mild).assign(scenario="mild"), curves(severe).assign(scenario="severe")])
    by_bisection, by_model = (
        allocate(table, budget, method=Method(formulation=name)) for name in ("bisection", "model")
    )
    assert ranked(by_bisection) == pytest.approx(ranked(by_model), abs=1e-6)


@pytest.mark.parametrize(("objective", "formulation"), [("minimax", "auto"), ("minimax", "model"), ("total", "auto")])
@given(
    risks=st.tuples(falling(), falling()),
    steps=st.lists(st.sampled_from([0, 1, 5]), min_size=8, max_size=8),
    budget=st.integers(0, 30),
)
@example(risks=([0.01, 0.01, 0.01, 0, 0], [0.01, 0.01, 0.01, 0.01, 0]), steps=[0, 0, 5, 0, 0, 0, 1, 0], budget=2)
def test_costs_that_are_not_proportional(objective, formulation, risks, steps, budget):
    """As with part-filled pools. Every pair of shares on a fine grid is tried."""
    costs = [np.cumsum([0, *steps[:4]]), np.cumsum([0, *steps[4:]])]
    table = curves({"A": (20, risks[0]), "B": (20, risks[1])}).assign(cost_per_week=np.concatenate(costs))
    allocation = allocate(table, f"{budget}usd", objective, method=Method(formulation=formulation))
    grid, knots = np.linspace(0, 1, 401), np.linspace(0, 1, 5)
    (one, other), spent = (np.interp(grid, knots, own) for own in risks), [np.interp(grid, knots, c) for c in costs]
    values = np.maximum.outer(one, other) if objective == "minimax" else np.add.outer(one, other) / 4
    best = values[np.add.outer(*spent) <= budget + 1e-9].min()
    assert best - 3e-4 <= allocation.objective_value <= best + 1e-7
    assert allocation.table["cost_per_week"].sum() <= budget + 1e-9
