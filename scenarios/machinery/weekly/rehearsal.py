"""Trying weekly planning before relying on it: on simulated terms, or on a district's past results."""

import math
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from analysis.metrics import summarise_rehearsal
from des.preview import population_of
from des.replicates import Workload, derived_seed, profile_of
from des.settings import MAX_DAYS, Calendar
from des.utilities import Displayed, Part, Table, flag_or
from optimization import Limits, Objective, Problem
from optimization.curves import RiskMeasure
from scenarios.machinery.files.output import Content, provenance, write_results
from scenarios.machinery.files.results import read_results
from scenarios.machinery.files.scenario import DEFAULT_PRESET, ScenarioSource, with_r0_setting
from scenarios.machinery.files.schools import read_schools
from scenarios.machinery.files.tables.advice import Flags, Reading
from scenarios.machinery.files.tables.sources import TableSource
from scenarios.machinery.messages import InputError, note
from scenarios.machinery.planning.assumptions import assumptions_of, labels_for
from scenarios.machinery.planning.district import District, build_district, for_any_size
from scenarios.machinery.planning.pipeline import plan
from scenarios.machinery.planning.risk_curves import Recipe, simulate_curves
from scenarios.machinery.planning.share_noise import Goal
from scenarios.machinery.planning.term_dates import Day, Holiday, with_dates
from scenarios.machinery.progress import progress_bar
from scenarios.machinery.run_options import DEFAULT_SEED, RunOptions
from scenarios.machinery.shared_arguments import with_shared_arguments
from scenarios.machinery.weekly.basis import Basis, basis_of
from scenarios.machinery.weekly.history import replay, weeks_to_score
from scenarios.machinery.weekly.planner import most_change, pro_rata_share
from scenarios.machinery.weekly.record import Record
from scenarios.machinery.weekly.strategies import ByRule, Fixed, Rule, Strategy, Updating, in_proportion, plain_rule
from scenarios.machinery.weekly.terms import OUTCOMES, Played, Terms, play

if TYPE_CHECKING:
    pass

DEFAULT_TERMS = 100
HIDDEN = ["r0", "relative_incidence"]
PRO_RATA, FROM_ENROLMENTS, FROM_TRUTH = "pro rata", "fixed plan from enrolments", "fixed plan that knows the truth"
PLAIN_RULE, UPDATE, WITH_CLASSES = "plain rule", "update", "update with classes named"
_MOST_TERMS_IN_A_BATCH, _FEWEST_BATCHES = 5, 20
# A week's planning takes about as long as a term of this many students.
_WORK_OF_AN_UPDATE = 10_000


@dataclass(frozen=True, repr=False)
class Rehearsal(Displayed):
    """What `rehearse` returns.

    Attributes:
        table: A row for each strategy; or, for a history, for each week and then for all.
        summary: The contents of `summary.json`: the version, the seed, every setting and the main figures.
    """

    table: pd.DataFrame
    summary: dict[str, Any]

    def _parts(self) -> list[Part]:
        from analysis.reports import weekly_words as words

        rows = self.table.to_dict("records")
        if self.summary["history"]:
            return [*words.history_in_words(rows), Table(*words.history_table(rows))]
        return [*words.rehearsal_in_words(rows), Table(*words.rehearsal_table(rows))]

    def write(self, folder: str | Path) -> None:
        """Write the files that the command does into `folder`. All of them are replaced, or none."""
        write_results(folder, self.files())

    def files(self) -> dict[str, Content]:
        """What `write` would write, by file name."""
        from analysis.reports import history_report, rehearsal_report

        name, report = ("history", history_report) if self.summary["history"] else ("rehearsal", rehearsal_report)
        return {
            f"{name}.csv": self.table,
            "report.html": report(self.summary, self.table),
            "summary.json": self.summary,
        }


@with_shared_arguments
def rehearse(
    schools: TableSource,
    budget: str | float | None = None,
    *,
    scenario: ScenarioSource = DEFAULT_PRESET,
    overrides: Mapping[str, Any] | None = None,
    objective: Objective = "minimax",
    limits: Limits | None = None,
    max_change: str | float | None = None,
    rules: Mapping[str, Rule] | None = None,
    history: TableSource | None = None,
    replicates: int = DEFAULT_TERMS,
    seed: int = DEFAULT_SEED,
    reading: Reading | None = None,
    history_reading: Reading | None = None,
    r0_in: ScenarioSource | None = None,
    start: Day | None = None,
    end: Day | None = None,
    holidays: Sequence[Holiday] = (),
    jobs: int | None = None,
    cache: bool = True,
    progress: bool | None = None,
    scheduler: str | None = None,
) -> Rehearsal:
    """Run a district through whole terms under weekly updates, fixed plans and pro rata.

    The table's `r0` and `relative_incidence` are the truth, which only one fixed plan is told.

    Args:
        budget: For each week, as for `plan`.
        rules: Strategies of your own, by name. Each is a function of the schools, the results so far and the week's
            budget in tests. It returns a number for each school, and the budget is shared in proportion.
        history: Real results to replay instead. Each week is forecast from those before it, and scored.
        history_reading: A `Reading` for that table.
    """
    if budget is None and history is None:
        budget_of, past = flag_or("--budget 25%", 'budget="25%"'), flag_or("--history FILE", "history=FILE")
        raise InputError(f"A rehearsal needs a budget, such as {budget_of}; or past results, as {past}.")
    if history is not None and rules:
        raise InputError(
            "A history cannot show what a rule's tests would have found. Leave out the rule or the history."
        )
    for name in (rules or {}).keys() & {PRO_RATA, FROM_ENROLMENTS, FROM_TRUTH, PLAIN_RULE, UPDATE, WITH_CLASSES}:
        raise InputError(f"A built-in strategy is called {name!r} already. Give your rule another name.")
    table, limits = read_schools(schools, reading), limits or Limits()
    most_change(table["students"], max_change)
    read = partial(for_any_size, table, scenario)
    overrides = with_dates(read, with_r0_setting(overrides, r0_in), start, end, holidays)
    record = None
    if history is not None:
        record, overrides = _read_history(history, history_reading, table, read(overrides).calendar, overrides)
    truth = build_district(table, scenario, overrides, {}, {})
    options = RunOptions(jobs, cache, progress, scheduler)
    made = plan(
        table if history is not None else table.drop(columns=HIDDEN, errors="ignore"),
        0 if budget is None else budget,
        scenario=scenario,
        overrides=overrides,
        objective=objective,
        limits=limits,
        replicates=replicates,
        seed=seed,
        responses=False,
        **options._asdict(),
    )
    basis = basis_of(made)
    if not basis.model.has_round.any():
        raise InputError("This term has no round of tests, so there is nothing to rehearse.")
    named = labels_for(truth, schools, budget or 0)
    summary = provenance("rehearse", seed, truth.base) | named
    summary |= {
        "history": record is not None,
        "replicates": replicates,
        "schools": truth.schools.astype(object).to_dict("records"),
        "assumptions": assumptions_of(truth, named["currency"]),
    }
    if record is not None:
        scores = replay(
            basis, record.of_schools(np.flatnonzero(table["school"].isin(basis.schools["school"])).tolist())
        )
        return Rehearsal(scores, summary | {"scores": scores.to_dict("records")[-1]})

    recipe = Recipe("auto", "convex", RiskMeasure(), 0, replicates, seed, options)
    tests = math.floor(pro_rata_share(basis, basis.budget) * basis.schools["students"].sum() + 1e-6)
    strategies = _strategies(basis, _best_fixed_plan(truth, basis, recipe), tests, max_change, rules or {})
    if "class" in population_of(truth.typical[0]).groups and not basis.model.setting.reaches_class:
        strategies.append(Strategy(WITH_CLASSES, Updating(basis, max_change), names_classes=True))
    played = _play(truth, basis, strategies, recipe)
    outcomes = dict(zip(OUTCOMES, np.moveaxis(played.outcomes, -1, 0), strict=True))
    compared = summarise_rehearsal([own.name for own in strategies], basis.schools, outcomes, seed)
    compared["most_tests_in_a_week"] = played.tests.sum(axis=2).max(axis=(0, 2)).astype(int)
    asked = {"objective": objective, "tests_per_week": tests, "max_change": max_change, "limits": asdict(limits)}
    return Rehearsal(compared, summary | asked | {"schools_differ": _has_hidden_truth(truth)})


def _read_history(
    source: TableSource,
    reading: Reading | None,
    schools: pd.DataFrame,
    calendar: Calendar,
    overrides: Mapping[str, Any],
) -> tuple[Record, dict[str, Any]]:
    """A term with no dates is made to fit the results."""
    span = calendar if calendar.start_date else calendar.model_copy(update={"term_days": MAX_DAYS})
    record, monday = read_results(source, schools, span, reading, lenient=True, flags=Flags("history-"))
    weeks_to_score(record)
    fitted = {"calendar.term_days": 7 * record.weeks} | ({"calendar.start_date": monday} if monday else {})
    return record, {**overrides, **({} if calendar.start_date else fitted)}


def _has_hidden_truth(truth: District) -> bool:
    return len({(own.transmission.strength, own.community.relative_incidence) for own in truth.typical}) > 1


def _best_fixed_plan(truth: District, basis: Basis, recipe: Recipe) -> "pd.Series[int]":
    if truth.schools.filter(HIDDEN).empty:
        note("The table has no r0 or relative_incidence, so schools differ only in size, and the fixed plans are one.")
        return basis.schools["planned_tests"]
    curves = simulate_curves(Goal(truth, basis.budget, basis.objective, basis.limits, recipe.measure), recipe).table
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


def _play(truth: District, basis: Basis, strategies: list[Strategy], recipe: Recipe) -> Played:
    """On seeds that no plan has met."""
    scenarios, count = truth.typical, recipe.replicates
    seeds = [derived_seed(recipe.seed, "rehearsal", name) for name in truth.schools["school"]]
    size, profile = min(-(-count // _FEWEST_BATCHES), _MOST_TERMS_IN_A_BATCH), profile_of(truth.base.disease)
    batches = [
        Terms(scenarios, seeds, range(first, min(first + size, count)), basis.model.has_round, strategies, profile)
        for first in range(0, count, size)
    ]
    work = Workload(scenarios, 0, count).work * len(strategies) + count * len(basis.weeks) * _WORK_OF_AN_UPDATE
    label, parts = f"Rehearsing {len(strategies)} strategies: {count:,} terms", []
    with (
        progress_bar(label, recipe.options.progress) as on_progress,
        closing(recipe.options.runner.each(play, batches, work)) as finished,
    ):
        for part in finished:
            parts.append(part)
            on_progress(len(parts) / len(batches))
    return Played(*map(np.concatenate, zip(*parts, strict=True)))
