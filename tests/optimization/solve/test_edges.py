"""Where solvers, rounding and limits meet."""

import json
import shutil
import signal
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

from optimization import AllocationError, Limits, Method, Problem, SolverError, allocate, random_curves
from optimization.solve import highs, other_solvers
from optimization.solve.solvers import Solver
from optimization.solve.time_limit import TimeLimit
from tests.optimization.districts import curves
from tests.optimization.model.test_enumeration import METHODS, SOLVERS, assert_whole_and_spent

TWO = curves({"North": (400, [0.2, 0.08, 0.05]), "South": (900, [0.1, 0.05, 0.03])}).assign(
    mean=[0.12, 0.05, 0.03, 0.07, 0.03, 0.02]
)
TINY = curves({"A": (8, [0.4, 0.1, 0.05]), "B": (8, [0.4, 0.1, 0.05]), "C": (600, [0.2, 0.1, 0.05])}, [0, 0.2, 1])
needs_cbc = pytest.mark.skipif(not shutil.which("cbc"), reason="CBC is not installed")


def orders(allocation):
    return allocation.table["tests_per_week"].tolist()


@pytest.mark.parametrize("solver", SOLVERS[1:])
def test_eleven_levels_survive_a_solver_of_eight_digits(solver):
    table, limits = random_curves(11, groups=2), Limits(group_budgets={"g1": "28d"})
    other = allocate(table, "14d", limits=limits, method=Method(solver=solver))
    assert (other.levelling, orders(other)) == ("lexicographic", orders(allocate(table, "14d", limits=limits)))


def test_when_time_runs_out_in_levelling_the_tests_are_still_handed_out(monkeypatch, homeroom):
    monkeypatch.setattr(TimeLimit, "charge", lambda self, _: setattr(self, "seconds_left", 0))
    table = random_curves(6, knots=6, convex=False, scenarios=2, groups=2)
    limits = Limits(group_budgets={"g1": "30%"}, max_days_missed=6)
    cut_short = allocate(table, "45%", limits=limits, method=Method(time_limit_seconds=50))
    assert (cut_short.termination, cut_short.levelling) == ("time limit", "unfinished")
    assert_whole_and_spent(cut_short, table, limits)
    table.to_csv("curves.csv", index=False)
    finished = homeroom("allocate curves.csv --budget 45% --group-budget g1=30% --time-limit 50 --trade-offs")
    assert finished.status == 0
    assert "optimal" not in finished.out
    assert "not proven to be the best" in finished.err
    assert "no time to find the frontier" in finished.err


def test_each_lp_has_the_time_that_is_left_and_a_new_highs(monkeypatch):
    seen, real = [], highs.Highs.solve
    monkeypatch.setattr(
        highs.Highs, "solve", lambda own, model, **k: seen.append((own, k["time_limit"])) or real(own, model, **k)
    )
    Problem(TWO, 650, method=Method(time_limit_seconds=50)).frontier(3)
    instances, limits = zip(*seen, strict=True)
    assert len(set(map(id, instances))) == len(limits) > 3
    assert (np.diff(limits) < 0).all()


@pytest.mark.parametrize("edit", ["replaced", "added to", "renamed"])
def test_an_edited_objective_is_the_one_solved(edit):
    problem = Problem(TWO, "14d")
    model = problem.model()
    infections = 400 * model.mean["North", ""] + 900 * model.mean["South", ""]
    if edit == "renamed":
        model.objective.deactivate()
        model.infections = pyo.Objective(expr=infections)
    else:
        model.objective.expr = infections if edit == "replaced" else model.objective.expr / 1e4 + infections
    solved = problem.solve(model)
    assert (orders(solved), solved.objective) == ([200, 450], "the model's own")
    assert solved.budget_dual == pytest.approx(-0.04)
    assert solved.objective_value == pytest.approx(47, abs=0.01)


@pytest.mark.parametrize("encoding", ["incremental", "logarithmic"])
def test_a_users_constraint_holds_for_whole_tests_or_says_by_how_much(encoding):
    problem = Problem(curves({"A": (1000, [0.3, 0.1]), "B": (1000, [0.3, 0.1])}), 900, method=Method(encoding=encoding))
    model = problem.model()
    model.van = pyo.Constraint(expr=model.tests["A"] + model.tests["B"] <= 501)
    solved = problem.solve(model)
    assert (sorted(orders(solved)), solved.exceeded) == ([250, 251], {})
    model.odd = pyo.Constraint(expr=model.tests["A"] == 100.25)
    assert problem.solve(model).exceeded == {"odd": pytest.approx(0.25)}


def test_a_changed_model_gets_no_idle_tests():
    problem = Problem(curves({"A": (100, [0.3, 0.1, 0.1]), "B": (100, [0.2, 0.1, 0.1])}), 190)
    model = problem.model()
    model.promise = pyo.Constraint(expr=model.tests["B"] >= 60)
    assert orders(problem.solve(model)) == [50, 60]


def test_a_loose_gap_never_understates_regret_and_is_not_called_optimal():
    table = random_curves(8, seed=4, convex=False, scenarios=2)
    exact, loose = (Problem(table, "45%", "total", regret=True, method=Method(gap=gap)) for gap in (None, 0.5))
    solved = loose.solve()
    assert solved.objective_value == pytest.approx(exact.evaluate(solved), abs=1e-9)
    assert solved.gap > 1e-4
    assert solved.termination == "gap limit"
    assert allocate(random_curves(3, scenarios=2), "45%", regret=True).budget_dual is None


def test_risks_are_those_of_the_whole_tests():
    solved = allocate(TINY, 60)
    assert orders(solved) == [2, 2, 56]
    assert solved.table["risk"].max() == solved.objective_value == pytest.approx(0.2 - 0.1 * 56 / 120)
    assert solved.table["risk_continuous"].tolist() == pytest.approx([solved.objective_value_continuous] * 3)
    assert (solved.objective_value > solved.objective_value_continuous, solved.gap_in_whole_tests) == (True, 0)


def test_caps_hold_for_whole_tests_or_say_by_how_much():
    assert orders(allocate(TINY, 60, "total", limits=Limits(max_risk=0.16))) == [2, 2, 56]
    with pytest.warns(UserWarning, match="passes the cap on risk by"):
        short = allocate(TINY, 51, limits=Limits(max_risk=0.16))
    assert "optimal for continuous shares. The whole tests pass a limit." in repr(short)
    assert short.exceeded == {"max_risk": pytest.approx(short.table["risk"].max() - 0.16)}
    assert short.exceeded["max_risk"] > 0
    fewer_days_with_tests = curves({"A": (10, [0.01, 0]), "B": (10, [0.5, 0.1])}).assign(days_missed=[10, 0, 0, 0])
    assert orders(allocate(fewer_days_with_tests, 10, limits=Limits(max_days_missed=3.8))) == [3, 7]


def test_the_budget_for_a_risk_is_in_whole_tests_and_within_the_limits():
    assert Problem(TINY, 60).budget_for_risk(0.16) == 2 + 2 + 48
    table = curves({"A": (10, [0.3, 0.1]), "B": (10, [0.1, 0.05])})
    with pytest.raises(AllocationError, match="No budget reaches"):
        Problem(table.assign(days_missed=[0, 10, 0, 0]), 5, limits=Limits(max_days_missed=2)).budget_for_risk(0.2)
    assert (
        Problem(table.assign(days_missed=[0, 10, 9, 0]), 15, limits=Limits(max_days_missed=5)).budget_for_risk(0.2)
        == 10
    )


def test_pro_rata_spends_its_budget_and_owns_up_to_the_limits_it_breaks():
    short = curves({"A": (400, [0.1, 0.08]), "B": (400, [0.3, 0.1])}).assign(share_weekly=[0, 0.2, 0, 1])
    assert allocate(short, 400).table["share_weekly_pro_rata"].tolist() == pytest.approx([0.2, 0.8])
    capped = allocate(TWO.assign(days_missed=[0, 6, 12] * 2), "14d", limits=Limits(max_days_missed=5, ceiling=300))
    assert capped.pro_rata_breaks == ["the ceiling of 1 school", "the cap on days missed, with 6"]


@needs_cbc
@pytest.mark.parametrize("script", ["exit 134", "exit 0"])
def test_a_solver_that_crashes_or_gives_nothing_is_a_short_error(script, tmp_path, monkeypatch):
    broken = tmp_path / "cbc"
    broken.write_text(f'#!/bin/sh\ncase "$*" in *-solve*) {script};; esac\nexec {shutil.which("cbc")} "$@"\n')
    broken.chmod(0o755)
    real = pyo.SolverFactory
    monkeypatch.setattr(other_solvers.pyo, "SolverFactory", lambda name: real(name, executable=str(broken)))
    with pytest.raises(SolverError, match=r"^CBC .{,250}$"):
        allocate(TWO, 650, "total", method=Method(solver="cbc"))


@needs_cbc
@pytest.mark.parametrize(("kind", "encoding"), [("mps", "incremental"), ("lp", "sos2"), ("mps", "logarithmic")])
def test_cbc_reads_an_export_whose_names_lead_back_to_schools(kind, encoding, tmp_path):
    table = random_curves(3, knots=6, convex=False, scenarios=2, groups=2)
    table["school"] = table["school"].map({"School 1": "École (Nord)", "School 2": "学校", "School 3": "École Nord"})
    limits = Limits(group_budgets={"g1": "30%"}, kit_size=100 if encoding == "incremental" else None)
    problem = Problem(table, "40%", limits=limits, method=Method(solver="cbc", encoding=encoding))
    problem.export(path := tmp_path / f"model.{kind}")
    assert all(name in path.read_text() for name in ("(1_Ecole_Nord,", "(2_Ecole_Nord,", "(3,2_k2)", "(1_g1)"))
    subprocess.run(["cbc", path, "solve", "solu", tmp_path / "answer"], check=True, capture_output=True)
    value = float((tmp_path / "answer").read_text().partition("\n")[0].split()[-1])
    assert value / problem.model().scale.value == pytest.approx(problem.solve().objective_value_continuous, rel=1e-5)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("objective", ["minimax", "total"])
def test_kits_that_lower_nothing_are_taken_back(solver, objective):
    flat = curves({"A": (400, [0.2, 0.1, 0.1]), "B": (400, [0.3, 0.1, 0.1])}, [0, 0.25, 1], group=["a", "b"])
    for groups in ({}, {"a": 400}):
        limits = Limits(kit_size=50, group_budgets=groups)
        assert orders(allocate(flat, 700, objective, limits=limits, method=Method(solver=solver))) == [100, 100]


def test_threads():
    budgets = range(100, 900, 100)
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda budget: orders(allocate(TWO, budget, "total")), budgets, timeout=60)
        assert list(found) == [orders(allocate(TWO, budget, "total")) for budget in budgets]


@pytest.fixture
def as_at_a_terminal():
    """A job that was started in the background ignores Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("as_at_a_terminal")
def test_ctrl_c_in_highs_is_an_interrupt(monkeypatch):
    real = highs.highspy.Highs.run

    def interrupted(own):
        (timer := threading.Timer(0.02, signal.raise_signal, (signal.SIGINT,))).start()
        try:
            return real(own)
        finally:
            # After a short solve, the signal would land outside HiGHS, or in the next test.
            timer.cancel()

    monkeypatch.setattr(highs.highspy.Highs, "run", interrupted)
    with pytest.raises(KeyboardInterrupt):
        allocate(random_curves(80, convex=False, scenarios=2), "14d", method=Method(formulation="model", gap=0))


def test_a_frontier_with_weights_reports_what_it_lowered():
    frontier = Problem(
        curves({"A": (100, [0.3, 0.1]), "B": (400, [0.2, 0.05])}, weight=[1, 4]), 200, "total"
    ).frontier()
    assert frontier["infections"].is_monotonic_decreasing
    assert frontier["infections"].iloc[-1] == pytest.approx(100 * 0.15 + 4 * 400 * 0.0625)
    assert frontier["unweighted_infections"].iloc[-1] == pytest.approx(100 * 0.15 + 400 * 0.0625)


@cache
def limits_and_their_slopes():
    table = random_curves(6, seed=2, knots=6, groups=2)
    limits = Limits(floor=40, group_budgets={"g1": 450}, max_days_missed=99, max_risk=0.99)
    free = allocate(table, 1200, "total", limits=limits).table
    days = np.average(free["days_missed"], weights=free["students"])
    limits = replace(limits, max_days_missed=0.99 * days, max_risk=0.98 * free["risk"].max())

    def optimum(budget=1200, table=table, **changes):
        return allocate(table, budget, "total", limits=replace(limits, **changes)).objective_value_continuous

    base = optimum()
    slopes = {
        ("budget", None): optimum(1201) - base,
        ("group budget", "g1"): optimum(group_budgets={"g1": 451}) - base,
        ("max days missed", None): (optimum(max_days_missed=limits.max_days_missed + 1e-4) - base) / 1e-4,
        ("max risk", None): (optimum(max_risk=limits.max_risk + 1e-5) - base) / 1e-5,
    }
    for name in table["school"].unique():
        slopes["floor", name] = optimum(table=table.assign(floor=40 + (table["school"] == name))) - base
    return table, limits, slopes


@pytest.mark.parametrize(("solver", "encoding"), [own for own in METHODS if own[1] in ("incremental", "logarithmic")])
def test_duals_are_the_slopes_of_the_optimum(solver, encoding):
    table, limits, slopes = limits_and_their_slopes()
    solved = allocate(table, 1200, "total", limits=limits, method=Method(solver=solver, encoding=encoding))
    duals = {(own["limit"], own["of"]): own["dual"] for own in solved.duals}
    assert duals == pytest.approx(slopes, rel=1e-3, abs=1e-9)
    assert len({limit for (limit, _), dual in duals.items() if dual}) >= 4


def test_each_encoding_has_the_binaries_that_theory_gives():
    bent = curves({"A": (80, [0.9, 0.8, 0.75, 0.6, 0.55, 0.5, 0.3, 0.29, 0.28])})
    expected = {"incremental": 2, "convex-combination": 8, "logarithmic": 3}
    solved = {name: allocate(bent, 40, "total", method=Method(encoding=name)) for name in expected}
    assert {name: own.binaries for name, own in solved.items()} == expected
    assert [own.objective_value for own in solved.values()] == pytest.approx([0.55 / 2] * 3)
    # The convex envelope, from the first knot to the seventh.
    assert [own.relaxation_bound for own in solved.values()] == pytest.approx([(0.9 - 0.6 * 4 / 6) / 2] * 3)
    with pytest.raises(AllocationError, match="no SOS2"):
        Method(encoding="sos2")


def test_any_solver_with_its_options_and_log(homeroom):
    table = random_curves(5, knots=6, convex=False)
    expected = orders(allocate(table, "14d", "total"))
    assert (
        orders(allocate(table, "14d", "total", method=Method(solver="appsi_highs", time_limit_seconds=50))) == expected
    )
    table.to_csv("curves.csv", index=False)
    command = "allocate curves.csv --budget 14d --objective total --out o --solver-option"
    assert "of them binary. It took" in homeroom(f"{command} presolve=off --solver-log").out
    assert "Presolving model" not in (log := Path("o/solver.log").read_text())
    assert "Solving report" in log
    assert json.loads(Path("o/summary.json").read_text())["allocation"]["rows"] > 1
    for solver in {name for name, _ in METHODS}:
        refused = homeroom(f"{command} presolv_=off --solver {solver}")
        assert (refused.status, "presolv_" in refused.err) == (2, True)
    assert homeroom("allocate curves.csv --budget 14d --solver nonesuch").status == 2


def test_the_generator_is_seeded_and_nested():
    small, large = random_curves(3, seed=5, convex=False), random_curves(6, seed=5, convex=False)
    assert small.equals(large[: len(small)])
    assert not small.equals(random_curves(3, seed=6, convex=False))
    assert [allocate(random_curves(3, convex=own), "14d", "total").formulation for own in (True, False)] == [
        "lp",
        "milp",
    ]


@pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")
@pytest.mark.parametrize(("limit", "seconds"), [(None, 5), (60, 5), (5, 2), (0.5, 1)])
def test_glpks_short_search_leaves_time_for_the_solves_after_it(limit, seconds):
    solver = Solver(Method(solver="glpk"), 0, TimeLimit(limit))
    assert solver.for_a_short_search().method.options == {"tmlim": seconds}
