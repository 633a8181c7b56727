"""CBC, GLPK, and any other solver that Pyomo's `SolverFactory` can reach."""

import io
import logging
import math
import re
import time
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.common.tee import capture_output
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from optimization.errors import AllocationError, SolverError
from optimization.solve.solver_interface import (
    SolverRequest,
    SolverResult,
    active_objective,
    finite,
    has_whole_integers,
)

_LIMITS = ("maxTimeLimit", "maxIterations", "maxEvaluations", "intermediateNonInteger", "userInterrupt")
_REFUSED_OPTION = re.compile(r"No match for (\S+)|Invalid option '-*([^']+)'|(\S+) was provided for .* valid range")


def is_available(name: str) -> bool:
    """Tell whether Pyomo can reach a solver."""
    with LoggingIntercept(io.StringIO(), "pyomo", logging.WARNING):
        return name in pyo.SolverFactory and bool(pyo.SolverFactory(name).available(exception_flag=False))


class OtherSolver:
    """Any solver but HiGHS, through Pyomo's `SolverFactory`."""

    def __init__(self, name: str) -> None:
        self._name, self._title = name, name.upper() if name in ("cbc", "glpk") else f"The solver {name}"
        self._gives_duals = True

    def solve(self, model: Any, request: SolverRequest) -> SolverResult:
        if request.size.is_lp and self._gives_duals:
            try:
                return self._with_duals(model, request)
            except NotImplementedError:
                self._gives_duals = False
        return self._solved(model, request)

    def _with_duals(self, model: Any, request: SolverRequest) -> SolverResult:
        suffixes = [name for name in ("dual", "rc") if model.component(name) is None]
        for name in suffixes:
            model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
        try:
            return self._solved(model, request)
        finally:
            for name in suffixes:
                model.del_component(name)

    def _solved(self, model: Any, request: SolverRequest) -> SolverResult:
        solver, started = pyo.SolverFactory(self._name), time.perf_counter()
        results, log = self._run(solver, model, request)
        condition, is_lp = str(results.solver.termination_condition), request.size.is_lp
        took_too_long = request.seconds is not None and time.perf_counter() - started >= request.seconds
        is_late = condition == "maxTimeLimit" or (took_too_long and condition != "optimal")
        # GLPK calls a search that stopped at the gap "feasible", and one with no feasible LP "other".
        if not is_late and (
            condition.startswith(("infeasible", "unbounded")) or (self._name, condition) == ("glpk", "other")
        ):
            return SolverResult("infeasible", log=log)
        if not is_late and condition not in ("optimal", "feasible", *_LIMITS):
            raise SolverError(f"{self._title} ended with {condition}, so there is no plan.")
        if len(results.solution) == 0 or not _loads_a_plan(model, results, condition == "optimal"):
            if is_late:
                return SolverResult("no plan in time", log=log)
            raise SolverError(f"{self._title} ended with {condition}, but what it gave is not a plan.")
        nodes = finite(results.solver.statistics.branch_and_bound.number_of_created_subproblems)
        value = pyo.value(active_objective(model))
        told = finite(results.problem.lower_bound) if self._name != "glpk" else None
        if is_late or (condition != "optimal" and (self._name != "glpk" or request.options)):
            return SolverResult(
                "time limit" if is_late else "stopped", told, None if nodes is None else int(nodes), log
            )
        if is_lp:
            duals, costs = (getattr(model, name, {}) for name in ("dual", "rc"))
            return SolverResult(
                "optimal",
                value,
                None,
                log,
                (lambda rows: [duals.get(row, 0.0) for row in rows]) if len(duals) else None,
                (lambda columns: [costs.get(column, 0.0) for column in columns]) if len(costs) else None,
            )
        if self._name in ("cbc", "glpk"):
            # Neither tells its bound when it stops at the gap.
            told = value - _gap_allowed(self._options(request), value)
        return SolverResult("optimal", told, None if nodes is None else int(nodes), log)

    def _run(self, solver: Any, model: Any, request: SolverRequest) -> tuple[Any, str]:
        is_known, said = self._name in ("cbc", "glpk"), io.StringIO()
        limit = {} if is_known or request.seconds is None else {"timelimit": math.ceil(request.seconds)}
        try:
            with capture_output(said):
                if isinstance(solver, PersistentSolver):
                    solver.set_instance(model)
                results = solver.solve(model, load_solutions=False, options=self._options(request), tee=True, **limit)
        except Exception as failure:  # Each interface, and each solver behind one, raises its own kinds.
            if isinstance(failure, NotImplementedError) and request.size.is_lp and self._gives_duals:
                raise
            self._refuse_options(said.getvalue(), request)
            cause = (str(failure).strip() or type(failure).__name__).splitlines()[0][:200].rstrip(".")
            raise SolverError(f"{self._title} failed, so there is no plan: {cause}. Try another solver.") from None
        self._refuse_options(said.getvalue(), request)
        return results, said.getvalue()

    def _options(self, request: SolverRequest) -> dict[str, Any]:
        defaults: dict[str, Any] = {}
        if self._name == "cbc":
            # CBC's defaults accept any improvement below 1e-5 as none, and its preprocessing can misjudge feasibility.
            defaults = {"ratioGap": request.gap, "increment": 1e-9, "integerTolerance": 1e-9, "preprocess": "off"}
            # Or its limit would be on the processor's time, which passes slowly on a busy machine.
            defaults["timeMode"] = "elapsed"
        elif self._name == "glpk":
            defaults = {"mipgap": request.gap}
        if defaults and request.seconds is not None:
            defaults["sec" if self._name == "cbc" else "tmlim"] = math.ceil(request.seconds)
        return defaults | dict(request.options)

    def _refuse_options(self, log: str, request: SolverRequest) -> None:
        if request.options and (refused := _REFUSED_OPTION.search(log)):
            raise AllocationError(f"{self._title} does not take the option {refused[refused.lastindex or 0]!r}.")


def _gap_allowed(options: dict[str, Any], value: float) -> float:
    """The most by which these options let CBC or GLPK stop short of the optimum. CBC's names may be cut short."""
    relative = [float(setting) for name, setting in options.items() if name.lower().startswith(("ratio", "mipgap"))]
    absolute = [float(setting) for name, setting in options.items() if name.lower().startswith(("allow", "inc"))]
    return max([max(relative) * abs(value), *absolute])


def _loads_a_plan(model: Any, results: Any, is_optimal: bool) -> bool:
    """One that was stopped early may hand back a point that breaks the constraints."""
    results.solver.status = pyo.SolverStatus.ok
    model.solutions.load_from(results, default_variable_value=0)
    rows = () if is_optimal else model.component_data_objects(pyo.Constraint, active=True)
    return has_whole_integers(model) and all(min(row.lslack(), row.uslack()) > -1e-4 for row in rows)
