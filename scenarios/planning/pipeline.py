"""Schools, to a scenario each, to replicates, to curves, to an allocation, to a check on fresh seeds."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, Literal, Unpack

import pandas as pd

from analysis.check import STRATEGIES
from analysis.metrics import gini, risk_gap
from des.limits import require_seed, require_whole
from des.replicates.runner import Comparison
from des.world.blueprint import rate_per_contact_hour
from optimization import Limits, Method, Problem, bootstrap_shares
from optimization.curves.fitting import TESTING_LEVELS, Fit, require_fit
from optimization.curves.risk import RiskMeasure
from optimization.curves.table import COST, DAYS_MISSED
from optimization.problem.demands import Objective
from optimization.uncertainty import require_resamples
from scenarios.files.output import provenance
from scenarios.files.scenario import DEFAULT_PRESET, ScenarioSource, with_r0_setting
from scenarios.files.schools import read_schools
from scenarios.files.tables.table import Reading, TableSource
from scenarios.messages import InputError
from scenarios.planning.district import District, build_district
from scenarios.planning.emulation import emulate
from scenarios.planning.fresh_check import check_plan, curve_error, sample_of_schools
from scenarios.planning.grid import distinct, simulate_grid
from scenarios.planning.result import Plan, draw_curves, expected_curves
from scenarios.planning.tables import curves_table, labels, samples_table
from scenarios.running import DEFAULT_REPLICATES, DEFAULT_SEED, RunOptions, runner_for

CurveMethod = Literal["auto", "grid", "emulator"]
DEMO_BUDGET = "14d"
DEMO_SETTINGS = {"screening.test": "antigen", "community.incidence_per_100k": 70}
MAX_PLAN_REPLICATES = 20_000
# About two minutes on two cores. With few schools, an emulator has too little to learn from.
_MOST_GRID_WORK = 60_000_000
_FEWEST_TO_EMULATE = 20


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
    **options: Unpack[RunOptions],
) -> Plan:
    """Share out a budget among schools, and check the result by simulating it.

    `schools` is a file, a table, or a built-in district: `austin` or `toy`. `programmes` are named sets of overrides,
    of which each school gets one. `what_ifs` are named factors on `r0` and `incidence` that the plan must allow for.
    `bootstrap` is a number of resamples, for intervals on the shares. `reading` is as for `read_schools`.
    `draw_ahead` draws the report's figures while the check runs, so that `write` has less to do.
    `r0_in` is the scenario in whose school R0 holds, for schools with no `r0` of their own.
    """
    measure, limits = RiskMeasure(cvar_level, cvar_weight), limits or Limits()
    require_fit(fit)
    require_seed(seed)
    require_whole("replicates", replicates, 1, MAX_PLAN_REPLICATES)
    if regret and not what_ifs:
        raise InputError("Regret needs at least one what-if to weigh against the expected case.")
    district = build_district(
        read_schools(schools, reading), scenario, with_r0_setting(overrides, r0_in), programmes or {}, what_ifs or {}
    )
    curves = _choose_method(curves, district, replicates, bootstrap)

    def pose(table: pd.DataFrame) -> Problem:
        return Problem(table, budget, objective, limits=limits, regret=regret, method=method)

    # Flat stand-ins find a bad budget or impossible floors now, and not after the simulations.
    stand_ins = labels(district, 2).assign(risk=0.0, mean=0.0, cost_per_week=0.0, days_missed=0.0)
    Problem(stand_ins.assign(share_weekly=stand_ins.index % 2), budget, objective, limits=limits)

    every_scenario = [own for scenarios in district.scenarios.values() for own in scenarios]
    about_curves: dict[str, Any] = {"method": curves, "fit": fit, **asdict(measure)}
    # Curves that are already on disk need no workers, but the check of a new plan will.
    with runner_for(options).getting_ready(len(STRATEGIES) * Comparison(every_scenario, seed, replicates).work):
        if curves == "grid":
            estimates, samples = simulate_grid(every_scenario, replicates, seed, options)
        else:
            samples = []
            estimates, about_curves["schools_simulated"] = emulate(every_scenario, replicates, seed, options)
        fitted = curves_table(district, estimates, measure, fit)
        problem = pose(fitted)
        solved = problem.solve()
    table = solved.table

    in_full = list(range(len(table))) if curves == "grid" else sample_of_schools(table)
    drawn = None

    def draw() -> None:
        nonlocal drawn
        drawn = draw_curves(problem, solved, fitted) if draw_ahead else None

    check = check_plan(district, table, in_full, measure, replicates, seed, options, draw)
    if curves == "emulator":
        about_curves["error_on_fresh_seeds"] = curve_error(expected_curves(fitted), table, check, in_full)
    if bootstrap:
        steady = fitted[
            [name for name in ("school", "programme", "scenario", "share_weekly", COST, DAYS_MISSED) if name in fitted]
        ]
        intervals = bootstrap_shares(
            samples_table(district, samples),
            lambda resampled: pose(resampled.merge(steady)),
            resamples=bootstrap,
            seed=seed,
            fit=fit,
            **asdict(measure),
        )
        table = table.merge(intervals)
    if "id" in district.schools:
        table = table.assign(id=district.schools["id"])

    rates = [rate_per_contact_hour(own) for own in next(iter(district.scenarios.values()))]
    summary = provenance("plan", seed, district.base) | {
        "replicates": replicates,
        "schools": district.schools.assign(rate_per_contact_hour=rates).astype(object).to_dict("records"),
        "programmes": dict(programmes or {}),
        "what_ifs": dict(what_ifs or {}),
        "limits": asdict(limits),
        "curves": about_curves,
        "allocation": solved.summary(),
        "on_the_curves": on_the_curves(table),
        "check": check.summary(),
    }
    return Plan(table, fitted, check.by_school, summary, problem, solved, check, district, samples, drawn)


def demo(**arguments: Any) -> Plan:
    """`plan` for the 11 Austin high schools at `14d`, with the antigen test and 70 infections a day per 100,000."""
    overrides = DEMO_SETTINGS | dict(arguments.pop("overrides", None) or {})
    return plan("austin", arguments.pop("budget", DEMO_BUDGET), overrides=overrides, **arguments)


def on_the_curves(table: pd.DataFrame) -> dict[str, dict[str, float]]:
    """The district's outcomes as an allocation's own curves predict them."""
    return {
        strategy: {
            "infections_on_campus": float((table["students"] * table[f"mean{suffix}"]).sum()),
            "worst_risk": float(table[f"risk{suffix}"].max()),
            "risk_gap": float(risk_gap(table[f"mean{suffix}"])),
            "gini": float(gini(table[f"mean{suffix}"])),
        }
        for strategy, suffix in (("plan", ""), ("pro_rata", "_pro_rata"), ("no_testing", "_no_testing"))
    }


def _choose_method(asked: CurveMethod, district: District, replicates: int, bootstrap: int) -> CurveMethod:
    if asked not in ("auto", "grid", "emulator"):
        raise InputError(f"There is no way to make curves called {asked!r}. Choose auto, grid or emulator.")
    if bootstrap:
        require_resamples(bootstrap)
        if asked == "emulator":
            raise InputError("The bootstrap resamples each school's own runs, so it needs the grid, not the emulator.")
        return "grid"
    if asked != "auto":
        return asked
    different, _ = distinct(next(iter(district.scenarios.values())))
    work = Comparison(different, 0, replicates).work * len(TESTING_LEVELS) * len(district.scenarios)
    return "emulator" if work > _MOST_GRID_WORK and len(different) >= _FEWEST_TO_EMULATE else "grid"
