"""Trying weekly planning: on whole simulated terms under each strategy, or on a district's past results."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.findings import Caveat
from analysis.forecasting import score_forecasts
from analysis.metrics import summarise_rehearsal
from des import Scenario
from des.description import population_of, school_days
from des.replicates import SteeredSchool, SteeredTerm, Workload, derived_seed, profile_of
from optimization import Problem
from optimization.curves import Floats, RiskMeasure
from scenarios.messages import InputError, note
from scenarios.options import CurveOptions, RehearseOptions, ReplicateOptions, Rule, fields_of
from scenarios.progress import progress_bar
from scenarios.workflows.plan.district import District
from scenarios.workflows.plan.intervals import Goal
from scenarios.workflows.plan.risk_curves import simulate_curves
from scenarios.workflows.running import runner_for
from scenarios.workflows.weekly.inputs import Basis
from scenarios.workflows.weekly.planner import outlook_on, pro_rata_share
from scenarios.workflows.weekly.record import Record
from scenarios.workflows.weekly.strategies import ByRule, Fixed, Strategy, Updating, in_proportion, plain_rule

OUTCOMES = ("on_campus", "infected", "days_missed", "tests_used")


HIDDEN = ["r0", "relative_incidence"]
PRO_RATA, FROM_ENROLMENTS, FROM_TRUTH = "pro rata", "fixed plan from enrolments", "fixed plan that knows the truth"
PLAIN_RULE, UPDATE, WITH_CLASSES = "plain rule", "update", "update with classes named"
_MOST_TERMS_IN_A_BATCH, _FEWEST_BATCHES = 5, 20
# A week's planning takes about as long as a term of this many students.
_WORK_OF_AN_UPDATE = 10_000


class Terms(NamedTuple):
    """The unit of work."""

    scenarios: Sequence[Scenario]
    """The truth, by school. No strategy is given it."""
    seeds: Sequence[int]
    replicates: range
    has_round: Floats
    strategies: Sequence[Strategy]
    profile: Any = None


class Played(NamedTuple):
    outcomes: Floats
    """By term, strategy, school and each of `OUTCOMES`."""
    tests: Floats
    """Done: by term, strategy, school and week."""


def rehearse_terms(truth: District, basis: Basis, options: RehearseOptions) -> tuple[pd.DataFrame, int]:
    """Run the district under each strategy, and give a row for each, and the tests that they have for a week."""
    runs = CurveOptions(**fields_of(options, ReplicateOptions))
    tests = math.floor(pro_rata_share(basis, basis.budget) * basis.schools["students"].sum() + 1e-6)
    best_fixed = _best_fixed_plan(truth, basis, runs)
    strategies = _strategies(basis, best_fixed, tests, options.max_change, options.rules or {})
    if "class" in population_of(truth.typical[0]).groups and not basis.model.setting.reaches_class:
        strategies.append(Strategy(WITH_CLASSES, Updating(basis, options.max_change), names_classes=True))
    played = _play(truth, basis, strategies, runs)
    outcomes = dict(zip(OUTCOMES, np.moveaxis(played.outcomes, -1, 0), strict=True))
    table = summarise_rehearsal([strategy.name for strategy in strategies], basis.schools, outcomes, options.seed)
    return table.assign(most_tests_in_a_week=played.tests.sum(axis=2).max(axis=(0, 2)).astype(int)), tests


def _best_fixed_plan(truth: District, basis: Basis, options: CurveOptions) -> "pd.Series[int]":
    if truth.schools.filter(HIDDEN).empty:
        note(Caveat.NO_HIDDEN_TRUTH)
        return basis.schools["planned_tests"]
    curves = simulate_curves(Goal(truth, basis.budget, basis.objective, basis.limits, RiskMeasure()), options).table
    return Problem(curves, basis.budget, basis.objective, limits=basis.limits).solve().table["tests_per_week"]


def _strategies(
    basis: Basis, best_fixed: "pd.Series[int]", tests: int, max_change: str | float | None, rules: Mapping[str, Rule]
) -> list[Strategy]:
    schools, students = basis.schools[["school", "students"]], basis.model.setting.students
    return [
        Strategy(PRO_RATA, Fixed(in_proportion(students, tests, students))),
        Strategy(FROM_ENROLMENTS, Fixed(basis.schools["planned_tests"].to_numpy())),
        Strategy(FROM_TRUTH, Fixed(best_fixed.to_numpy())),
        *(
            Strategy(name, ByRule(name, rule, schools, tests))
            for name, rule in {PLAIN_RULE: plain_rule, **rules}.items()
        ),
        Strategy(UPDATE, Updating(basis, max_change)),
    ]


def _play(truth: District, basis: Basis, strategies: list[Strategy], options: CurveOptions) -> Played:
    """On seeds that no plan has met."""
    scenarios, count = truth.typical, options.replicates
    seeds = [derived_seed(options.seed, "rehearsal", name) for name in truth.schools["school"]]
    size, profile = min(-(-count // _FEWEST_BATCHES), _MOST_TERMS_IN_A_BATCH), profile_of(truth.base.disease)
    batches = [
        Terms(scenarios, seeds, range(first, min(first + size, count)), basis.model.has_round, strategies, profile)
        for first in range(0, count, size)
    ]
    work = Workload(scenarios, 0, count).work * len(strategies) + count * len(basis.weeks) * _WORK_OF_AN_UPDATE
    label, parts = f"Rehearsing {len(strategies)} strategies: {count:,} terms", []
    with (
        progress_bar(label, options.progress) as on_progress,
        closing(runner_for(options).each(play, batches, work)) as finished,
    ):
        for part in finished:
            parts.append(part)
            on_progress(len(parts) / len(batches))
    return Played(*map(np.concatenate, zip(*parts, strict=True)))


def play(terms: Terms) -> Played:
    schools = [SteeredSchool(scenario, terms.profile) for scenario in terms.scenarios]
    days = [school_days(scenario) for scenario in terms.scenarios]
    outcomes, tests = [], []
    for replicate in terms.replicates:
        copies = [
            school.terms(seed, replicate, len(terms.strategies))
            for school, seed in zip(schools, terms.seeds, strict=True)
        ]
        districts = list(zip(*copies, strict=True))
        pairs = zip(districts, terms.strategies, strict=True)
        tests.append([steer(district, strategy, terms.has_round).tests for district, strategy in pairs])
        outcomes.append([list(map(_outcomes, district, days)) for district in districts])
    return Played(np.array(outcomes), np.array(tests))


def steer(district: Sequence[SteeredTerm], strategy: Strategy, has_round: Floats) -> Record:
    record = Record.empty(len(district))
    for week, is_tested in enumerate(has_round):
        tests = strategy.tests(record) if is_tested else np.zeros(len(district))
        for index, school in enumerate(district):
            school.run_week(int(tests[index]), [int(name) for name in record.classes_first(index, week)])
        record = _record_of(district, strategy.names_classes)
    return record


def _record_of(district: Sequence[SteeredTerm], with_classes: bool) -> Record:
    reports = [school.reports() for school in district]
    tests, positives, reported = np.array([[week[:3] for week in own] for own in reports], dtype=float).transpose(
        2, 0, 1
    )
    classes = {
        (school, week): Counter(map(str, report.classes))
        for school, own in enumerate(reports if with_classes else ())
        for week, report in enumerate(own)
        if report.classes
    }
    return Record(tests, positives, reported, classes)


def _outcomes(school: SteeredTerm, days: float) -> list[float]:
    row = school.outcome()
    missed = row["students"] * days * (row["share_days_missed_infected"] + row["share_days_missed_uninfected"])
    return [row["students_infected_on_campus"], row["students_infected"], missed, row["tests_used"]]


def weeks_to_score(record: Record) -> list[int]:
    weeks: list[int] = np.flatnonzero(np.nansum(record.tests, axis=0)).tolist()
    if len(weeks) < 2:
        raise InputError(
            "A history needs tests in two weeks or more of the term, as each is forecast from those before."
        )
    return weeks[1:]


def replay(basis: Basis, record: Record) -> pd.DataFrame:
    return score_forecasts(pd.concat([_forecast(basis, record, week) for week in weeks_to_score(record)]))


def _forecast(basis: Basis, record: Record, week: int) -> pd.DataFrame:
    past, tests = record.until(week), np.nan_to_num(record.tests[:, week])
    outlook, schools = outlook_on(basis, past), basis.schools[["school", "students"]]
    low, high = outlook.positives_interval(tests)
    done, found = np.nansum(past.tests, axis=0), np.nansum(past.positives, axis=0)
    last = np.flatnonzero(done)[-1]
    weights = plain_rule(schools, past.as_table(schools["school"].tolist()), 0)
    columns = {
        "week": week + 1,
        "tests": tests,
        "positives": record.positives[:, week],
        "positivity": outlook.positivity(tests),
        "low": low,
        "high": high,
        # Half a positive is added, or a week with none would call the next one's impossible.
        "average": (found.sum() + 0.5) / done.sum(),
        "latest": (found[last] + 0.5) / done[last],
        "by_rule": weights.to_numpy() / schools["students"].to_numpy(),
    }
    return pd.DataFrame(columns)[tests > 0]
