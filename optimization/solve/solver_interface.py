"""What is asked of a solver, and what it answers."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import pyomo.environ as pyo


class ModelSize(NamedTuple):
    """A model's counts of constraints and variables."""

    rows: int
    columns: int
    binaries: int
    is_lp: bool

    @classmethod
    def of(cls, model: Any) -> "ModelSize":
        free = [var for family in model.component_objects(pyo.Var) for var in family.values() if not var.fixed]
        # Thousands of variables share a few domains.
        domains = [var.domain for var in free]
        intervals = {key: domain.get_interval() for key, domain in {id(domain): domain for domain in domains}.items()}
        whole = {key for key, interval in intervals.items() if not interval or interval[2] != 0}
        integers = [domain for domain in domains if id(domain) in whole]
        sets = sum(map(len, model.component_objects(pyo.SOSConstraint, active=True)))
        rows = sum(
            row.active for family in model.component_objects(pyo.Constraint, active=True) for row in family.values()
        )
        return cls(rows, len(free), sum(domain is pyo.Binary for domain in integers), not (integers or sets))


class SolverRequest(NamedTuple):
    """The limits and options of one solve."""

    size: ModelSize
    seconds: float | None
    gap: float
    options: Mapping[str, Any]
    log: bool


@dataclass(frozen=True)
class SolverResult:
    """How one solve ended."""

    termination: Literal["optimal", "time limit", "stopped", "infeasible", "no plan in time"]
    """`stopped` is by some other limit among the user's options. `infeasible` may also be unbounded."""
    bound: float | None = None  # No plan has a lower objective than this, in the model's own scale.
    nodes: int | None = None
    log: str = ""
    duals: Callable[[list[Any]], list[float]] | None = None
    reduced_costs: Callable[[list[Any]], list[float]] | None = None
    """Of some constraints, and of some variables: for a solved LP, until the next solve."""

    @property
    def has_plan(self) -> bool:
        return self.termination in ("optimal", "time limit", "stopped")


def active_objective(model: Any) -> Any:
    """Give a model's active objective."""
    return next(model.component_data_objects(pyo.Objective, active=True))


def finite(value: Any) -> float | None:
    """Give a finite number as a float, and anything else as `None`."""
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else None


def has_whole_integers(model: Any) -> bool:
    """Tell whether the integers are whole: a solver may hand back a relaxation as if it were a plan."""
    values = (var.value or 0 for var in model.component_data_objects(pyo.Var) if not var.is_continuous())
    return all(abs(value - round(value)) <= 1e-5 for value in values)
