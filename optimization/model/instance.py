"""A problem in the form that the solution methods share, with the arithmetic for judging any plan."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from optimization.curves.risk import Floats
from optimization.curves.table import COST, COSTS, DAYS_MISSED, MEAN_IN_ALL, TERM_COST, Curve, SchoolCurves
from optimization.errors import AllocationError
from optimization.model.amounts import Amount, parse_amount
from optimization.model.limits import Limits, Objective, Outcome
from optimization.model.options import SHARE, TESTS, Choice, concave_knots, options_of, where_days_missed_fall
from optimization.model.scenarios import ONE_SCENARIO, ScenarioWeighting

MAX_OPTIONS = 200_000
Choices = Sequence[Choice]


@dataclass(frozen=True)
class Budget:
    """A limit on what some schools may spend between them, each week or in the term."""

    group: str | None
    schools: Sequence[int]
    measure: str
    amount: float

    @property
    def is_money(self) -> bool:
        return self.measure in COSTS

    @property
    def unit(self) -> str:
        return {TESTS: "tests", COST: "money", TERM_COST: "money for the term"}[self.measure]

    def figure(self, amount: float) -> str:
        """Write an amount with the digits that suit its unit."""
        return f"{amount:,.2f}" if self.is_money else f"{amount:,.6g}"

    def worded(self, amount: float) -> str:
        """Write an amount with its unit."""
        return self.figure(amount) + {TESTS: " tests a week", COST: " a week", TERM_COST: " a term"}[self.measure]


@dataclass(frozen=True)
class Instance:
    """One allocation problem: each school's options, the budgets, the objective and the limits."""

    schools: list[SchoolCurves]
    scenarios: list[str]
    options: list[list[Curve]]
    budgets: list[Budget]  # The district's budget comes first.
    objective: Objective
    limits: Limits
    best_by_scenario: Floats | None = None
    """For minimax regret: the objective of the best plan for each scenario alone."""
    weighting: ScenarioWeighting = ONE_SCENARIO
    is_lexicographic: bool = True
    """If false, a solver lowers the worst risk and then the sum of risks, in two solves and not one a school."""
    outcome: Outcome = "infections"

    @property
    def budget(self) -> Budget:
        return self.budgets[0]

    @property
    def measure(self) -> str:
        """What the objective counts. A vaccine also prevents infections off campus, which a total must not miss."""
        if self.outcome == "days-missed":
            return DAYS_MISSED
        if self.objective == "minimax":
            return "risk"
        return MEAN_IN_ALL if MEAN_IN_ALL in self.options[0][0].measures else "mean"

    @property
    def second_measure(self) -> str:
        """What money that cannot lower the objective's measure may still be spent on."""
        return {"risk": "mean", DAYS_MISSED: DAYS_MISSED}.get(self.measure, "risk")

    @cached_property
    def has_interventions(self) -> bool:
        return any(curve.package.interventions for school in self.schools for curve in school.curves)

    @property
    def never_rises(self) -> bool:
        """Whether the objective's measure never rises along an option. For days missed, options are cut to that."""
        return self.outcome == "infections" or (len(self.scenarios) == 1 and self.limits.max_risk is None)

    @property
    def is_discrete(self) -> bool:
        return self.limits.kit_size is not None or self.limits.cadence_weeks is not None

    @cached_property
    def has_choices(self) -> bool:
        return any(len(options) > 1 for options in self.options)

    @property
    def is_plain_minimax(self) -> bool:
        """Whether the objective is the highest risk in any school and scenario."""
        return self.objective == "minimax" and self.best_by_scenario is None and self.weighting.over == "worst"

    @property
    def can_bisect(self) -> bool:
        """Whether it is that, and the budget is all that ties the schools together."""
        return self.is_plain_minimax and self.is_separable and self.never_rises

    @property
    def is_separable(self) -> bool:
        return len(self.budgets) == 1 and self.limits.max_days_missed is None

    @property
    def is_linear(self) -> bool:
        """Whether the model needs no binary variables."""
        return all(
            len(options) == 1 and not concave_knots(options[0], self.measures_in_play) for options in self.options
        )

    @cached_property
    def students(self) -> Floats:
        return np.array([school.students for school in self.schools], dtype=float)

    @cached_property
    def weights(self) -> Floats:
        return np.array([school.weight for school in self.schools], dtype=float)

    @cached_property
    def measures_in_play(self) -> list[str]:
        measures = [self.measure, *(budget.measure for budget in self.budgets)]
        measures += ["risk"] * (self.limits.max_risk is not None)
        measures += [DAYS_MISSED] * (self.limits.max_days_missed is not None)
        return list(dict.fromkeys(measures))

    @cached_property
    def objective_scale(self) -> float:
        """The factor that brings the largest value to 100, as solvers' absolute tolerances are coarse near 0.01."""
        largest = max(
            weight * float(option.measures[self.measure].max())
            for weight, options in zip(self.weights, self.options, strict=True)
            for option in options
        )
        return float(100 / largest) if largest else 1.0

    @cached_property
    def past_ceilings(self) -> dict[str, dict[str, Floats]]:
        """By school that has a ceiling and one option: what one more test would add to each measure, by scenario."""
        found = {}
        for school, (option, *others) in zip(self.schools, self.options, strict=True):
            curve, top, one = school.curves[0], option.shares[-1], 1 / school.students
            is_one_line = not (others or school.curves[1:] or self.is_discrete) and self.outcome == "infections"
            if is_one_line and top + one <= curve.shares[-1] + 1e-9:
                steps = {name: curve.at(name, top + one) - curve.at(name, top) for name in curve.measures}
                found[school.name] = steps | {TESTS: np.ones(1), SHARE: np.array([one])}
        return found

    def with_budget(self, amount: float) -> "Instance":
        return replace(self, budgets=[replace(self.budget, amount=amount), *self.budgets[1:]])

    def on_curves(self, schools: list[SchoolCurves], outcome: Outcome) -> "Instance":
        """Give the same demands on these curves and for this outcome, with each school's options worked out."""
        changed = replace(self, schools=schools, outcome=outcome)
        options = [options_of(school, self.limits) for school in schools]
        if outcome == "days-missed" and changed.never_rises:
            options = [[part for option in whole for part in where_days_missed_fall(option)] for whole in options]
        return replace(changed, options=options)

    def for_infections(self) -> "Instance":
        return self if self.outcome == "infections" else self.on_curves(self.schools, "infections")

    def for_scenario(self, index: int) -> "Instance":
        """Give the same demands, if this scenario were known to be true."""

        def only_its(curves: list[Curve]) -> list[Curve]:
            return [
                replace(curve, measures={name: rows[[index]] for name, rows in curve.measures.items()})
                for curve in curves
            ]

        alone = replace(
            self,
            schools=[replace(school, curves=only_its(school.curves)) for school in self.schools],
            scenarios=[self.scenarios[index]],
            options=list(map(only_its, self.options)),
            best_by_scenario=None,
            weighting=ONE_SCENARIO,
        )
        return alone if self.outcome == "infections" else alone.on_curves(alone.schools, self.outcome)

    def values(self, plan: Choices, measure: str) -> Floats:
        """Give a plan's measure, by school and scenario."""
        return np.array([choice.value(measure) for choice in plan])

    def objective_by_scenario(self, plan: Choices) -> Floats:
        """Give the worst weighted risk; or the weighted mean attack rate, over all students."""
        values = self.weights[:, None] * self.values(plan, self.measure)
        return np.asarray(values.max(axis=0) if self.objective == "minimax" else self.per_student(values))

    def objective_value(self, plan: Choices) -> float:
        best = 0 if self.best_by_scenario is None else self.best_by_scenario
        return self.weighting.of(self.objective_by_scenario(plan) - best)

    def over_the_caps(self, plan: Choices) -> dict[str, float]:
        """Give the excess over each cap that is passed."""
        excess = {}
        if (cap := self.limits.max_risk) is not None:
            excess["max_risk"] = float((self.weights[:, None] * self.values(plan, "risk")).max()) - cap, cap
        if (cap := self.limits.max_days_missed) is not None:
            excess["max_days_missed"] = float(self.per_student(self.values(plan, DAYS_MISSED)).max()) - cap, cap
        return {name: by for name, (by, cap) in excess.items() if by > 2e-9 * (1 + cap)}

    def per_student(self, values: Floats) -> Floats:
        return np.asarray(self.students @ values / self.students.sum())


def _same(group: str, other: str | None) -> bool:
    return group.casefold() == (other or "").casefold()


def require_fraction(risk: float, schools: Sequence[SchoolCurves]) -> None:
    """Refuse a risk that was given in per cent. Only weights can take a risk above 1."""
    if risk > 1 and risk > max(school.weight for school in schools):
        raise AllocationError(f"A risk is a fraction. For {risk:g}%, write {risk / 100:g}.")


def measure_of(budget: Amount) -> str:
    """Name the measure that a budget limits."""
    return TERM_COST if budget.is_for_term else COST if budget.is_money else TESTS


def build_instance(
    schools: list[SchoolCurves],
    scenarios: list[str],
    budget: Amount,
    objective: Objective,
    limits: Limits,
    outcome: Outcome = "infections",
) -> Instance:
    """Check the budgets and limits against the curves, and work out each school's options."""
    amounts: dict[str | None, Amount] = {
        None: budget,
        **{str(group): parse_amount(amount) for group, amount in sorted(limits.group_budgets.items())},
    }
    measures, budgets = schools[0].curves[0].measures, []
    for group, amount in amounts.items():
        members = [index for index, school in enumerate(schools) if group is None or _same(group, school.group)]
        if not members:
            groups = sorted({school.group for school in schools if school.group})
            known = f"The groups are: {', '.join(groups)}." if groups else "Give the schools a column called group."
            raise AllocationError(f"There is a budget for the group {group!r}, but no school is in it. {known}")
        measure = measure_of(amount)
        if amount.is_money and measure not in measures:
            raise AllocationError(f"A budget in {amount.unit} needs the curves to have a column {measure}.")
        students = sum(schools[index].students for index in members)
        budgets.append(Budget(group, members, measure, amount.per_week(students)))
    require_fraction(limits.max_risk or 0, schools)
    if (limits.max_days_missed is not None or outcome == "days-missed") and DAYS_MISSED not in measures:
        what = "Lowering" if outcome == "days-missed" else "A cap on"
        raise AllocationError(f"{what} days missed needs the curves to have a column {DAYS_MISSED}.")
    if limits.kit_size and limits.cadence_weeks is None:
        count = sum(len(school.curves) * (school.students // limits.kit_size + 2) for school in schools)
        if count > MAX_OPTIONS:
            raise AllocationError(
                f"Kits of {limits.kit_size} make {count:,} choices, and the limit is {MAX_OPTIONS:,}. "
                "Use larger kits, or none: every plan is in whole tests."
            )
    instance = Instance(schools, scenarios, [], budgets, objective, limits).on_curves(schools, outcome)
    if instance.has_interventions and not budget.is_money:
        raise AllocationError("Interventions have prices, so the budget must be money, such as 18000usd/term.")
    return instance
