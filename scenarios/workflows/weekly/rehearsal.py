"""Trying weekly planning: on whole simulated terms under each strategy, or on a district's past results."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.findings import Caveat
from analysis.forecasting import score_forecasts
from analysis.metrics import summarise_rehearsal
from des import Scenario
from des.description import population_of, school_days
from des.replicates import ControlledSchool, ControlledTerm, Workload, derived_seed, profile_of
from optimization import Problem
from optimization.curves import Floats, RiskMeasure
from scenarios.messages import InputError, note
from scenarios.options import CurveOptions, RehearseOptions, ReplicateOptions, Rule, fields_of
from scenarios.progress import progress_bar
from scenarios.workflows.plan.district import District
from scenarios.workflows.plan.intervals import AllocationTarget
from scenarios.workflows.plan.risk_curves import simulate_curves
from scenarios.workflows.running import runner_for
from scenarios.workflows.weekly.inputs import PlanInputs
from scenarios.workflows.weekly.planner import forecast_from, pro_rata_share
from scenarios.workflows.weekly.results import WeeklyResults
from scenarios.workflows.weekly.strategies import ByRule, Fixed, Strategy, Updating, in_proportion, plain_rule

OUTCOMES = ("on_campus", "infected", "days_missed", "tests_used")

HIDDEN = ["r0", "relative_incidence"]
PRO_RATA, FROM_ENROLMENTS, FROM_TRUTH = "pro rata", "fixed plan from enrolments", "fixed plan that knows the truth"
PLAIN_RULE, UPDATE, WITH_CLASSES = "plain rule", "update", "update with classes named"
BUILT_IN = frozenset([PRO_RATA, FROM_ENROLMENTS, FROM_TRUTH, PLAIN_RULE, UPDATE, WITH_CLASSES])
_FOR_CASES = {"tests": "students", "positives": "cases", "expected_positives": "expected_cases"}
_MOST_TERMS_IN_A_BATCH, _FEWEST_BATCHES = 5, 20
# A week's planning takes about as long as a term of this many students.
_WORK_OF_AN_UPDATE = 10_000


class TermBatch(NamedTuple):
    """Some terms of a whole district, to be run by one worker."""

    scenarios: Sequence[Scenario]  # The truth, by school. No strategy is given it.
    seeds: Sequence[int]
    replicates: range
    has_round: Floats
    strategies: Sequence[Strategy]
    profile: Any = None


class TermOutcomes(NamedTuple):
    """What happened in rehearsed terms."""

    outcomes: Floats  # By term, strategy, school and each of `OUTCOMES`.
    tests: Floats  # Done: by term, strategy, school and week.
    orders: Floats  # Likewise, but only for the weeks with a round.


def rehearse_terms(truth: District, inputs: PlanInputs, options: RehearseOptions) -> tuple[pd.DataFrame, int]:
    """Run the district under each strategy, and give a row for each, and the tests that they have for a week."""
    runs = CurveOptions(**fields_of(options, ReplicateOptions))
    tests = math.floor(pro_rata_share(inputs, inputs.budget) * inputs.schools["students"].sum() + 1e-6)
    best_fixed = _best_fixed_plan(truth, inputs, runs)
    strategies = _strategies(inputs, best_fixed, tests, options.max_change, options.rules or {})
    if "class" in population_of(truth.typical[0]).groups and not inputs.model.setting.reaches_class:
        strategies.append(Strategy(WITH_CLASSES, Updating(inputs, options.max_change), names_classes=True))
    played = _simulate(truth, inputs, strategies, runs)
    outcomes = dict(zip(OUTCOMES, np.moveaxis(played.outcomes, -1, 0), strict=True))
    table = summarise_rehearsal([strategy.name for strategy in strategies], inputs.schools, outcomes, options.seed)
    most = played.tests.sum(axis=2).max(axis=(0, 2)).astype(int)
    moved = share_moved(played.orders.swapaxes(0, 1))
    return table.assign(most_tests_in_a_week=most, share_of_tests_moved=moved), tests


def share_moved(tests: Floats) -> Floats:
    """Give each strategy's share of tests that change school between rounds: by strategy, term, school and round."""
    changes = np.diff(tests)
    moved = np.minimum(changes.clip(min=0).sum(axis=2), -changes.clip(max=0).sum(axis=2))
    return moved.sum(axis=(1, 2)) / np.maximum(tests[..., 1:].sum(axis=(1, 2, 3)), 1)


def _best_fixed_plan(truth: District, inputs: PlanInputs, options: CurveOptions) -> "pd.Series[int]":
    if truth.schools.filter(HIDDEN).empty:
        note(Caveat.NO_HIDDEN_TRUTH)
        return inputs.schools["planned_tests"]
    curves = simulate_curves(
        AllocationTarget(truth, inputs.budget, inputs.objective, inputs.limits, RiskMeasure()), options
    ).table
    return Problem(curves, inputs.budget, inputs.objective, limits=inputs.limits).solve().table["tests_per_week"]


def _strategies(
    inputs: PlanInputs,
    best_fixed: "pd.Series[int]",
    tests: int,
    max_change: str | float | None,
    rules: Mapping[str, Rule],
) -> list[Strategy]:
    schools, students = inputs.schools[["school", "students"]], inputs.model.setting.students
    rules = {PLAIN_RULE: plain_rule, **rules}
    return [
        Strategy(PRO_RATA, Fixed(in_proportion(students, tests, students))),
        Strategy(FROM_ENROLMENTS, Fixed(inputs.schools["planned_tests"].to_numpy())),
        Strategy(FROM_TRUTH, Fixed(best_fixed.to_numpy())),
        *(Strategy(name, ByRule(name, rule, schools, tests)) for name, rule in rules.items()),
        Strategy(UPDATE, Updating(inputs, max_change)),
    ]


def _simulate(truth: District, inputs: PlanInputs, strategies: list[Strategy], options: CurveOptions) -> TermOutcomes:
    """On seeds that no plan has met."""
    scenarios, count = truth.typical, options.replicates
    seeds = [derived_seed(options.seed, "rehearsal", name) for name in truth.schools["school"]]
    size, profile = min(-(-count // _FEWEST_BATCHES), _MOST_TERMS_IN_A_BATCH), profile_of(truth.base.disease)
    batches = [
        TermBatch(scenarios, seeds, range(first, min(first + size, count)), inputs.model.has_round, strategies, profile)
        for first in range(0, count, size)
    ]
    work = Workload(scenarios, 0, count).work * len(strategies) + count * len(inputs.weeks) * _WORK_OF_AN_UPDATE
    label, parts = f"Rehearsing {len(strategies)} strategies: {count:,} terms", []
    with (
        progress_bar(label, options.progress) as on_progress,
        closing(runner_for(options).each(run_terms, batches, work)) as finished,
    ):
        for part in finished:
            parts.append(part)
            on_progress(len(parts) / len(batches))
    return TermOutcomes(*map(np.concatenate, zip(*parts, strict=True)))


def run_terms(terms: TermBatch) -> TermOutcomes:
    """Run a batch of terms under every strategy, on common random numbers."""
    schools = [ControlledSchool(scenario, terms.profile) for scenario in terms.scenarios]
    days = [school_days(scenario) for scenario in terms.scenarios]
    outcomes, tests, orders = [], [], []
    for replicate in terms.replicates:
        copies = [
            school.terms(seed, replicate, len(terms.strategies))
            for school, seed in zip(schools, terms.seeds, strict=True)
        ]
        districts = list(zip(*copies, strict=True))
        ordered: list[list[Floats]] = [[] for _ in districts]
        each = zip(districts, terms.strategies, ordered, strict=True)
        tests.append([run_term(district, it, terms.has_round, log.append).tests for district, it, log in each])
        orders.append(np.swapaxes(ordered, 1, 2))
        outcomes.append([list(map(_outcomes, district, days)) for district in districts])
    return TermOutcomes(np.array(outcomes), np.array(tests), np.array(orders))


def run_term(
    district: Sequence[ControlledTerm],
    strategy: Strategy,
    has_round: Floats,
    on_order: Callable[[Floats], None] = lambda _: None,
) -> WeeklyResults:
    """Run a district through one term, with each week's tests from the strategy."""
    results = WeeklyResults.empty(len(district))
    for week, is_tested in enumerate(has_round):
        tests = strategy.tests(results) if is_tested else np.zeros(len(district))
        if is_tested:
            on_order(tests)
        for index, school in enumerate(district):
            school.run_week(int(tests[index]), [int(name) for name in results.classes_first(index, week)])
        results = _results_of(district, strategy.names_classes)
    return results


def _results_of(district: Sequence[ControlledTerm], with_classes: bool) -> WeeklyResults:
    reports = [school.reports() for school in district]
    tests, positives, reported = np.array([[week[:3] for week in weeks] for weeks in reports], dtype=float).transpose(
        2, 0, 1
    )
    classes = {
        (school, week): Counter(map(str, report.classes))
        for school, weeks in enumerate(reports if with_classes else ())
        for week, report in enumerate(weeks)
        if report.classes
    }
    return WeeklyResults(tests, positives, reported, classes)


def _outcomes(school: ControlledTerm, days: float) -> list[float]:
    row = school.outcome()
    missed = row["students"] * days * (row["share_days_missed_infected"] + row["share_days_missed_uninfected"])
    return [row["students_infected_on_campus"], row["students_infected"], missed, row["tests_used"]]


def weeks_to_score(results: WeeklyResults) -> list[int]:
    """List the weeks of a history that can be forecast from earlier ones."""
    weeks: list[int] = np.flatnonzero(_exposure_and_counts(results, 1)[0].sum(axis=0)).tolist()
    if len(weeks) < 2:
        raise InputError(
            "A history needs results in two weeks or more of the term, as each is forecast from those before."
        )
    return weeks[1:]


def replay(inputs: PlanInputs, results: WeeklyResults) -> pd.DataFrame:
    """Forecast each week of a history from those before it, and score the forecasts."""
    scores = score_forecasts(pd.concat([_forecast(inputs, results, week) for week in weeks_to_score(results)]))
    return scores if _is_screened(results) else scores.rename(columns=_FOR_CASES)


def _is_screened(results: WeeklyResults) -> bool:
    return bool(np.nansum(results.tests))


def _exposure_and_counts(results: WeeklyResults, students: Floats | float) -> tuple[Floats, Floats]:
    """By school and week: tests and positives; or with no screening, the students reported on and their cases."""
    if _is_screened(results):
        return np.nan_to_num(results.tests), np.nan_to_num(results.positives)
    return np.isfinite(results.reported) * np.reshape(students, (-1, 1)), np.nan_to_num(results.reported)


def _forecast(inputs: PlanInputs, results: WeeklyResults, week: int) -> pd.DataFrame:
    past, students = results.until(week), inputs.model.setting.students
    forecast, schools = forecast_from(inputs, past), inputs.schools[["school", "students"]]
    exposure, counts = _exposure_and_counts(results, students)
    tests, done, found = exposure[:, week], exposure[:, :week].sum(axis=0), counts[:, :week].sum(axis=0)
    if _is_screened(results):
        rates, (low, high) = forecast.positivity(tests), forecast.positives_interval(tests)
    else:
        rates, (low, high) = forecast.reported_cases() / students, forecast.cases_interval()
    last = np.flatnonzero(done)[-1]
    weights = plain_rule(schools, past.as_table(schools["school"].tolist()), 0)
    columns = {
        "week": week + 1,
        "tests": tests,
        "positives": counts[:, week],
        "positivity": rates,
        "low": low,
        "high": high,
        # Half a positive is added, or a week with none would call the next one's impossible.
        "average": (found.sum() + 0.5) / done.sum(),
        "latest": (found[last] + 0.5) / done[last],
        "by_rule": weights.to_numpy() / students,
    }
    return pd.DataFrame(columns)[tests > 0]
