"""What weekly planning takes from a plan, whether that is in memory or in its folder."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.outbreaks import Setting, WeeklyModel, fit_model
from des import Scenario
from des.preview import Week, detection_of, weeks_of
from optimization import Limits, Objective
from optimization.curves import COST, DAYS_MISSED, PER_SCHOOL, Floats, arrange
from scenarios.machinery.files.curves import read_curves
from scenarios.machinery.files.manifest import refuse_mixed, require_one_run
from scenarios.machinery.files.output import plain
from scenarios.machinery.files.scenario import FORMAT_VERSION, require_known_version
from scenarios.machinery.files.tables.advice import NO_FLAGS
from scenarios.machinery.files.tables.header import Column
from scenarios.machinery.files.tables.reader import read_table
from scenarios.machinery.files.text import read_text
from scenarios.machinery.messages import InputError, note, some_of
from scenarios.machinery.planning.district import PROGRAMMES, at_share, class_size_of
from scenarios.machinery.planning.result import Plan
from scenarios.machinery.planning.risk_curves import expected_curves
from scenarios.machinery.planning.verdict import NOT_RELIABLE

SHARES = np.array([0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.625, 0.75, 0.875, 1])
# One infection a day in 100,000 students, so that a case in a school with none planned is not impossible.
_LEAST_WEEKLY_IMPORTS = 7e-5


@dataclass(frozen=True)
class Basis:
    schools: pd.DataFrame
    """`school`, `students` and `planned_tests`; and any `id`, `programme` and limits of their own."""
    model: WeeklyModel
    risk_per_mean: Floats
    """By school: how far its risk, which counts bad terms, stands above its mean."""
    measures: dict[str, Floats]
    """Cost and days missed, by school and each of `SHARES`."""
    class_sizes: Floats
    weeks: list[Week]
    scenario: Scenario
    budget: str | float
    objective: Objective
    limits: Limits
    district: str
    currency: str


def folder_of(plan: str | Path) -> Path:
    """Any of a plan's files stands for its folder."""
    return (Path(plan).parent if Path(plan).is_file() else Path(plan)).resolve()


def basis_of(plan: Plan | str | Path) -> Basis:
    if isinstance(plan, Plan):
        return _basis(plain(plan.summary), plan.curves, plan.allocation)
    folder = folder_of(plan)
    for name in ("summary.json", "curves.csv", "allocation.csv"):
        if not (folder / name).is_file():
            raise InputError(f"{plan} is not the folder of a plan: it has no {name}. `homeroom plan` writes one.")
    try:
        summary = json.loads(read_text(folder / "summary.json"))
        require_known_version(summary.get("format_version"), FORMAT_VERSION, folder / "summary.json")
        if summary["command"] != "plan":
            raise InputError(f"{folder} holds the results of `homeroom {summary['command']}`, not of a plan.")
        require_one_run(folder, summary.get("files", {}))
        curves, allocation = read_curves(folder / "curves.csv"), _read_allocation(folder / "allocation.csv")
        if "files" not in summary:
            refuse_mixed(folder, _at_odds(summary["on_the_curves"], curves, allocation))
        return _basis(summary, curves, allocation)
    except (json.JSONDecodeError, KeyError, AttributeError, TypeError):
        raise InputError(
            f"The files in {folder} are damaged, or are not all of one plan. Make the plan again."
        ) from None


def _read_allocation(path: Path) -> pd.DataFrame:
    required = [Column(name, required=True) for name in ("school", "students", "tests_per_week", "mean")]
    table = read_table(path, [*required, Column("programme")], flags=NO_FLAGS)
    return pd.DataFrame({name: table.texts(name) for name in ("school", "programme") if name in table}).assign(
        tests_per_week=table.numbers("tests_per_week", whole=True).astype(int),
        infections=table.numbers("students") * table.numbers("mean"),
    )


def _at_odds(on_the_curves: Mapping[str, Any], curves: pd.DataFrame, allocation: pd.DataFrame) -> list[str]:
    """The tables that do not give the summary's figures. An earlier release's summary has no record of its files."""
    keys = ["school", *["programme"] * ("programme" in curves and "programme" in allocation)]
    untested = curves[curves["share_weekly"] == 0].merge(allocation[keys]).groupby("school")[["students", "mean"]].max()
    found = {
        "allocation.csv": (allocation["infections"].sum(), "plan"),
        "curves.csv": (untested["students"] @ untested["mean"], "no_testing"),
    }
    return [
        name
        for name, (infections, strategy) in found.items()
        if not np.isclose(infections, on_the_curves[strategy]["infections_on_campus"], rtol=1e-3, atol=1e-3)
    ]


def _basis(summary: Mapping[str, Any], curves: pd.DataFrame, allocation: pd.DataFrame) -> Basis:
    if summary.get("verdict") == NOT_RELIABLE:
        note("The plan's verdict is not reliable, and its curves say here how much testing helps. Use more replicates.")
    if summary["what_ifs"]:
        note(f"The plan's what-ifs are set aside, as results now take their place: {some_of([*summary['what_ifs']])}.")
    arranged, _ = arrange(expected_curves(curves))
    names = [school.name for school in arranged]
    given, planned = (pd.DataFrame(own).set_index("school").loc[names] for own in (summary["schools"], allocation))
    programmes = planned["programme"].tolist() if "programme" in planned else [""] * len(names)
    chosen = [
        {curve.programme: curve for curve in school.curves}[name]
        for school, name in zip(arranged, programmes, strict=True)
    ]
    measures = {name: np.array([curve.at(name, SHARES)[0] for curve in chosen]) for name in chosen[0].measures}
    if not measures["mean"].any():
        note("The plan simulated no infection on campus, so it cannot say how much testing helps. Check its incidence.")
    base = Scenario.from_settings(summary["settings"])
    scenarios = {
        name: at_share(base.changed(PROGRAMMES.get(name, {}) | summary["programmes"].get(name, {})), 1)
        for name in sorted(set(programmes))
    }
    weeks = _weeks_of_any(list(scenarios.values()))
    setting = _setting(base, [scenarios[name] for name in programmes], given, weeks, summary["check"]["no_testing"])
    has_round = np.array([bool(week.screening_days) for week in weeks], dtype=float)
    limits = curves.groupby("school")[[name for name in PER_SCHOOL[1:] if name in curves]].first().loc[names]
    schools = given.filter(["id", "students"]).join([planned.filter(["programme"]), limits])
    solved = summary["allocation"]
    return Basis(
        schools.assign(planned_tests=planned["tests_per_week"]).reset_index(),
        fit_model(setting, has_round, SHARES, measures["mean"], programmes),
        np.maximum(measures["risk"].sum(axis=1) / np.maximum(measures["mean"].sum(axis=1), 1e-12), 1),
        {name: measures[name] for name in (COST, DAYS_MISSED) if name in measures},
        _column(given, "class_size", class_size_of(base)),
        weeks,
        base,
        solved["budget"] if solved["budget_unit"] == "tests" else f"{solved['budget']:.6f}usd",
        solved["objective"].split()[0],
        Limits(**summary["limits"]),
        summary.get("district", ""),
        summary.get("currency", "USD"),
    )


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
    # The check counted those infected at home too, which no setting gives.
    outside = untested["infections_in_all"]["estimate"] - untested["infections_on_campus"]["estimate"] - initial.sum()
    exposed = _column(given, "relative_incidence", 1) * (
        students if base.community.introductions_per_day is None else 1
    )
    imports = outside * 7 / (calendar.term_days + calendar.run_in_days) * exposed / (exposed.sum() or 1)
    found = {key: detection_of(own) for key, own in {id(own): own for own in scenarios}.items()}
    findable_weeks, sensitivity, false_positives, reported = np.array([found[id(own)] for own in scenarios]).T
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
    )


def _column(table: pd.DataFrame, name: str, default: float) -> Floats:
    return (
        table[name].astype(float).fillna(default).to_numpy() if name in table else np.full(len(table), float(default))
    )


def _reaches_class(scenario: Scenario) -> bool:
    wide = {"class", "year", "school"}
    kept_home = scenario.quarantine.days >= 7 and not wide.isdisjoint(scenario.quarantine.scope)
    return kept_home or not wide.isdisjoint(scenario.serial_testing.scope)
