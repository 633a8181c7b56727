"""How to solve a problem, checked before any work is done."""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from optimization.errors import AllocationError

Formulation = Literal["auto", "model", "bisection", "cobyla"]
Encoding = Literal["incremental", "convex-combination", "logarithmic", "sos2"]
_PROGRAMS = {"cbc": ("cbc", "coinor-cbc"), "glpk": ("glpsol", "glpk-utils")}
_WITHOUT_SOS2 = ("highs", "appsi_highs", "glpk")


@dataclass(frozen=True, kw_only=True)
class Method:
    """How to solve.

    Attributes:
        formulation: `auto` takes an LP where curves are convex, else bisection where it applies, else a MILP. `model`,
            `bisection` and `cobyla` force one.
        solver: Any name that Pyomo's `SolverFactory` knows.
        time_limit_seconds: For all the solves of one call together.
        gap: The relative gap at which a MILP may stop: by default 1e-8, or 1e-4 for over 200 schools.
        encoding: How the model writes a curve. Any but the default means that the model is what is solved.
        options: The solver's own, under its own names. They take the place of Homeroom's.
        log: Whether to keep what the solver prints, as `Allocation.log`.
    """

    formulation: Formulation = "auto"
    solver: str = "highs"
    time_limit_seconds: float | None = None
    gap: float | None = None
    encoding: Encoding = "incremental"
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    log: bool = False

    def __post_init__(self) -> None:
        for what, given, known in (
            ("formulation", self.formulation, Formulation),
            ("encoding", self.encoding, Encoding),
        ):
            if given not in get_args(known):
                raise AllocationError(
                    f"There is no {what} called {given!r}. Choose from: {', '.join(get_args(known))}."
                )
        _require_solver(self.solver)
        if self.encoding == "sos2" and self.solver in _WITHOUT_SOS2:
            raise AllocationError(f"The solver {self.solver} has no SOS2 constraints. Choose another encoding, or cbc.")
        if self.encoding != "incremental" and self.formulation in ("bisection", "cobyla"):
            raise AllocationError(f"The formulation {self.formulation} builds no model, so it takes no encoding.")
        if self.time_limit_seconds is not None and not 0 < self.time_limit_seconds < 1e9:
            raise AllocationError(f"The time limit must be more than 0 seconds, not {self.time_limit_seconds!r}.")
        if self.gap is not None and not 0 <= self.gap < 1:
            raise AllocationError(f"The gap must be a fraction, such as 0.001, not {self.gap!r}.")
        if self.options and self.solver == "highs":
            from optimization.solve.highs import require_options

            require_options(self.options)

    @property
    def wants_the_model(self) -> bool:
        """Whether the Pyomo model is solved even where bisection would do."""
        return self.formulation == "model" or self.encoding != "incremental"


def _require_solver(name: str) -> None:
    if name in _PROGRAMS and shutil.which(_PROGRAMS[name][0]) is None:
        program, package = _PROGRAMS[name]
        raise AllocationError(
            f"The solver {name} needs the program {program} on the path (on Debian, the package {package}). "
            "The solver highs needs nothing."
        )
    if name != "highs" and name not in _PROGRAMS:
        from optimization.solve.other_solvers import is_available

        if not is_available(name):
            raise AllocationError(
                f"There is no solver called {name!r} within Pyomo's reach. Install it, or choose highs, cbc or glpk."
            )
