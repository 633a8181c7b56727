"""Cases worked by hand, the questions that can be asked, and demands that cannot be met."""

import highspy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optimization import AllocationError, Limits, Method, Problem, SolverError, allocate
from optimization.model.amounts import parse_amount
from optimization.solve import solvers
from tests.optimization.districts import curves, districts

LINES = {"A": (100, [0.3, 0.1]), "B": (200, [0.2, 0.0])}


def shares(allocation):
    return allocation.table["share_weekly"].tolist()


def test_budgets_as_people_write_them():
    assert [
        parse_amount(text).per_week(1220) for text in ("14d", "50%", "610", " 14 days", "1,220", "3.5d", "0", "$5,000")
    ] == [610] * 4 + [1220, 2440, 0, 5000]


@pytest.mark.parametrize("text", ["", "lots", "-5", "0d", "0.5", "1,5", "nan", "inf", "14w", "$5%", -1, float("nan")])
def test_unreadable_budgets(text):
    with pytest.raises(AllocationError, match="budget"):
        allocate(curves(LINES), text)


def test_two_straight_lines_by_hand():
    allocation = allocate(curves(LINES), 110)
    assert shares(allocation) == pytest.approx([0.7, 0.2])
    assert (allocation.formulation, allocation.termination, allocation.gap) == ("lp", "optimal", 0)
    assert allocation.table["days_between_tests"].tolist() == pytest.approx([10, 35])
    assert allocation.table["risk_pro_rata"].tolist() == pytest.approx([0.3 - 0.2 * 11 / 30, 0.2 - 0.2 * 11 / 30])
    assert allocation.budget_dual == pytest.approx(-1 / 1500)


def test_levelling_goes_on_once_the_worst_school_tests_weekly():
    allocation = allocate(curves({**LINES, "C": (50, [0.9, 0.8])}), 160)
    assert shares(allocation) == pytest.approx([0.7, 0.2, 1])
    assert (allocation.unspent, allocation.budget_dual) == (0, 0)


@pytest.mark.parametrize("objective", ["minimax", "total"])
def test_no_budget_too_much_and_useless_tests(objective):
    table = curves({"A": (100, [0.3, 0.1, 0.1]), "B": (100, [0, 0, 0])})
    assert shares(allocate(table, 0, objective)) == [0, 0]
    assert shares(allocate(table, "3d", objective)) == [1, 1]
    scarce = allocate(table, 150, objective)
    assert (shares(scarce), scarce.unspent) == ([0.5, 0], 100)


def test_floors_ceilings_weights_and_groups_on_whole_curves():
    assert shares(allocate(curves(LINES, floor=[None, 60]), 110)) == pytest.approx([0.5, 0.3])
    assert shares(allocate(curves(LINES), 110, limits=Limits(ceiling="50%"))) == pytest.approx([0.5, 0.3])
    assert shares(allocate(curves(LINES, weight=[1, 2]), 150)) == pytest.approx([0.5, 0.5])
    grouped = allocate(curves(LINES, group=["east", "west"]), 110, limits=Limits(group_budgets={"east": 30}))
    assert shares(grouped) == pytest.approx([0.3, 0.4], abs=1e-6)


def test_a_money_budget_picks_each_schools_programme():
    cheap, dear = (
        curves({"A": (100, [0.3, 0.2]), "B": (100, [0.2, 0.1])}),
        curves({"A": (100, [0.3, 0]), "B": (100, [0.2, 0.1])}),
    )
    table = pd.concat(
        [
            own.assign(programme=name, cost_per_week=price * 100 * own["share_weekly"])
            for name, own, price in (("cheap", cheap, 1), ("dear", dear, 4))
        ]
    )
    for formulation in ("auto", "model"):
        allocation = allocate(table, "250usd", method=Method(formulation=formulation))
        assert allocation.table["programme"].tolist() == ["dear", "cheap"]
        assert allocation.table["risk"].tolist() == pytest.approx([0.15, 0.15], abs=1e-6)
        assert allocation.table["cost_per_week"].sum() <= 250 + 1e-6


def test_a_cap_on_days_missed_holds_on_a_curve_that_bends_the_wrong_way():
    table = curves({"A": (100, [0.3, 0.2, 0.1])}).assign(days_missed=[1, 5, 6])
    assert shares(allocate(table, 100, limits=Limits(max_days_missed=3))) == pytest.approx([0.25])


@given(schools=districts(), budget=st.floats(0, 60), objective=st.sampled_from(["minimax", "total"]), data=st.data())
def test_row_order_and_fractional_budgets(schools, budget, objective, data):
    table = curves(schools)
    shuffled = table.iloc[data.draw(st.permutations(range(len(table))))]
    allocation = allocate(table, budget, objective)
    assert allocation.table.equals(allocate(pd.concat([shuffled, table[:2]]), budget, objective).table)
    assert allocation.table["tests_per_week"].sum() <= budget + 1e-6


def test_tiny_risks_are_scaled():
    table = curves({name: (students, np.array(risks) * 1e-7) for name, (students, risks) in LINES.items()})
    assert shares(allocate(table, 110, method=Method(formulation="model"))) == pytest.approx([0.7, 0.2], abs=1e-6)


def test_the_model_can_be_changed_and_solved():
    problem = Problem(curves(LINES), 110)
    model = problem.model()
    model.promise = pyo.Constraint(expr=model.share["B"] >= model.share["A"] / 2)
    assert shares(problem.solve(model)) == pytest.approx([0.55, 0.275], abs=1e-6)
    model.impossible = pyo.Constraint(expr=model.tests["A"] >= 90)
    with pytest.raises(AllocationError, match="changed model"):
        problem.solve(model)


def test_a_users_constraint_cannot_be_met_by_leaving_the_curves():
    problem = Problem(curves({"A": (100, [0.3, 0.15, 0.1])}).assign(days_missed=[1, 5, 6]), 100)
    model = problem.model()
    model.few_days = pyo.Constraint(expr=model.days_missed["A", ""] <= 3)
    assert shares(problem.solve(model)) == pytest.approx([0.25], abs=1e-6)


@pytest.mark.parametrize("kind", ["lp", "mps"])
@pytest.mark.parametrize("objective", ["minimax", "total"])
def test_an_exported_model_has_the_same_optimum(kind, objective, tmp_path):
    problem = Problem(curves({"É <b> & co": (100, [0.3, 0.29, 0.1]), "=B": (200, [0.2, 0.05, 0.0])}), 90, objective)
    problem.export(tmp_path / f"model.{kind}")
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(tmp_path / f"model.{kind}"))
    solver.run()
    assert solver.getObjectiveValue() / problem.model().scale.value == pytest.approx(
        problem.solve().objective_value_continuous
    )


def test_the_questions():
    problem = Problem(curves(LINES), 110)
    assert problem.budget_for_risk(0.16) == pytest.approx(110)
    more = problem.value_of_more(30)
    assert (more["change_in_objective"], more["change_in_objective_by_dual"]) == pytest.approx((-0.02, -0.02))
    assert problem.by_budget([0, 110, "7d"]).groupby("budget")["risk"].max().tolist() == pytest.approx([0.3, 0.16, 0.1])
    assert problem.evaluate(allocate(curves({"A": (100, [0.2, 0]), "B": (200, [0.2, 0])}), 110)) == pytest.approx(
        0.3 - 0.2 * 37 / 100
    )


def test_the_frontier_runs_from_the_fairest_plan_to_the_fewest_infections():
    frontier = Problem(curves({"A": (100, [0.3, 0.2]), "B": (100, [0.2, 0])}), 100).frontier(3)
    assert frontier["worst_risk"].tolist() == pytest.approx([0.2, 0.25, 0.3], abs=1e-6)
    assert frontier["infections"].tolist() == pytest.approx([20, 17.5, 15], abs=1e-4)


def test_cobyla_finds_the_same_plan_and_says_what_it_is():
    table = curves(
        {
            name: (100, size * np.exp(-2 * np.linspace(0, 1, 21)))
            for name, size in zip("ABCD", (0.9, 0.2, 0.15, 0.1), strict=True)
        }
    )
    searched = allocate(table, 200, method=Method(formulation="cobyla"))
    assert shares(searched) == pytest.approx(shares(allocate(table, 200)), abs=2e-3)
    assert searched.termination == "local search"


def test_a_time_limit_gives_the_best_plan_so_far_with_its_proven_gap():
    rng = np.random.default_rng(1)
    table = curves(
        {f"S{number}": (int(rng.integers(50, 900)), np.sort(rng.random(21))[::-1] / 5) for number in range(150)}
    )
    try:
        stopped = allocate(table, "14d", method=Method(formulation="model", time_limit_seconds=1, gap=0))
    except SolverError as failure:
        pytest.skip(f"this machine is too busy: {failure}")
    best = allocate(table, "14d").objective_value_continuous
    assert (stopped.termination, stopped.levelling) == ("time limit", None)
    assert stopped.gap == pytest.approx(1 - best / stopped.objective_value_continuous, abs=1e-9)
    assert stopped.table["tests_per_week"].sum() <= stopped.budget


def test_a_wrong_or_missing_answer_from_a_solver_is_never_a_plan(monkeypatch):
    def lies(self, model):
        for variable in model.component_data_objects(pyo.Var):
            variable.value = 0
        return solvers.SolverResult("optimal", 0.0)

    monkeypatch.setattr(solvers.Solver, "solve", lies)
    with pytest.raises(SolverError, match="differ from bisection"):
        allocate(curves(LINES), 110)
    monkeypatch.setattr(solvers.Solver, "solve", lambda self, model: solvers.SolverResult("no plan in time"))
    with pytest.raises(SolverError, match="time limit"):
        allocate(curves(LINES), 110, "total")


@pytest.mark.parametrize(
    ("table", "limits", "message"),
    [
        (curves(LINES), Limits(floor="50%"), "the floors need 150 tests a week; the budget is 110"),
        (
            curves(LINES, floor=[80, 0], ceiling=[70, None]),
            None,
            "A has a floor of 80 tests a week, above its ceiling of 70",
        ),
        (
            curves(LINES, floor=[60, 0], group=["e", "w"]),
            Limits(group_budgets={"e": 50}),
            "group e, the floors need 60",
        ),
        (curves(LINES, group=["e", "w"]), Limits(group_budgets={"x": 5}), "The groups are: e, w"),
        (curves(LINES), Limits(max_risk=0.05), "A cannot get below 0.1"),
        (curves(LINES), Limits(max_risk=0.1), "needs 200 tests a week; the budget is 110"),
        (curves(LINES).assign(days_missed=3), Limits(max_days_missed=2), "the fewest that any plan .* reaches is 3"),
        (curves(LINES), Limits(max_days_missed=2), "column days_missed"),
        (curves({"A": (10, [0.1, 0.2])}), None, "Row 1: the risk of A rises from 0.1 to 0.2"),
        (curves({"A": (10, [0.1, np.nan])}), None, "Row 1: risk is missing"),
        (curves({"A": (10, [0.3, 0.2, 0.1])}, [0, 1, 1]), None, "Rows 1 and 2 give A two values"),
        (curves({"A": (10, [0.3, 0.2])}, [0.5, 1]), None, "needs a row for 0"),
        (curves({"A": (10, [0.3, 0.2])}, [0, 100]), None, "from 0 to 1"),
        (curves(LINES).drop(columns="mean"), None, "column mean is missing"),
        (curves(LINES).assign(school="A"), None, "students of both 100 and 200"),
    ],
)
def test_conflicts_and_bad_curves_are_named(table, limits, message):
    with pytest.raises(AllocationError, match=message):
        allocate(table, 110, limits=limits)


def test_a_missing_solver_is_named(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(AllocationError, match="coinor-cbc"):
        Method(solver="cbc")


def test_bisection_finishes_a_lexicographic_step_that_the_solver_gives_up(monkeypatch):
    table = curves({"A": (100, [0.9, 0.85, 0.5]), "B": (100, [0.4, 0.35, 0.1]), "C": (100, [0.3, 0.28, 0.1])})
    expected, real = allocate(table, 200, method=Method(formulation="model")), solvers.Solver.solve
    monkeypatch.setattr(
        solvers.Solver,
        "solve",
        lambda solver, model: (
            solvers.SolverResult("infeasible") if hasattr(model, "levelling") else real(solver, model)
        ),
    )
    rescued = allocate(table, 200, method=Method(formulation="model"))
    assert (expected.levelling, rescued.levelling) == ("lexicographic", "lexicographic, by bisection")
    assert rescued.table["share_weekly"].tolist() == pytest.approx(expected.table["share_weekly"].tolist(), abs=1e-5)


def test_more_schools_than_the_stated_limit_are_refused():
    table = pd.DataFrame({"school": range(20_001), "students": 10, "share_weekly": 0, "risk": 0.1, "mean": 0.1})
    with pytest.raises(AllocationError, match="20,001 schools, and the limit is 20,000"):
        allocate(table, 10)
