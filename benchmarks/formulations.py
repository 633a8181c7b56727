"""The formulations side by side, on Austin's high schools and on the toy district. Takes about two minutes."""

import shutil
import time

import pandas as pd

from optimization import Limits, Method, Problem, fit_curves
from scenarios import demo, plan

BUDGET = "28d"
SOLVERS = ["highs", *(name for name, program in (("cbc", "cbc"), ("glpk", "glpsol")) if shutil.which(program))]

for title, made in (
    ("Austin", demo(budget=BUDGET, progress=True)),
    ("The toy district", plan("toy", BUDGET, progress=True)),
):
    samples = made.samples()
    monotone, cubic, means_only = (
        fit_curves(samples, fit="monotone"),
        fit_curves(samples, fit="cubic"),
        fit_curves(samples, cvar_weight=0),
    )
    problems = {
        "minimax": made.problem,
        "minimax on the mean alone": Problem(means_only, BUDGET),
        "total expectation": Problem(made.curves, BUDGET, "total"),
        "minimax, floor of 42d": Problem(made.curves, BUDGET, limits=Limits(floor="42d")),
        "minimax, kits of 25": Problem(made.curves, BUDGET, limits=Limits(kit_size=25)),
        "minimax, cadences": Problem(made.curves, BUDGET, limits=Limits(cadence_weeks=(1, 2, 3, 4))),
        "minimax, monotone fit": Problem(monotone, BUDGET),
        **{
            f"  as a MILP on {name}": Problem(monotone, BUDGET, method=Method(formulation="model", solver=name))
            for name in SOLVERS
        },
        "minimax, cubic fit": Problem(cubic, BUDGET),
        "  by COBYLA": Problem(cubic, BUDGET, method=Method(formulation="cobyla")),
    }
    judges, rows = (made.problem, problems["total expectation"]), {}
    for name, problem in problems.items():
        started = time.perf_counter()
        solved = problem.solve()
        rows[name] = (
            solved.formulation,
            time.perf_counter() - started,
            solved.objective_value,
            solved.gap,
            *(judge.evaluate(solved) for judge in judges),
        )
    table = pd.DataFrame.from_dict(
        rows, "index", columns=["ran as", "seconds", "objective", "gap", "worst risk", "share infected"]
    )
    print(
        f"\n{title} at {BUDGET}. The last two columns judge every plan on the same convex "
        f"curves.\n{table.round(6).to_string()}"
    )
