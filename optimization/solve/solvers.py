"""Any solver behind one call, which says plainly how each solve ended and keeps count of the work."""

import io
import logging
import time
from contextlib import nullcontext
from dataclasses import replace

from pyomo.common.log import LoggingIntercept

from optimization.model.encodings import Model
from optimization.model.pyomo_model import ONE_AT_A_TIME
from optimization.solve.highs import HighsSolver, fresh_thread_pool
from optimization.solve.method import Method
from optimization.solve.other_solvers import OtherSolver
from optimization.solve.solution import OPTIMAL_GAP, SolverStatistics
from optimization.solve.solver_interface import ModelSize, SolverRequest, SolverResult
from optimization.solve.time_limit import TimeLimit

# Unlike a time limit, one on nodes gives the same plan on every machine. GLPK has none.
_SHORT_SEARCH = {
    "highs": {"mip_max_nodes": 100},
    "appsi_highs": {"mip_max_nodes": 100},
    "cbc": {"maxNodes": 2000},
    "glpk": {"tmlim": 5},
}


class Solver:
    """Any solver, with a count of its work."""

    def __init__(self, method: Method, gap: float, time_limit: TimeLimit) -> None:
        self.name, self.method, self.time_limit, self._gap = method.solver, method, time_limit, gap
        self._solver = HighsSolver() if self.name == "highs" else OtherSolver(self.name)
        self._results: list[SolverResult] = []
        self._seconds = 0.0
        self._first_size: ModelSize | None = None
        self.size: ModelSize | None = None  # Of the latest model.

    def for_a_short_search(self) -> "Solver":
        """Give a solver for a search that only improves on a plan. It stops after a set effort, with its gap."""
        options = dict(_SHORT_SEARCH.get(self.name, {}))
        if "tmlim" in options and (left := self.time_limit.seconds_left) is not None:
            # This option overrides the time limit, which later solves draw on too.
            options["tmlim"] = min(options["tmlim"], max(int(left / 2), 1))
        options |= dict(self.method.options)
        return Solver(replace(self.method, options=options), max(self._gap, OPTIMAL_GAP / 10), self.time_limit)

    def solve(self, model: Model) -> SolverResult:
        """Solve a model, and load any plan into it."""
        self.size = size = ModelSize.of(model)
        self._first_size = self._first_size or size
        if self.time_limit.has_run_out:
            return SolverResult("no plan in time")
        request = SolverRequest(size, self.time_limit.seconds_left, self._gap, self.method.options, self.method.log)
        threads = fresh_thread_pool() if "highs" in self.name and "threads" in request.options else nullcontext()
        # Pyomo logs the endings that are reported here in other ways.
        with ONE_AT_A_TIME, threads, LoggingIntercept(io.StringIO(), "pyomo", logging.ERROR):
            started = time.perf_counter()
            try:
                self._results.append(self._solver.solve(model, request))
            finally:
                self._seconds += (seconds := time.perf_counter() - started)
                self.time_limit.charge(seconds)
        return self._results[-1]

    def statistics(self) -> SolverStatistics:
        """Give the size of the first model, and the work of all the solves."""
        size, nodes = self._first_size, [result.nodes for result in self._results if result.nodes is not None]
        assert size is not None
        log = "\n".join(result.log for result in self._results) if self.method.log else None
        return SolverStatistics(
            size.rows, size.columns, size.binaries, sum(nodes) if nodes else None, self._seconds, log
        )
