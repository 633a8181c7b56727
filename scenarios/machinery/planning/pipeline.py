"""Schools, to a scenario each, to replicates, to curves, to an allocation, to a check on fresh seeds."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from optimization import Limits, Method, Objective, OverScenarios, Problem
from optimization.curves import Fit, RiskMeasure
from optimization.errors import RoundingWarning
from optimization.time_limit import OutOfTimeError, one_time_limit
from scenarios.machinery.files.scenario import DEFAULT_PRESET, ScenarioSource, with_r0_setting
from scenarios.machinery.files.schools import read_schools
from scenarios.machinery.files.tables.advice import Reading
from scenarios.machinery.files.tables.sources import TableSource
from scenarios.machinery.messages import InputError
from scenarios.machinery.planning.assumptions import announce, assumptions_of, labels_for
from scenarios.machinery.planning.district import District, build_district, for_any_size
from scenarios.machinery.planning.fresh_check import check_plan
from scenarios.machinery.planning.responses import compare_responses, is_costly
from scenarios.machinery.planning.result import Plan
from scenarios.machinery.planning.risk_curves import CurveMethod, Recipe, full_grid, simulate_curves, with_intervals
from scenarios.machinery.planning.share_noise import Goal, flat_curves, looseness
from scenarios.machinery.planning.summary import plan_summary
from scenarios.machinery.planning.term_dates import Day, Holiday, with_dates
from scenarios.machinery.run_options import DEFAULT_REPLICATES, DEFAULT_SEED, RunOptions
from scenarios.machinery.shared_arguments import with_shared_arguments

# A plan that is only shown for comparison need not be proven best.
_GAP_OF_A_COMPARISON = 0.002
DEMO_BUDGET = "14d"
DEMO_SETTINGS = {"screening.test": "antigen", "community.incidence_per_100k": 70}


@with_shared_arguments
def plan(
    schools: TableSource,
    budget: str | float,
    *,
    scenario: ScenarioSource = DEFAULT_PRESET,
    overrides: Mapping[str, Any] | None = None,
    objective: Objective = "minimax",
    limits: Limits | None = None,
    programmes: Mapping[str, Mapping[str, Any]] | None = None,
    what_ifs: Mapping[str, Mapping[str, float]] | None = None,
    regret: bool = False,
    method: Method | None = None,
    curves: CurveMethod = "auto",
    fit: Fit = "convex",
    cvar_level: float = 0.9,
    cvar_weight: float = 0.5,
    bootstrap: int = 0,
    replicates: int = DEFAULT_REPLICATES,
    seed: int = DEFAULT_SEED,
    reading: Reading | None = None,
    draw_ahead: bool = False,
    r0_in: ScenarioSource | None = None,
    start: Day | None = None,
    end: Day | None = None,
    holidays: Sequence[Holiday] = (),
    responses: bool | None = None,
    over_scenarios: OverScenarios = "worst",
    probabilities: Mapping[str, float] | None = None,
    tail_level: float = 0.8,
    precision: float | None = None,
    jobs: int | None = None,
    cache: bool = True,
    progress: bool | None = None,
    scheduler: str | None = None,
) -> Plan:
    """Share out a budget of tests among schools, and check the result by simulating it.

    Args:
        budget: For each week: `14d` (a test for each student every 14 days), `50%` of students, `610` tests, or
            `5000usd`.
        programmes: Named sets of overrides, such as two kinds of test. Each school gets one.
        what_ifs: Named factors on `r0` and `incidence` that the plan must allow for, beside the case called `expected`:
            `{"variant": {"r0": 1.5}}`.
        regret: With what-ifs, count how far the plan falls short of the best one for each.
        probabilities: Of the what-ifs, by name.
        over_scenarios: Whether the objective is taken at its `worst`, as `expected`, or as the `cvar` of its worst
            part.
        tail_level: For `cvar`, the quantile beyond which the objective is averaged.
        method: An `optimization.Method`: the solver, its limits and the formulation.
        curves: How the curves are made: `auto` spends runs where they decide the plan, `grid` runs every school at 21
            levels, and `emulator` runs only a sample of schools.
        fit: The shape of the curves: `convex`, `monotone` or `cubic`.
        cvar_level: A bad term is one beyond this quantile of the share infected.
        cvar_weight: Risk gives this weight to the mean of bad terms, and the rest to the mean of all.
        precision: Add runs until the schools' intervals reach no further, in all, than this share of the tests.
        bootstrap: Take the intervals from solving this many resamples of the full grid, which is much slower.
        responses: Whether to try other ways to respond to a positive result. By default they are tried when testing
            costs the average student more than a day of school.
        draw_ahead: Does nothing, and is accepted for programs that give it.
        replicates: Sets the effort. With `curves="grid"`, it is the runs of each school at each level.
    """
    options = RunOptions(jobs, cache, progress, scheduler)
    recipe = Recipe(curves, fit, RiskMeasure(cvar_level, cvar_weight), bootstrap, replicates, seed, options, precision)
    limits, programmes, what_ifs = limits or Limits(), programmes or {}, what_ifs or {}
    pose = partial(Problem, budget=budget, objective=objective, limits=limits, regret=regret, method=method)
    pose = partial(pose, over_scenarios=over_scenarios, probabilities=probabilities, tail_level=tail_level)
    if (regret or probabilities or over_scenarios != "worst") and not what_ifs:
        needs = "Regret" if regret else "Weighing scenarios"
        raise InputError(f"{needs} needs at least one what-if to weigh against the expected case.")

    table = read_schools(schools, reading)
    overrides = with_dates(
        partial(for_any_size, table, scenario), with_r0_setting(overrides, r0_in), start, end, holidays
    )
    district = build_district(table, scenario, overrides, programmes, what_ifs)
    # A bad budget or impossible floors are found now, and not after the simulations.
    pose(flat_curves(district), regret=False)
    named = labels_for(district, schools, budget)
    if progress:
        announce(assumptions_of(district, named["currency"]))
    goal = Goal(district, budget, objective, limits, recipe.measure, over_scenarios == "worst" and not regret)
    fitted = simulate_curves(goal, recipe)
    with one_time_limit(method.time_limit_seconds if method else None):
        problem = pose(fitted.table)
        solved = problem.solve()
        shows_total_too = objective == "minimax" and district.differ_only_in_size
        beside = _fewest_infections(pose, fitted.table, method or Method()) if shows_total_too else None
    checked = check_plan(district, fitted, solved, beside, recipe)
    wanted = is_costly(checked.plan) if responses is None else responses
    others = compare_responses(district, solved.table, checked.plan, recipe) if wanted else None
    allocation = _with_ids(with_intervals(solved.table, goal, fitted, recipe, pose), district)
    asked = named | {"programmes": dict(programmes), "what_ifs": dict(what_ifs)}
    summary = plan_summary(district, recipe, asked, limits, fitted.about, solved, checked)
    summary |= {} if others is None else {"responses": others.to_dict("records")}
    check = checked.plan
    summary["curves"]["precision"] = looseness(allocation)
    grid = fitted.grid or partial(full_grid, district, recipe)
    return Plan(allocation, fitted.table, check.by_school, summary, problem, solved, check, others, district, grid)


@with_shared_arguments
def demo(
    *,
    jobs: int | None = None,
    cache: bool = True,
    progress: bool | None = None,
    scheduler: str | None = None,
    **arguments: Any,
) -> Plan:
    """`plan` for the 11 Austin high schools at `14d`, with the antigen test and 70 infections a day per 100,000.

    Args:
        arguments: Any others of `plan`.
    """
    overrides = DEMO_SETTINGS | dict(arguments.pop("overrides", None) or {})
    budget, options = arguments.pop("budget", DEMO_BUDGET), RunOptions(jobs, cache, progress, scheduler)
    return plan("austin", budget, overrides=overrides, **options._asdict(), **arguments)


def _fewest_infections(pose: Callable[..., Problem], curves: pd.DataFrame, method: Method) -> pd.DataFrame | None:
    method = replace(method, formulation="auto", gap=max(method.gap or 0, _GAP_OF_A_COMPARISON))
    with suppress(OutOfTimeError), warnings.catch_warnings(action="ignore", category=RoundingWarning):
        return pose(curves, objective="total", method=method).solve().table
    return None


def _with_ids(allocation: pd.DataFrame, district: District) -> pd.DataFrame:
    return allocation.assign(id=district.schools["id"]) if "id" in district.schools else allocation
