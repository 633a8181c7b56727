"""HiGHS, CBC and GLPK behind one call, which says plainly how each solve ended."""

import logging
import math
import time
from dataclasses import dataclass
from typing import Any, Literal

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from optimization.errors import SolverError
from optimization.solving.pyomo_model import Model, has_integers

# Above this many columns, presolve and simplex take ten times as long as the interior-point method alone.
_LARGE_LP = 5_000


@dataclass(frozen=True)
class Ending:
    termination: Literal["optimal", "time limit", "infeasible", "no plan in time"]
    bound: float | None = None
    """No plan has a lower objective than this, in the model's own scale."""
    budget_dual: float | None = None

    @property
    def has_plan(self) -> bool:
        return self.termination in ("optimal", "time limit")


class Solver:
    """One time limit covers all the solves made through it."""

    def __init__(self, name: str, time_limit_seconds: float | None, gap: float) -> None:
        self.name, self._gap, self._seconds_left = name, gap, time_limit_seconds
        self._solver = Highs() if name == "highs" else pyo.SolverFactory(name)

    def solve(self, model: Model) -> Ending:
        """Loads the plan into the model, if there is one."""
        if self._seconds_left is not None and self._seconds_left <= 0:
            return Ending("no plan in time")
        # Pyomo logs a warning for endings that are reported here in other ways.
        with LoggingIntercept(module="pyomo", level=logging.ERROR):
            ending, seconds = self._highs(model) if self.name == "highs" else self._program(model)
        if self._seconds_left is not None:
            self._seconds_left -= seconds
        return ending

    def _highs(self, model: Model) -> tuple[Ending, float]:
        is_lp = not has_integers(model)
        large_lp = is_lp and sum(map(len, model.component_objects(pyo.Var))) > _LARGE_LP
        options = {
            "solver": "ipm" if large_lp else "choose",
            "presolve": "off" if large_lp else "choose",
            "output_flag": False,
            "mip_feasibility_tolerance": 1e-8,
            "primal_feasibility_tolerance": 1e-8,
        }
        started = time.perf_counter()
        results = self._solver.solve(
            model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            time_limit=self._seconds_left,
            rel_gap=self._gap,
            abs_gap=1e-9,
            solver_options=options,
        )
        seconds, condition = time.perf_counter() - started, results.termination_condition
        if condition in (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded):
            return Ending("infeasible"), seconds
        out_of_time = condition == TerminationCondition.maxTimeLimit
        if not out_of_time and condition != TerminationCondition.convergenceCriteriaSatisfied:
            raise SolverError(f"HiGHS ended with {condition.name}, so there is no plan.")
        if results.solution_status == SolutionStatus.noSolution:
            return Ending("no plan in time"), seconds
        results.solution_loader.load_vars()
        dual = None
        if is_lp and not out_of_time and (budget := model.component("budget")) is not None and budget.active:
            dual = results.solution_loader.get_duals([budget])[budget]
        return Ending("time limit" if out_of_time else "optimal", _finite(results.objective_bound), dual), seconds

    def _program(self, model: Model) -> tuple[Ending, float]:
        is_lp = not has_integers(model)
        options: dict[str, Any] = {"ratioGap": self._gap} if self.name == "cbc" else {"mipgap": self._gap}
        if self.name == "cbc":
            # CBC's defaults accept any improvement below 1e-5 as none, and its preprocessing can misjudge feasibility.
            options |= {"increment": 1e-9, "integerTolerance": 1e-9, "preprocess": "off"}
        if self._seconds_left is not None:
            options["sec" if self.name == "cbc" else "tmlim"] = math.ceil(self._seconds_left)
        model.del_component("dual")
        if is_lp:
            model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        started = time.perf_counter()
        results = self._solver.solve(model, load_solutions=False, options=options)
        seconds, condition = time.perf_counter() - started, str(results.solver.termination_condition)
        out_of_time = self._seconds_left is not None and seconds >= self._seconds_left and condition != "optimal"
        # GLPK calls a search that stopped at the gap "feasible", and one with no feasible LP "other".
        if not out_of_time and (condition == "infeasible" or (self.name == "glpk" and condition == "other")):
            return Ending("infeasible"), seconds
        if not out_of_time and condition not in ("optimal", "feasible"):
            raise SolverError(f"{self.name.upper()} ended with {condition}, so there is no plan.")
        if len(results.solution) == 0 or condition not in ("optimal", "feasible", "maxTimeLimit"):
            return Ending("no plan in time"), seconds
        results.solver.status = pyo.SolverStatus.ok
        model.solutions.load_from(results)
        if out_of_time:
            return Ending("time limit", _finite(results.problem.lower_bound) if self.name == "cbc" else None), seconds
        value = pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))
        if is_lp:
            return Ending("optimal", value, model.dual.get(model.component("budget"))), seconds
        return Ending("optimal", value - self._gap * abs(value)), seconds


def _finite(value: Any) -> float | None:
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else None
