"""HiGHS, in this process."""

import io
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import highspy
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from optimization.errors import AllocationError, SolverError
from optimization.solve.solver_interface import SolverRequest, SolverResult, finite, has_whole_integers

# Above this many columns, presolve and simplex take ten times as long as the interior-point method alone.
_LARGE_LP = 5_000
_STOPPED = (TerminationCondition.iterationLimit, TerminationCondition.objectiveLimit)
_NO_OPTIMUM = (
    TerminationCondition.provenInfeasible,
    TerminationCondition.infeasibleOrUnbounded,
    TerminationCondition.unbounded,
)


def require_options(options: Mapping[str, Any]) -> None:
    """Refuse an option that HiGHS does not take, which Pyomo would pass on in silence."""
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in options.items():
        highs.silent()
        if not isinstance(value, str | int | float) or highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise AllocationError(f"HiGHS has no option {name!r} that takes {value!r}.")


@contextmanager
def fresh_thread_pool() -> Iterator[None]:
    """Reset HiGHS's one pool of threads, as it fails a solve that asks for another number of them."""
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


class HighsSolver:
    """HiGHS, through Pyomo's persistent interface."""

    def __init__(self) -> None:
        self._highs: Any = None

    def solve(self, model: Any, request: SolverRequest) -> SolverResult:
        # HiGHS counts an LP's time from its own first run, so a kept model would be charged for earlier solves.
        if self._highs is not None and request.seconds is None:
            # It can also lose its way from an earlier basis, and then do well from scratch.
            with suppress(SolverError):
                return self._solve(model, request)
        self._highs = Highs()
        return self._solve(model, request)

    def _solve(self, model: Any, request: SolverRequest) -> SolverResult:
        said = io.StringIO()
        is_large_lp = request.size.is_lp and request.size.columns > _LARGE_LP
        options = {
            "solver": "ipm" if is_large_lp else "choose",
            "presolve": "off" if is_large_lp else "choose",
            "output_flag": request.log,
            "mip_feasibility_tolerance": 1e-8,
            "primal_feasibility_tolerance": 1e-8,
        }
        with _interrupts_passed_on():
            results = self._highs.solve(
                model,
                load_solutions=False,
                raise_exception_on_nonoptimal_result=False,
                time_limit=request.seconds,
                rel_gap=request.gap,
                abs_gap=1e-9,
                tee=[said] if request.log else [],
                solver_options=options | dict(request.options),
            )
        condition, log = results.termination_condition, said.getvalue()
        if condition in _NO_OPTIMUM:
            return SolverResult("infeasible", log=log)
        is_late, is_done = (
            condition == known
            for known in (TerminationCondition.maxTimeLimit, TerminationCondition.convergenceCriteriaSatisfied)
        )
        has_plan = results.solution_status != SolutionStatus.noSolution
        if is_late and not has_plan:
            return SolverResult("no plan in time", log=log)
        if not (has_plan and (is_done or is_late or condition in _STOPPED)):
            raise SolverError(f"HiGHS ended with {condition.name}, so there is no plan.")
        loader, is_solved_lp = results.solution_loader, is_done and request.size.is_lp
        loader.load_vars()
        if request.options and not request.size.is_lp and not has_whole_integers(model):
            raise AllocationError(
                f"With the options {', '.join(request.options)}, HiGHS gives fractions for the model's integers, and "
                "that is no plan. The relaxation's optimum is in relaxation_bound."
            )
        return SolverResult(
            "optimal" if is_done else "time limit" if is_late else "stopped",
            finite(results.objective_bound),
            None
            if request.size.is_lp
            else results.extra_info.get("mip_node_count") and results.extra_info.mip_node_count,
            log,
            _in_order(loader.get_duals) if is_solved_lp else None,
            _in_order(loader.get_reduced_costs) if is_solved_lp else None,
        )


def _in_order(look_up: Callable[[list[Any]], Any]) -> Callable[[list[Any]], list[float]]:
    def values(keys: list[Any]) -> list[float]:
        found = look_up(keys) if keys else {}
        return [float(found[key]) for key in keys]

    return values


@contextmanager
def _interrupts_passed_on() -> Iterator[None]:
    """HiGHS stops at Ctrl-C, but swallows the exception and reports a failure of its own."""
    before = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or before is not signal.default_int_handler:
        yield
        return
    heard: list[int] = []

    def hear(number: int, _: object) -> None:
        heard.append(number)
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, hear)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
        if heard:
            raise KeyboardInterrupt
