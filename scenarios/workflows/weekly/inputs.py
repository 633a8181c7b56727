"""What weekly planning takes from a plan."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.findings import Caveat, Rating, WhatIfsSetAside
from analysis.forecasting import Setting, WeeklyModel, fit_model, susceptible
from des import Scenario
from des.description import Week, detection_of, weeks_of
from optimization import Limits, Objective
from optimization.curves import COST, DAYS_MISSED, PER_SCHOOL, Floats, Package, arrange, packages_in
from optimization.model.amounts import parse_amount
from scenarios.messages import note
from scenarios.workflows.plan.district import at_share, class_size_of, expected_curves, student_coverage
from scenarios.workflows.plan.packages import programme_called, settings_of, with_interventions

SHARES = np.array([0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.625, 0.75, 0.875, 1])
# One infection a day in 100,000 students, so that a case in a school with none planned is not impossible.
_LEAST_WEEKLY_IMPORTS = 7e-5
# In rehearsals, each moves about a third fewer tests than the best orders do.
_USUAL_TOLERANCES = {"minimax": 0.06, "total": 0.04}


@dataclass(frozen=True)
class PlanInputs:
    """All that weekly planning takes from a plan."""

    schools: pd.DataFrame
    """`school`, `students` and `planned_tests`; and any `id`, `programme`, `interventions` and limits of their own."""
    model: WeeklyModel
    risk_per_mean: Floats  # By school: how far its risk, which counts bad terms, stands above its mean.
    measures: dict[str, Floats]  # Cost and days missed, by school and each of `SHARES`.
    class_sizes: Floats
    weeks: list[Week]
    scenario: Scenario
    budget: str | float
    objective: Objective
    limits: Limits
    district: str
    currency: str
    fixed_costs: Floats  # By school: what its package costs in a week with no tests.
    bought_screening: bool
    given_tolerance: float | None = None

    @property
    def tolerance(self) -> float:
        return _USUAL_TOLERANCES[self.objective] if self.given_tolerance is None else self.given_tolerance


def plan_inputs(summary: Mapping[str, Any], curves: pd.DataFrame, allocation: pd.DataFrame) -> PlanInputs:
    """Fit the weekly model to a plan's curves, and gather the rest of what weekly planning needs.

    Each school keeps its package. What that costs with no tests is taken off its costs, and off the week's money.
    """
    bought_screening = "interventions" not in summary or bool(allocation["tests_per_week"].any())
    if summary.get("outcome") == "days-missed" and bought_screening:
        note(Caveat.UPDATE_LOWERS_INFECTIONS)
    if summary.get("verdict") == Rating.NOT_RELIABLE:
        note(Caveat.UNRELIABLE_PLAN)
    if summary["what_ifs"]:
        note(WhatIfsSetAside(list(summary["what_ifs"])))
    arranged, _ = arrange(expected_curves(curves))
    names = [school.name for school in arranged]
    given, planned = (pd.DataFrame(rows).set_index("school").loc[names] for rows in (summary["schools"], allocation))
    packages = packages_in(planned)
    chosen = [{it.package: it for it in school.curves}[key] for school, key in zip(arranged, packages, strict=True)]
    measures = {name: np.array([curve.at(name, SHARES)[0] for curve in chosen]) for name in chosen[0].measures}
    if not measures["mean"].any():
        note(Caveat.NO_INFECTION_IN_PLAN)
    base = Scenario.from_settings(summary["settings"])
    # A school with no programme gets no tests, so the test of any programme will do for its forecast.
    unscreened = np.array([len(curve.shares) == 1 for curve in chosen])
    scenarios = {package: _screening(base, package, summary["programmes"]) for package in sorted(set(packages))}
    weeks = _weeks_of_any(list(scenarios.values()))
    setting = _setting(base, [scenarios[package] for package in packages], given, weeks, summary["check"]["no_testing"])
    has_round = np.array([bool(week.screening_days if bought_screening else week.school_days) for week in weeks], float)
    limits = curves.groupby("school")[[name for name in PER_SCHOOL[1:] if name in curves]].first().loc[names]
    schools = given.filter(["id", "students"]).join([planned.filter(Package._fields), limits])
    if unscreened.any():
        schools["ceiling"] = schools.reindex(columns=["ceiling"])["ceiling"].mask(unscreened, 0)
    fixed = measures[COST][:, 0].copy() if COST in measures else np.zeros(len(names))
    measures |= {COST: measures[COST] - fixed[:, None]} if COST in measures else {}
    solved, kept = summary["allocation"], Limits(**summary["limits"])

    def for_tests(budget: str | float, members: Any = slice(None)) -> str | float:
        if not (amount := parse_amount(budget)).is_money:
            return budget
        return left_for_tests(
            f"{amount.value / (summary['budget_weeks'] if amount.is_for_term else 1):.6f}usd", fixed[members]
        )

    unit = {"tests": None, "money": "usd", "money for the term": "usd/term"}[solved["budget_unit"]]
    group_budgets = {
        group: for_tests(budget, (schools["group"].astype(str).str.casefold() == group.casefold()).to_numpy())
        for group, budget in kept.group_budgets.items()
    }
    return PlanInputs(
        schools.assign(planned_tests=planned["tests_per_week"]).reset_index(),
        fit_model(setting, has_round, SHARES, measures["mean"], list(map("+".join, packages))),
        np.maximum(measures["risk"].sum(axis=1) / np.maximum(measures["mean"].sum(axis=1), 1e-12), 1),
        {name: measures[name] for name in (COST, DAYS_MISSED) if name in measures},
        _column(given, "class_size", class_size_of(base)),
        weeks,
        base,
        (for_tests(f"{solved['budget']:.6f}{unit}") if unit else solved["budget"]) if bought_screening else 0,
        solved["objective"].split()[0],
        replace(kept, group_budgets=group_budgets),
        summary.get("district", ""),
        summary.get("currency", "USD"),
        fixed,
        bought_screening,
    )


def left_for_tests(budget: str | float, fixed_costs: Floats) -> str | float:
    """Take what the packages cost in a week off a weekly budget, if that is money."""
    amount = parse_amount(budget)
    return f"{max(amount.value - fixed_costs.sum(), 0):.6f}usd" if amount.is_money else budget


def stand_in_test(scenario: Scenario) -> dict[str, Any]:
    """Give a perfect test to a scenario with none, as the weekly model counts the cases that a test could find."""
    test = {"sensitivity_with_symptoms": 1, "sensitivity_without_symptoms": 1, "specificity": 1}
    return {} if scenario.screening.test in scenario.tests else {f"tests.{scenario.screening.test}": test}


def _screening(base: Scenario, package: Package, programmes: Mapping[str, Mapping[str, Any]]) -> Scenario:
    name = package.programme if package.programme in programmes else min(programmes, default="")
    scenario = base.changed(programme_called(name, programmes.get(name, {})).settings)
    changes = settings_of([(base.interventions or {})[name] for name in sorted(package.names)])
    return at_share(with_interventions(scenario.changed(stand_in_test(scenario)), changes), 1)


def _weeks_of_any(scenarios: list[Scenario]) -> list[Week]:
    """Programmes may test on different days."""
    return [
        alike[0]._replace(screening_days=sorted({day for week in alike for day in week.screening_days}))
        for alike in zip(*map(weeks_of, scenarios), strict=True)
    ]


def _setting(
    base: Scenario, scenarios: list[Scenario], given: pd.DataFrame, weeks: list[Week], untested: Mapping[str, Any]
) -> Setting:
    students, calendar = _column(given, "students", 0), base.calendar
    initial = base.initial.cases + base.initial.infected_share * students
    # The check counted those infected at home too, which no setting gives. On average, half of its cases were past.
    in_all, immune = untested["infections_in_all"]["estimate"], _immune_share(base, given)
    halfway = susceptible(np.array(in_all / 2), np.maximum(students @ (1 - immune), 1))
    outside = (in_all - untested["infections_on_campus"]["estimate"] - initial.sum()) / halfway
    exposed = _column(given, "relative_incidence", 1) * (
        students if base.community.introductions_per_day is None else 1
    )
    imports = outside * 7 / (calendar.term_days + calendar.run_in_days) * exposed / (exposed.sum() or 1)
    found = {
        key: detection_of(scenario) for key, scenario in {id(scenario): scenario for scenario in scenarios}.items()
    }
    by_school = np.array([found[id(scenario)] for scenario in scenarios])
    findable_weeks, sensitivity, false_positives, reported, false_reports = by_school.T
    lasting = np.maximum(1 - 1 / findable_weeks, 0)
    return Setting(
        students,
        np.maximum(imports, _LEAST_WEEKLY_IMPORTS * students),
        initial,
        np.minimum(sensitivity * np.minimum(findable_weeks, 1), 0.95),
        lasting,
        false_positives,
        reported * (1 - lasting),
        np.array([week.school_days for week in weeks]) / len(calendar.school_days),
        np.maximum([week.relative_incidence for week in weeks], 0.01),
        _reaches_class(base),
        false_reports,
        immune,
    )


def _immune_share(base: Scenario, given: pd.DataFrame) -> Floats:
    vaccine = base.vaccination
    protected = _column(given, "vaccination_coverage", student_coverage(base)) * vaccine.effectiveness
    return 1 - (1 - base.initial.immune_share) * (1 - protected * vaccine.infection_reduction)


def _column(table: pd.DataFrame, name: str, default: float) -> Floats:
    return (
        table[name].astype(float).fillna(default).to_numpy() if name in table else np.full(len(table), float(default))
    )


def _reaches_class(scenario: Scenario) -> bool:
    wide = {"class", "year", "school"}
    kept_home = scenario.quarantine.days >= 7 and not wide.isdisjoint(scenario.quarantine.scope)
    return kept_home or not wide.isdisjoint(scenario.serial_testing.scope)
