"""A finished plan, and its files."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from analysis import Check, wording
from analysis.metrics import Floats
from des.vocabulary import DRIVER, STAFF, TEACHER
from optimization import Allocation, Problem
from scenarios.machinery.files.output import Content, write_results
from scenarios.machinery.messages import InputError, some_of
from scenarios.machinery.planning.curve_tables import samples_table
from scenarios.machinery.planning.district import EXPECTED, District, Variant
from scenarios.machinery.planning.risk_curves import expected_curves
from scenarios.machinery.planning.rota import weekly_rota


@dataclass(frozen=True)
class Plan:
    """What `plan` returns."""

    allocation: pd.DataFrame
    curves: pd.DataFrame = field(repr=False)
    check: pd.DataFrame = field(repr=False)
    """Each school's outcomes on fresh seeds. The district's are in `summary["check"]`."""
    summary: dict[str, Any] = field(repr=False)
    problem: Problem = field(repr=False)
    """For further questions, such as `problem.frontier()`."""
    solved: Allocation = field(repr=False)
    """How the problem was solved."""
    checked: Check = field(repr=False)
    """The runs behind `check`."""
    _district: District = field(repr=False)
    _samples: list[Floats] = field(repr=False)

    def samples(self) -> pd.DataFrame:
        """The runs behind the curves, for `optimization.fit_curves`."""
        if not self._samples:
            raise InputError('An emulated plan has no runs for each school. Plan with curves="grid".')
        return samples_table(self._district, self._samples)

    def rota(self) -> pd.DataFrame:
        """How many students of each class to test in each week."""
        return self._rota.copy()

    @cached_property
    def _rota(self) -> pd.DataFrame:
        programmes = self.allocation.get("programme", [""] * len(self.allocation))
        scenarios = [self._district.scenarios[Variant(name, EXPECTED)][index] for index, name in enumerate(programmes)]
        return weekly_rota(self.allocation, scenarios)

    def write(self, folder: str | Path) -> None:
        write_results(folder, self.files())

    def files(self) -> dict[str, Content]:
        from analysis.reports import OnTheCurves, PlanFacts, order_workbook, plan_report

        rota = self.rota()
        facts = PlanFacts(
            self.solved,
            OnTheCurves(self.solved, expected_curves(self.curves), self.problem.by_budget()),
            self.checked,
            self._assumptions(),
            method_in_words(self.summary),
            cautions(self),
            _risk_in_words(self.summary["curves"]),
        )
        about = {
            "Budget": wording.budget_in_words(self.solved.budget, self.solved.budget_unit),
            "Tests a week, all schools": int(self.allocation["tests_per_week"].sum()),
            "The rota": "Go down each class list in order, carrying on each week from where the last stopped. "
            "The classes are the model's: share a school's weekly total over its real ones in the same proportions.",
            **{f"Caution {number}": text for number, text in enumerate(facts.cautions, 1)},
            "Made with": f"Homeroom {self.summary['homeroom_version']}, seed {self.summary['seed']}",
        }
        workbook = order_workbook(self.allocation, rota, about)
        return {
            "allocation.csv": self.allocation,
            "curves.csv": self.curves,
            "check.csv": self.check,
            "rota.csv": rota,
            "allocation.xlsx": lambda path: path.write_bytes(workbook),
            "report.html": plan_report(facts),
            "summary.json": self.summary,
        }

    def _assumptions(self) -> list[str]:
        from analysis.reports import assumptions_in_words

        lines = assumptions_in_words(self._district.base, planned=True)
        if programmes := self.summary["programmes"]:
            lines = [line for line in lines if not line.startswith("Screening ")]
            for name in programmes:
                own = assumptions_in_words(self._district.scenarios[Variant(name, EXPECTED)][0], planned=True)
                lines += [
                    f"Programme {name}: {line[0].lower()}{line[1:]}" for line in own if line.startswith("Screening ")
                ]
        if "preset" in self._district.schools and (
            presets := sorted(self._district.schools["preset"].dropna().unique())
        ):
            lines.append(f"Some schools follow other models instead: {', '.join(presets)}.")
        return lines


def method_in_words(summary: dict[str, Any]) -> list[str]:
    curves, lines = summary["curves"], []
    if curves["method"] == "grid":
        lines.append(f"Each school was simulated {summary['replicates']:,} times at each of 21 levels of testing.")
    else:
        error = curves["error_on_fresh_seeds"]
        lines.append(
            f"The curves come from an emulator, fitted to simulations of {curves['schools_simulated']:,} schools. "
            "Against fresh "
            f"runs of {error['schools']} schools, its risks are off by {wording.percent(error['risk'])} and its means "
            "by "
            f"{wording.percent(error['mean'])} (root mean square; noise in those runs alone accounts for "
            f"{wording.percent(error['noise_in_mean'])})."
        )
    if futures := summary["what_ifs"]:
        lines.append(
            f"The plan allows for these what-ifs too: {', '.join(futures)}. The check and the report show the expected "
            "case. In allocation.csv, risk and mean are each school's worst case."
        )
    limits = [name for name, value in summary["limits"].items() if value not in (None, {})]
    limits += [
        name
        for name in ("floor", "ceiling")
        if name not in limits and any(pd.notna(school.get(name)) for school in summary["schools"])
    ]
    if limits:
        lines.append(
            "The plan keeps to these limits, and pro rata need not: "
            f"{', '.join(name.replace('_', ' ') for name in limits)}."
        )
    return lines


def cautions(plan: Plan) -> list[str]:
    summary, district, found = plan.summary, plan._district, []
    if summary["replicates"] < 100:
        found.append(
            f"This plan rests on only {summary['replicates']} simulated terms a level. Use 300 or more before acting "
            "on it."
        )
    if any(own.screening.test == "perfect" for scenarios in district.scenarios.values() for own in scenarios):
        found.append(
            "This plan assumes a test that is never wrong. A real one finds fewer cases and sends healthy classes "
            "home: set screening.test, to antigen for example."
        )
    vaccination = district.base.vaccination
    if vaccination.uptake and vaccination.effectiveness and not set(vaccination.who) <= {TEACHER, DRIVER, STAFF}:
        found.append(
            "Risks and infections here include students whom the vaccine protects, though they have no symptoms. "
            "simulate and compare count them apart."
        )
    if short := _short_of_students(plan.allocation, plan.rota()):
        found.append(
            "Too few students are in on the days of screening to use every test. Order only those that the rota uses "
            f"in a week: {some_of(short)}. To reach more students, add screening.weekdays or screening.tests_off_site."
        )
    error = summary["curves"].get("error_on_fresh_seeds")
    if error and error["mean"] > 0.1 + 2 * error["noise_in_mean"]:
        found.append("The emulator fits this district poorly. Plan again with the full grid (--curves grid).")
    return found + solver_cautions(summary["allocation"])


def _short_of_students(allocation: pd.DataFrame, rota: pd.DataFrame) -> list[str]:
    """Schools whose fullest week of the rota has fewer tests than they are given."""
    fullest = rota.filter(like="week_").groupby(rota["school"]).sum().max(axis=1).fillna(0).astype(int)
    return [
        f"{name} {fullest[name]:,} of {tests:,}"
        for name, tests in zip(allocation["school"], allocation["tests_per_week"], strict=True)
        if fullest[name] < tests
    ]


def solver_cautions(allocation: dict[str, Any]) -> list[str]:
    if allocation["termination"] == "optimal":
        return ["The worst risk is the best possible, but the solver did not finish levelling the rest."] * (
            allocation["levelling"] == "unfinished"
        )
    gap = (
        "not proven to be near the best"
        if allocation["gap"] is None
        else f"within {wording.percent(allocation['gap'])} of the best"
    )
    return [f"This is the best plan found ({allocation['termination']}), and is {gap}."]


def _risk_in_words(curves: dict[str, Any]) -> str:
    weight, tail = curves["cvar_weight"], f"the worst {100 * (1 - curves['cvar_level']):.3g}% of terms"
    if weight in (0, 1):
        blend = f"averaged over {tail}" if weight else "in an average term"
    else:
        blend = (
            f"halfway between an average term and {tail}"
            if weight == 0.5
            else f"weighted {1 - weight:.0%} on an average term and {weight:.0%} on {tail}"
        )
    return f"the share of a school's students who are infected on campus, {blend}."
