"""What an allocation says of itself is true: its optimum, gap, duals and units, and the pro rata beside it."""

import warnings
from itertools import product

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from optimization import AllocationError, Limits, Method, Problem, SolverError, allocate, fit_curves, random_curves
from optimization.solve import other_solvers
from tests.optimization.districts import curves
from tests.optimization.model.test_enumeration import SOLVERS
from tests.optimization.solve.test_edges import TWO, needs_cbc, orders


@pytest.mark.parametrize(("budget", "programme", "share"), [(600, "kits", 0.3), (1200, "nurse", 0.1)])
def test_pro_rata_takes_only_a_programme_that_the_budget_can_start(budget, programme, share):
    table = pd.concat(
        curves(dict.fromkeys("AB", (100, risks))).assign(programme=name, cost_per_week=[fixed, fixed + 1000] * 2)
        for name, risks, fixed in (("kits", [0.2, 0.15], 0), ("nurse", [0.1, 0.05], 500))
    )
    found = allocate(table, f"{budget}usd").table
    assert found[["programme_pro_rata", "share_weekly_pro_rata"]].to_numpy().tolist() == [[programme, share]] * 2


def test_pro_rata_takes_each_schools_cheapest_where_no_one_programme_can_start_everywhere():
    table = pd.concat(
        curves(dict.fromkeys("AB", (100, [0.2, 0.1]))).assign(programme=name, cost_per_week=costs)
        for name, costs in (("a", [0, 100, 500, 600]), ("b", [500, 600, 0, 100]))
    )
    found = allocate(table, "100usd").table
    assert found[["programme_pro_rata", "share_weekly_pro_rata"]].to_numpy().tolist() == [["a", 0.5], ["b", 0.5]]


def samples_of(**runs):
    return pd.concat(
        pd.DataFrame({"school": name, "students": 100, "share_weekly": share, "share_infected": own / (1 + share)})
        for name, own in runs.items()
        for share in (0, 0.5, 1)
    )


def test_the_samples_own_cvar_is_offered_and_a_gamma_that_is_far_from_it_gets_a_warning():
    samples = samples_of(Alder=np.repeat([0, 0.82], [70, 30]), Birch=np.repeat([0.55, 0.6], 50))
    with pytest.warns(UserWarning, match=r"runs of Alder: it gives a risk of .* cvar_method"):
        fit_curves(samples)
    with warnings.catch_warnings(action="error"):
        risks = fit_curves(samples, cvar_method="empirical", fit="monotone").query("share_weekly == 0")["risk"]
        fit_curves(samples, cvar_weight=0)
        rng = np.random.default_rng(1)
        fit_curves(samples_of(**{f"S{at}": rng.gamma(1.5, 0.03, 200) for at in range(30)}))
    assert risks.tolist() == pytest.approx([0.533, 0.5875])
    # The worst quarter of ten runs is the worst two and half of the third.
    tenths = fit_curves(samples_of(A=np.arange(10) / 10), cvar_level=0.75, cvar_weight=1, cvar_method="empirical")
    assert tenths["risk_unfitted"][0] == pytest.approx((0.9 + 0.8 + 0.7 / 2) / 2.5)
    with pytest.raises(AllocationError, match="gamma or empirical"):
        fit_curves(samples, cvar_method="samples")


@pytest.mark.parametrize("objective", ["minimax", "total"])
@pytest.mark.parametrize("size", [1, 1e-6])
def test_the_model_in_a_users_hands_is_in_the_units_that_are_reported(objective, size):
    problem = Problem(TWO.assign(risk=size * TWO["risk"], mean=size * TWO["mean"]), "14d", objective)
    usual, model = problem.solve(), problem.model().clone()
    again = problem.solve(model)
    assert (again.objective, orders(again)) == (objective, orders(usual))
    assert pyo.value(model.objective / model.scale) == pyo.value(model.objective)
    assert pyo.value(model.objective) == pytest.approx(usual.objective_value)
    # Only North's first 200 tests are worth this charge, or for minimax those that bring it down to South.
    best = {"total": ([200, 0], 83 / 1300), "minimax": ([167, 1], 0.1 - 0.05 / 450)}
    model.objective.expr += size * 1e-4 * sum(model.tests.values())
    charged, (tests, value) = problem.solve(model), best[objective]
    assert orders(charged) == tests
    assert charged.objective_value == pytest.approx(size * (value + 1e-4 * sum(tests)))


def tiny_district(seed):
    rng = np.random.default_rng(seed)
    schools = {name: (int(rng.integers(3, 9)), np.sort(rng.integers(1, 30, 3))[::-1] / 100) for name in "ABC"}
    return schools, curves(schools, [0, 0.25, 1], group=["g", "g", "h"]), int(rng.integers(2, 8))


@pytest.mark.parametrize("way", ["plain", "group budget", "through the model"])
@pytest.mark.parametrize("objective", ["minimax", "total"])
def test_the_tests_handed_out_are_the_best_of_all_whole_plans(objective, way):
    """In these districts, rounding the best shares does not give it."""
    for seed in {"minimax": (7, 33, 41), "total": (16, 19, 43)}[objective]:
        schools, table, budget = tiny_district(seed)
        sizes, most = np.array([size for size, _ in schools.values()]), 6 if way == "group budget" else 99
        plans = [own for own in product(*(range(n + 1) for n in sizes)) if sum(own) <= budget and sum(own[:2]) <= most]
        shares = (np.array(plans) / sizes).T
        risks = np.array(
            [np.interp(at, [0, 0.25, 1], own) for at, (_, own) in zip(shares, schools.values(), strict=True)]
        )
        best = (risks.max(axis=0) if objective == "minimax" else sizes @ risks / sizes.sum() / 2).min()
        problem = Problem(table, budget, objective, limits=Limits(group_budgets={"g": 6} if most == 6 else {}))
        solved = problem.solve(problem.model() if way == "through the model" else None)
        assert tuple(orders(solved)) in plans
        assert solved.objective_value == pytest.approx(best, rel=1e-4)
        assert solved.gap_in_whole_tests <= 1e-4
        assert repr(solved).splitlines()[0].endswith(": optimal.")


def test_where_the_best_whole_plan_is_not_sought_the_result_says_what_is_optimal():
    table = curves({f"S{at}": (5, [0.3, 0.1, 0.09]) for at in range(21)}, [0, 0.1, 1])
    with pytest.warns(UserWarning, match=r"Rounding to whole tests moves the objective from 0.05476 to 0.1021"):
        solved = allocate(table, 10, "total")
    assert solved.gap_in_whole_tests == pytest.approx(1 - solved.objective_value_continuous / solved.objective_value)
    assert "optimal for continuous shares. The whole tests are within 46% of the best." in repr(solved)


def test_a_relaxation_is_refused_as_a_plan():
    with pytest.raises(AllocationError, match="solve_relaxation, HiGHS gives fractions"):
        allocate(random_curves(4, convex=False), "333", "total", method=Method(options={"solve_relaxation": True}))


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("highs", {"mip_rel_gap": 0.5}),
        ("appsi_highs", {"mip_rel_gap": 0.5}),
        pytest.param("cbc", {"allow": 50}, marks=needs_cbc),
    ],
)
def test_a_gap_holds_when_the_objective_is_maximised(solver, options):
    def most_averted(method):
        problem = Problem(table, "28d", "total", limits=Limits(kit_size=50), method=method)
        model = problem.model()
        averted = sum(untested[school] - model.mean[school, ""] for school in model.schools)
        model.objective.expr, model.objective.sense = averted, pyo.maximize
        return problem.solve(model), model

    table = random_curves(12, convex=False)
    untested = table.groupby("school")["mean"].max()
    (best, _), (loose, model) = most_averted(None), most_averted(Method(solver=solver, options=options))
    assert (best.termination, loose.termination, model.objective.sense) == ("optimal", "gap limit", pyo.maximize)
    assert loose.objective_value * (1 + loose.gap) >= best.objective_value >= loose.objective_value - 1e-9 > 0


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("kit_size", [None, 100])
def test_an_unbounded_model_is_told_from_an_infeasible_one(solver, kit_size):
    problem = Problem(TWO, "14d", "total", limits=Limits(kit_size=kit_size), method=Method(solver=solver))
    model = problem.model()
    model.free = pyo.Var()
    model.objective.expr -= model.free
    with pytest.raises(AllocationError, match="is unbounded"):
        problem.solve(model)
    model.too_many = pyo.Constraint(expr=model.tests["South"] >= 700)
    with pytest.raises(AllocationError, match="cannot all hold"):
        problem.solve(model)


@needs_cbc
def test_cbc_is_limited_by_the_clock_and_not_by_its_share_of_the_processor():
    method = Method(solver="cbc", time_limit_seconds=50, log=True)
    assert "timeMode changed from cpu to elapsed" in allocate(TWO, "14d", "total", method=method).log


def test_highs_takes_another_number_of_threads_in_each_solve():
    for options in ({}, {"threads": 1}, {"threads": 3}, {}):
        assert orders(allocate(TWO, "14d", "total", method=Method(options=options))) == [200, 450]


@pytest.mark.parametrize("is_broken", [False, True])
def test_a_persistent_solver_is_given_its_model_and_one_that_cannot_be_driven_is_refused(is_broken, monkeypatch):
    class Persistent(PersistentSolver):
        def __init__(self):
            self.model = None

        def set_instance(self, model):
            self.model = model

        def solve(self, model, **arguments):
            if is_broken or model is not self.model:
                raise TypeError("call set_instance first")
            return real("appsi_highs").solve(model, **arguments)

    method, real = Method(solver="appsi_highs"), pyo.SolverFactory
    monkeypatch.setattr(other_solvers.pyo, "SolverFactory", lambda _: Persistent())
    if is_broken:
        with pytest.raises(SolverError, match=r"call set_instance first. Try another solver"):
            allocate(TWO, "14d", "total", method=method)
    else:
        assert orders(allocate(TWO, "14d", "total", method=method)) == [200, 450]


def duals_of(allocation, limit):
    return {own["of"]: own["dual"] for own in allocation.duals if own["limit"] == limit}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("objective", "ceilings", "budget"),
    [
        ("total", [100, 800], 650),
        ("total", [200, 300], 480),
        ("total", [200, 450], 700),
        ("minimax", [100, 800], 500),
        ("minimax", [200, 800], 650),
        ("minimax", [390, 200], 580),
    ],
)
def test_a_ceilings_dual_is_what_one_more_test_there_would_change(objective, ceilings, budget, solver):
    def solved(more=(0, 0), solver="highs"):
        table = TWO.assign(ceiling=np.repeat(np.add(ceilings, more), 3))
        return allocate(table, budget, objective, method=Method(solver=solver))

    base = solved(solver=solver)
    slopes = [solved(more).objective_value_continuous - base.objective_value_continuous for more in ((1, 0), (0, 1))]
    assert list(duals_of(base, "ceiling").values()) == pytest.approx(slopes, rel=1e-4, abs=1e-8)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("objective", ["minimax", "total", "most averted"])
def test_a_users_constraint_has_the_dual_that_moving_its_bound_gives(objective, solver):
    def solved(most):
        problem = Problem(TWO, 400, objective.replace("most averted", "total"), method=Method(solver=solver))
        model = problem.model()
        model.van = pyo.Constraint(model.schools, rule=lambda m, school: m.tests[school] <= most[school == "South"])
        if objective == "most averted":
            model.objective.expr, model.objective.sense = 1300 * (1 - model.objective.expr), pyo.maximize
        return problem.solve(model)

    base = solved([100, 800])
    slope = solved([101, 800]).objective_value_continuous - base.objective_value_continuous
    assert duals_of(base, "constraint") == pytest.approx({"van[North]": slope, "van[South]": 0}, rel=1e-4, abs=1e-12)
    assert abs(slope) > 1e-5


def test_a_penalty_on_a_users_own_variable_leaves_small_risks_scaled():
    problem = Problem(TWO.assign(risk=1e-6 * TWO["risk"], mean=1e-6 * TWO["mean"]), "14d", "total")
    model = problem.model()
    model.over = pyo.Var(within=pyo.NonNegativeReals)
    model.van = pyo.Constraint(expr=model.tests["South"] <= 400 + model.over)
    model.objective.expr += 1000 * model.over
    assert orders(problem.solve(model)) == [250, 400]
