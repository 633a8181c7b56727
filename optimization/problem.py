"""Posing an allocation problem, and the questions that can be asked of it."""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from optimization.allocation import Allocation, allocation_of, rounding_cautions, table_of
from optimization.curves.packages import SCREENING, packages_in
from optimization.curves.table import DAYS_MISSED, MEAN_IN_ALL, arrange
from optimization.errors import AllocationError, OutOfTimeError, RoundingWarning
from optimization.model.amounts import parse_amount
from optimization.model.instance import Choices, Instance, build_instance, measure_of, require_fraction
from optimization.model.limits import Limits, Objective, Outcome, require_objective
from optimization.model.options import Choice
from optimization.model.scenarios import OverScenarios, weighting_for
from optimization.solve.bisection import CostSteps
from optimization.solve.break_even import amount_bought, least_effects
from optimization.solve.dispatch import LARGE_DISTRICT, solve, solve_in_shares, solver_for, with_best_by_scenario
from optimization.solve.feasibility import check_for_conflicts
from optimization.solve.method import Method
from optimization.solve.nearest import nearest_plan
from optimization.solve.pro_rata import pro_rata
from optimization.solve.rounding import IntegerPoints
from optimization.solve.solution import Solution
from optimization.solve.time_limit import one_time_limit

DEFAULT_TAIL_LEVEL = 0.8
# Plans that only show how the answer moves need not be proven best.
_GAP_OF_A_VARIATION = 2e-4


class Problem:
    """Curves, a budget and an objective: to solve, and to ask further questions of.

    Args:
        curves: A row for each point of each school's curve, as in `curves.csv`. A `scenario` column gives several.
        budget: For each week: `14d` (a test for each student every 14 days), `50%` of students, `610` tests, or
            `5000usd`. Or for the whole term: `18000usd/term`.
        objective: `minimax` lowers the highest risk in any school; `total` lowers the infections in all.
        limits: What the plan must respect besides the budget.
        regret: Count, in each scenario, how far the plan falls short of the best one for it.
        method: The solver, its limits and the formulation.
        over_scenarios: Whether the objective is taken at its `worst`, as `expected`, or as the `cvar` of its worst
            part.
        probabilities: By scenario, unless they are in a column `probability`. Those without one share what is left.
        tail_level: For `cvar`, the quantile beyond which the objective is averaged.
        outcome: What the objective makes small: `infections`, or `days-missed`.
    """

    def __init__(
        self,
        curves: pd.DataFrame,
        budget: str | float,
        objective: Objective = "minimax",
        *,
        limits: Limits | None = None,
        regret: bool = False,
        method: Method | None = None,
        over_scenarios: OverScenarios = "worst",
        probabilities: Mapping[str, float] | None = None,
        tail_level: float = DEFAULT_TAIL_LEVEL,
        outcome: Outcome = "infections",
    ) -> None:
        require_objective(objective, outcome)
        amount = parse_amount(budget)
        schools, scenarios = arrange(curves)
        if regret and len(scenarios) < 2:
            raise AllocationError("Regret needs curves for two or more scenarios, named in a column called scenario.")
        self._regret, self._method = regret, method or Method()
        instance = build_instance(schools, scenarios, amount, objective, limits or Limits(), outcome)
        instance = replace(
            instance, weighting=weighting_for(scenarios, curves, over_scenarios, probabilities, tail_level)
        )
        check_for_conflicts(instance)
        with self._timed():
            self._instance = self._with_regret(instance)
        self._solution: Solution | None = None

    def __repr__(self) -> str:
        instance = self._instance
        unit = {"tests": "tests a week", "money": "to spend a week"}.get(instance.budget.unit, "to spend in the term")
        return (
            f"A {instance.objective} problem for {len(instance.schools):,} schools, with "
            f"{instance.budget.amount:,.10g} {unit}. Call .solve() for its allocation."
        )

    def solve(self, model: Any = None) -> Allocation:
        """Solve the problem as posed; or solve `model`, which came from `model()` and has been changed."""
        instance, method = self._instance, self._method
        with self._timed():
            solution = solve(instance, method, model)
            allocation = allocation_of(instance, solution, method.encoding if model is None else model.encoding)
            for caution in rounding_cautions(allocation.summary()):
                warnings.warn(caution, RoundingWarning, stacklevel=2)
            if model is not None:
                return allocation
            self._solution = solution
            if solution.formulation == "milp" and (method.wants_the_model or len(instance.schools) <= LARGE_DISTRICT):
                from optimization.solve.with_pyomo import relaxation_bound

                return replace(allocation, relaxation_bound=relaxation_bound(instance, solver_for(instance, method)))
            return allocation

    def solve_near(self, before: Mapping[str, float], tolerance: float) -> Allocation:
        """Find the plan that moves the fewest of the tests that each school had `before`, among the nearly best.

        Those give up at most the share `tolerance` of the best plan's gain over no testing. For minimax, no school's
        risk is further than that above its own in the best plan.
        """
        instance, method = self._instance, self._method
        if isinstance(tolerance, bool | str) or not 0 <= tolerance <= 1:
            raise AllocationError(f"The tolerance is a share from 0 to 1, such as 0.05; not {tolerance!r}.")
        tests = np.array([before.get(school.name, np.nan) for school in instance.schools], dtype=float)
        for school in np.flatnonzero(~(np.isfinite(tests) & (tests >= 0))):
            raise AllocationError(f"The earlier plan needs tests, 0 or more, for {instance.schools[school].name}.")
        with self._timed():
            solution = nearest_plan(instance, method, tests, tolerance)
        return allocation_of(instance, solution, method.encoding)

    def model(self) -> Any:
        """Build a new Pyomo model, whose objective is in the units that are reported.

        Its expressions `share[school]`, `tests[school]` and `risk[school, scenario]` are for constraints of your own;
        with one scenario, its name is `""`. With interventions, `buys[school, name]` is 1 if the school gets that one.
        """
        from optimization.model.pyomo_model import build_model

        return build_model(self._instance, self._method.encoding, scaled=False)

    def export(self, path: str | Path) -> None:
        """Write the model to `path`, an `.lp` or `.mps` file."""
        if Path(path).suffix.lower() not in (".lp", ".mps"):
            raise AllocationError(f"A model is exported to a file that ends in .lp or .mps, not to {Path(path).name}.")
        from optimization.model.export import write_model

        write_model(self.model(), self._instance, Path(path))

    def evaluate(self, allocation: Allocation) -> float:
        """Judge on these curves an `allocation` made on others. Its objective shows the cost of wrong inputs."""
        given, plan = allocation.table.set_index("school"), []
        packages = dict(zip(given.index, packages_in(given), strict=True))
        for school in self._instance.schools:
            if school.name not in packages or (curve := school.curve_of(packages[school.name])) is None:
                raise AllocationError(f"The plan has no row for {school.name}, or none with one of its programmes.")
            plan.append(Choice(curve, float(np.nan_to_num(7 / given["days_between_tests"][school.name]))))
        return self._instance.objective_value(plan)

    def budget_for_risk(self, risk: float) -> float:
        """Find the least budget whose whole tests bring every school's weighted risk to `risk`, within all limits."""
        require_fraction(risk, self._instance.schools)
        limits = self._instance.limits
        limits = replace(limits, max_risk=risk if limits.max_risk is None else min(risk, limits.max_risk))
        capped = replace(self._instance.for_infections(), limits=limits).with_budget(np.inf)
        check_for_conflicts(capped)
        plan = []
        for index, school in enumerate(capped.schools):
            points = IntegerPoints(capped, index)
            if not (within := points.within(limits.max_risk)).any():
                raise AllocationError(
                    f"No whole number of tests that {school.name} may have brings its risk to {risk:g}."
                )
            plan.append(points.choice(int(np.where(within, points.values(capped.budget.measure)[0], np.inf).argmin())))
        spent = [
            round(sum(plan[school].spend(budget.measure) for school in budget.schools), 6) for budget in capped.budgets
        ]
        if not capped.over_the_caps(plan) and all(
            amount <= budget.amount for amount, budget in zip(spent, capped.budgets, strict=True)
        ):
            return float(spent[0])
        from optimization.solve.with_pyomo import least_spending

        return least_spending(capped.with_budget(0), solver_for(capped, replace(self._method, gap=0)))

    def value_of_more(self, extra: float = 100) -> dict[str, float | None]:
        """Find what `extra` more tests a week (or money) would change: by solving again, and from any dual."""
        with self._timed():
            now = self._solution or solve(self._instance, self._method)
            richer = self._with_regret(self._instance.with_budget(self._instance.budget.amount + extra))
            before, after = _outcomes(self._instance, now.whole), _outcomes(richer, solve(richer, self._method).whole)
        return {
            "extra": extra,
            **{f"change_in_{name}": after[name] - before[name] for name in ("objective", "worst_risk", "infections")},
            "change_in_objective_by_dual": next(
                (dual.dual * extra for dual in now.duals if dual.limit == "budget"), None
            ),
        }

    def by_budget(self, budgets: Iterable[str | float] | None = None) -> pd.DataFrame:
        """Solve at each of `budgets`, with a row for each school: by default eleven, from 0 to all that is usable.

        Budgets at which the limits cannot be met, or for which no time is left, are left out. A plain number is in the
        unit of the problem's budget. Where the plans need a MILP, each lowers the worst risk and then the sum of risks.
        """
        instance, tables = replace(self._instance, is_lexicographic=False), []
        if budgets is None:
            most = float(CostSteps(instance, instance.budget.measure).dearest.sum())
            budgets = sorted({*(float(round(most * step / 10)) for step in range(11)), instance.budget.amount})
        method, failure = self._method, AllocationError("The limits cannot be met at any of those budgets.")
        if instance.can_bisect and method.formulation == "auto" and not method.wants_the_model:
            method = replace(method, formulation="bisection")
        with self._timed() as time_limit:
            for budget in budgets:
                amount = parse_amount(budget)
                if isinstance(budget, str) and measure_of(amount) != instance.budget.measure:
                    raise AllocationError(
                        f"The budget {budget} and the problem's own must both be money, or both tests, for one period."
                    )
                try:
                    changed = self._with_regret(instance.with_budget(amount.per_week(int(instance.students.sum()))))
                    table = table_of(changed, solve(changed, method), pro_rata(changed))
                except (AllocationError, OutOfTimeError):
                    continue
                tables.append(table.assign(budget=changed.budget.amount)[["budget", *table.columns]])
        if not tables:
            raise OutOfTimeError if time_limit.has_run_out else failure
        return pd.concat(tables, ignore_index=True)

    def value_by_budget(self, budgets: Iterable[float]) -> pd.DataFrame:
        """Tabulate what the best plan at each of `budgets` has `spent`, its `infections_prevented` and `days_saved`.

        The gains are against each school with nothing bought, and scenarios are weighed as the objective
        weighs them. Budgets are in the unit of the problem's own; any at which the limits cannot be met is left out.
        """
        instance, rows = self._instance, []
        known = instance.options[0][0].measures
        gains = {"infections_prevented": MEAN_IN_ALL if MEAN_IN_ALL in known else "mean", "days_saved": DAYS_MISSED}
        unbought = [Choice(school.baseline, 0) for school in instance.schools]

        def total(plan: Choices, measure: str) -> float:
            return instance.weighting.of(instance.students @ instance.values(plan, measure))

        with self._timed():
            for budget in budgets:
                with suppress(AllocationError):
                    plan = self._variation(instance.with_budget(budget))
                    row = {"budget": budget, "spent": sum(choice.spend(instance.budget.measure) for choice in plan)}
                    falls = {name: total(unbought, it) - total(plan, it) for name, it in gains.items() if it in known}
                    rows.append(row | falls)
        return pd.DataFrame(rows)

    def break_even(self) -> pd.DataFrame:
        """Find the least share of its effect at which each intervention that is bought, and screening, still would be.

        `least_effect` is for any school to get it. `least_effect_for_half` is for half as many students to get it, or
        for half as many tests. Both are in steps of 0.05, and leave out what a school requires or has as its floor.
        """
        instance = self._instance
        with self._timed():
            plan = (self._solution or solve(instance, self._method)).whole
            names = [*sorted({name for choice in plan for name in choice.option.package.names}), SCREENING]
            rows = [
                (name, *least_effects(instance, plan, name, self._variation))
                for name in names
                if amount_bought(instance, plan, name)
            ]
        return pd.DataFrame(rows, columns=["intervention", "least_effect", "least_effect_for_half"])

    def frontier(self, points: int = 9) -> pd.DataFrame:
        """Find the fewest infections under each cap on the worst risk, from the fairest plan to the most efficient.

        There are `points` caps. Where schools have weights, both count them, and `unweighted_infections` is given too.
        """
        if points < 2:
            raise AllocationError("A frontier needs at least 2 points.")
        total = replace(self._instance.for_infections(), best_by_scenario=None, objective="total")
        fairest = replace(total, objective="minimax", weighting=replace(total.weighting, over="worst"))
        method, everyone = replace(self._method, formulation="auto"), float(total.students.sum())
        with self._timed():
            plans = [solve(instance, method).whole for instance in (fairest, total)]
            lowest, highest = map(fairest.objective_value, plans)
            caps = np.unique(np.linspace(lowest, max(lowest, highest), points)).tolist()
            for cap in caps:
                plans.append(
                    solve(replace(total, limits=replace(total.limits, max_risk=cap * (1 + 1e-7))), method).whole
                )
        # Rounding can leave a plan for a tighter cap the better one.
        found = [(total.objective_value(plan) * everyone, fairest.objective_value(plan), plan) for plan in plans]
        rows = []
        for cap in caps:
            infections, worst, plan = min(
                (point for point in found if point[1] <= cap * (1 + 2e-7)), key=lambda point: point[:2]
            )
            rows.append({"max_risk": cap, "worst_risk": worst, "infections": infections})
            if (total.weights != 1).any():
                rows[-1]["unweighted_infections"] = _outcomes(total, plan)["infections"]
        return pd.DataFrame(rows)

    def _variation(self, instance: Instance) -> Choices:
        gap = max(self._method.gap or 0, _GAP_OF_A_VARIATION)
        method = replace(self._method, formulation="auto", encoding="incremental", gap=gap)
        return solve_in_shares(self._with_regret(replace(instance, is_lexicographic=False)), method).plan

    def _timed(self) -> Any:
        return one_time_limit(self._method)

    def _with_regret(self, instance: Instance) -> Instance:
        return with_best_by_scenario(instance, self._method) if self._regret else instance


def _outcomes(instance: Instance, plan: Choices) -> dict[str, float]:
    return {
        "objective": instance.objective_value(plan),
        "worst_risk": float((instance.weights[:, None] * instance.values(plan, "risk")).max()),
        "infections": instance.weighting.of(instance.students @ instance.values(plan, "mean")),
    }


def allocate(
    curves: pd.DataFrame,
    budget: str | float,
    objective: Objective = "minimax",
    *,
    limits: Limits | None = None,
    regret: bool = False,
    method: Method | None = None,
    over_scenarios: OverScenarios = "worst",
    probabilities: Mapping[str, float] | None = None,
    tail_level: float = DEFAULT_TAIL_LEVEL,
    outcome: Outcome = "infections",
) -> Allocation:
    """Share out a budget on piecewise-linear curves as given. Short for `Problem(...).solve()`."""
    weighing: dict[str, Any] = {"over_scenarios": over_scenarios, "probabilities": probabilities, "outcome": outcome}
    with one_time_limit(method):
        return Problem(
            curves, budget, objective, limits=limits, regret=regret, method=method, tail_level=tail_level, **weighing
        ).solve()


allocate.__doc__ = "\n".join([allocate.__doc__ or "", *(Problem.__doc__ or "").splitlines()[1:]])
