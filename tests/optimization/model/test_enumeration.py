"""Every formulation against brute force."""

import math
import shutil
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from optimization import AllocationError, Limits, Method, Problem, allocate, random_curves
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
    assert allocation.objective_value_continuous == pytest.approx(least_total(schools, budget), abs=1e-9)
    assert allocation.gap < 1e-6
    assert_within_budget(allocation, budget)


@pytest.mark.parametrize("solver", SOLVERS)
@given(schools=districts(most=3), budget=budgets)
def test_each_solver_reaches_the_optimum(solver, schools, budget):
    method = Method(solver=solver, formulation="model")
    worst, total = (allocate(curves(schools), budget, objective, method=method) for objective in ("minimax", "total"))
    assert worst.objective_value_continuous == pytest.approx(best_levelled(schools, budget)[0], rel=1e-6, abs=1e-9)
    assert total.objective_value_continuous == pytest.approx(least_total(schools, budget), rel=1e-6, abs=1e-9)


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
    assert best - 3e-4 <= allocation.objective_value_continuous <= best + 1e-7
    assert allocation.table["cost_per_week"].sum() <= budget + 1e-9


METHODS = [
    (solver, encoding)
    for solver, program in (("highs", None), ("cbc", "cbc"), ("glpk", "glpsol"))
    for encoding in ("incremental", "convex-combination", "logarithmic", "sos2")
    if (not program or shutil.which(program)) and (encoding != "sos2" or solver == "cbc")
]


@st.composite
def generated(draw):
    """Random curves have no ties, so the best plan is one plan."""
    shape = {"knots": draw(st.integers(3, 7)), "convex": draw(st.booleans()), "scenarios": draw(st.integers(1, 2))}
    table = random_curves(draw(st.integers(2, 4)), seed=draw(st.integers(0, 10**6)), groups=2, **shape)
    limits = Limits(
        floor=draw(st.sampled_from([None, "5%"])),
        kit_size=draw(st.sampled_from([None, None, 60])),
        group_budgets=draw(st.sampled_from([{}, {"g1": "30%"}])),
        max_days_missed=draw(st.sampled_from([None, 5])),
    )
    return table, draw(st.sampled_from(["35%", "60%", "90%"])), draw(st.sampled_from(["minimax", "total"])), limits


def assert_whole_and_spent(allocation, table, limits):
    """From the curves and the orders alone."""
    plan, box = allocation.table.set_index("school"), limits.kit_size or 1
    table = table.assign(scenario=table.get("scenario", ""))
    lines = {name: [own for _, own in rows.groupby("scenario")] for name, rows in table.groupby("school")}
    students, in_group = plan["students"], table.groupby("school")["group"].first() == "g1"

    def at(tests, column):
        return pd.DataFrame(
            {
                name: [np.interp(n / students[name], own["share_weekly"], own[column]) for own in lines[name]]
                for name, n in tests.items()
            }
        ).T

    def fits(tests):
        charged = box * np.ceil(tests / box)
        days = (students @ at(tests, "days_missed") / students.sum()).max()
        return (
            charged.sum() <= allocation.budget + 1e-9
            and charged[in_group].sum() <= (0.3 if limits.group_budgets else 2) * students[in_group].sum() + 1e-9
            and days <= (limits.max_days_missed or np.inf) + 1e-8
        )

    tests = plan["tests_per_week"]
    assert fits(tests)
    for column in ("risk", "mean", "days_missed"):
        assert plan[column].tolist() == pytest.approx(at(tests, column).max(axis=1).tolist(), abs=1e-12)
    risks, means = at(tests, "risk"), at(tests, "mean")
    objective = risks.max(axis=None) if allocation.objective == "minimax" else (students @ means).max() / students.sum()
    assert allocation.objective_value == pytest.approx(objective, abs=1e-12)
    assert allocation.unspent == pytest.approx(allocation.budget - box * np.ceil(tests / box).sum(), abs=1e-5)
    for name in plan.index:
        more, fewer = tests.copy(), tests.copy()
        more[name] = min(tests[name] + max(allocation.unspent // box, 1) * box, students[name])
        for tried in (more, more.clip(upper=tests + box)):
            assert not fits(tried) or at(tried, "risk").equals(risks), f"{name} could use more"
        fewer[name] = (tests[name] - 1) // box * box
        if fewer[name] >= (0.05 * students[name] if limits.floor else 0):
            assert (at(fewer, "risk") > risks).any(axis=None), f"{name} has an idle test"


@given(problem=generated(), way=st.sampled_from(METHODS), seconds=st.sampled_from([None, 100]))
def test_every_solver_and_encoding_hands_out_the_same_whole_tests(problem, way, seconds):
    table, budget, objective, limits = problem
    method = Method(formulation="model", solver=way[0], encoding=way[1], time_limit_seconds=seconds)
    try:
        usual = allocate(table, budget, objective, limits=limits)
    except AllocationError:
        with pytest.raises(AllocationError, match="No plan is possible"):
            allocate(table, budget, objective, limits=limits, method=method)
        return
    other = allocate(table, budget, objective, limits=limits, method=method)
    assert other.table["tests_per_week"].tolist() == usual.table["tests_per_week"].tolist()
    assert other.termination == "optimal"
    assert other.relaxation_bound <= other.objective_value_continuous + 1e-7
    assert_whole_and_spent(other, table, limits)


@pytest.mark.parametrize("objective", ["minimax", "total"])
@pytest.mark.parametrize(("over", "regret"), [("expected", False), ("cvar", False), ("cvar", True)])
@pytest.mark.parametrize("seed", range(3))
def test_expectation_and_cvar_over_scenarios(objective, over, regret, seed):
    """Ten equally likely draws stand for the probabilities, so CVaR at 0.7 is the mean of the worst three."""
    table, chances = random_curves(3, seed=seed, knots=5, convex=False, scenarios=3), [0.5, 0.3, 0.2]
    values = table["risk" if objective == "minimax" else "mean"].to_numpy().reshape(3, 3, 5)
    students = table["students"].to_numpy()[::15]
    outcomes = []
    for knots in product([0, 1, 2, 4], repeat=3):
        if np.ceil(students * knots / 4).sum() <= 0.45 * students.sum():
            own = values[range(3), :, knots]
            outcomes.append(own.max(axis=0) if objective == "minimax" else students @ own / students.sum())
    draws = np.sort(np.repeat(outcomes - regret * np.min(outcomes, axis=0), [5, 3, 2], axis=1))
    weighing = {"over_scenarios": over, "tail_level": 0.7, "regret": regret, "limits": Limits(cadence_weeks=(1, 2, 4))}
    by_column = allocate(table.assign(probability=np.tile(np.repeat(chances, 5), 3)), "45%", objective, **weighing)
    by_argument = allocate(table, "45%", objective, probabilities={"k2": 0.3, "k3": 0.2}, **weighing)
    assert by_column.table.equals(by_argument.table)
    assert by_column.objective_value == pytest.approx(
        draws[:, -3 if over == "cvar" else 0 :].mean(axis=1).min(), abs=1e-8
    )
