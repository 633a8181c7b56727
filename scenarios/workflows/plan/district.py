"""A district's schools and scenarios, and what follows from them with no run."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.findings import Assumptions, Levels, Notice
from des import Scenario
from des.description import class_count, school_days, weeks_of, weeks_of_screening
from des.settings import Intervention, r0_school
from des.utilities import nearest_whole
from des.vocabulary import EVERYONE, STUDENT
from optimization.curves import NO_PROGRAMME, Floats, Package
from scenarios.workflows.plan.packages import (
    Programme,
    brings_more,
)

EXPECTED = "expected"
# For layouts that have no classes.
_USUAL_CLASS_SIZE = 20


class Variant(NamedTuple):
    """One package under one what-if."""

    package: Package
    what_if: str


@dataclass(frozen=True)
class District:
    """A table of schools, and a scenario for each under every variant."""

    schools: pd.DataFrame  # With `students` cut to those who attend in person.
    base: Scenario
    scenarios: dict[Variant, list[Scenario]]  # A scenario for each school, with no screening yet.
    typical: list[Scenario]  # Each school's scenario in the expected case, with nothing bought.
    programmes: dict[str, Programme]  # Those that screen. The name is empty if there is no choice of them.
    cautions: list[Notice]  # On what is offered.

    def every_scenario(self) -> list[Scenario]:
        return [scenario for scenarios in self.scenarios.values() for scenario in scenarios]

    def under(self, packages: Iterable[Package]) -> list[Scenario]:
        """Give each school's scenario in the expected case, with the package that it gets."""
        return [self.scenarios[Variant(package, EXPECTED)][index] for index, package in enumerate(packages)]

    def only(self, *, screening: bool) -> "District":
        """Keep the variants that can screen, or those that cannot."""
        kept = {key: found for key, found in self.scenarios.items() if self.screens(key.package) == screening}
        return replace(self, scenarios=kept)

    def screens(self, package: Package) -> bool:
        return package.programme in self.programmes

    def nothing_bought(self, package: Package) -> Package:
        """Give the package that, with no screening, is the baseline for this one."""
        return Package(NO_PROGRAMME if self.programmes_bring_more else package.programme)

    @cached_property
    def packages(self) -> list[Package]:
        return list(dict.fromkeys(variant.package for variant in self.scenarios))

    @property
    def interventions(self) -> dict[str, Intervention]:
        return self.base.interventions or {}

    @cached_property
    def programmes_bring_more(self) -> bool:
        """Whether some programme has a price, or changes a school even where it does no screening."""
        return any(brings_more(self.base, programme) for programme in self.programmes.values())

    @cached_property
    def testing_weeks(self) -> dict[Package, float]:
        """The weeks' worth of screening in the term, by package."""
        return {it: weeks_of_screening(*self.under([it])) * self.screens(it) for it in self.packages}

    @cached_property
    def budget_weeks(self) -> float:
        """The weeks in which a weekly budget is spent: those with screening, or else those with school."""
        return max(self.testing_weeks.values()) or _school_weeks(self.base) or 1

    def days_removed(self, package: Package) -> Floats:
        """Give the school days that a package takes out of each school's calendar, for the average student."""
        return np.array(list(map(school_days_removed, self.typical, self.scenarios[Variant(package, EXPECTED)])))

    def fixed_costs(self, package: Package) -> Floats:
        """Give what a package costs each school for the term, before any test or dose."""
        programme, schools = self.programmes.get(package.programme), self.scenarios[Variant(package, EXPECTED)]
        costs = [self.interventions[name].cost for name in sorted(package.names)]
        costs += [programme.cost] if programme and programme.cost else []
        if not costs:
            return np.zeros(len(schools))
        weeks = _school_weeks(schools[0])
        return np.array(
            [sum(cost.for_term(_classes(it), it.school.students, weeks) for cost in costs) for it in schools]
        )

    @property
    def assumptions(self) -> Assumptions:
        """What a plan for this district takes for granted."""
        columns = self.schools.reindex(columns=["r0", "vaccination_coverage", "preset"])
        r0, coverage, presets = (column.dropna() for _, column in columns.items())
        programmes = {name: self.under([Package(name)])[0] for name in self.programmes}
        r0s = (r0.min(), r0.max(), np.average(r0, weights=self.schools["students"][r0.index])) if len(r0) else None
        prices = {name: programme.cost for name, programme in self.programmes.items() if programme.cost}
        coverages = (coverage.min(), coverage.max()) if len(coverage) else None
        levels = zip(self.schools["school"], map(level_of, self.typical), strict=True)
        secondary = [name for name, level in levels if level == "secondary"]
        by_level = Levels(secondary, len(self.typical)) if "level" in self.schools and level_of(self.base) else None
        return Assumptions(self.base, programmes, r0s, coverages, sorted(presets.unique()), prices, by_level)

    @property
    def differ_in_risk(self) -> bool:
        """Whether any two schools have another R0 or incidence."""
        return len({(school.transmission.strength, school.community.relative_incidence) for school in self.typical}) > 1

    @cached_property
    def differ_only_in_size(self) -> bool:
        """Whether the schools, as they are simulated, are alike in all else. A blank cell is the scenario's value."""
        weights = self.schools.get("weight", pd.Series([1])).fillna(1)
        first, *others = self.typical
        alike = _apart_from_size(first)
        return bool(others) and weights.nunique() == 1 and all(_apart_from_size(other) == alike for other in others)


def _apart_from_size(scenario: Scenario) -> tuple[object, ...]:
    """All that a row of the table can change but for enrolment, which also cuts a named group to fit."""
    stated_in, coverage = r0_school(scenario), student_coverage(scenario)
    schools = [school.model_dump(exclude={"students", "groups"}) for school in (scenario.school, stated_in.school)]
    return schools, scenario.transmission.strength, scenario.community.relative_incidence, coverage


def student_coverage(scenario: Scenario) -> float:
    """Give the share of students who are vaccinated when the term starts."""
    vaccination = scenario.vaccination
    if vaccination.student_uptake is not None:
        return vaccination.student_uptake
    return vaccination.uptake * bool({STUDENT, EVERYONE} & set(vaccination.who))


def class_size_of(scenario: Scenario) -> int:
    """Give a school's class size, or a usual one if it has no classes."""
    return getattr(scenario.school, "class_size", _USUAL_CLASS_SIZE)


def level_of(scenario: Scenario) -> str | None:
    """Give `primary` or `secondary`, for a layout that has both."""
    return getattr(scenario.school, "level", None) or "primary" if scenario.school.layout == "classrooms" else None


def school_days_removed(baseline: Scenario, changed: Scenario) -> float:
    """Count the days by which a change of calendar shortens school. The engine counts none of them as missed."""
    return 0.0 if changed.calendar == baseline.calendar else max(school_days(baseline) - school_days(changed), 0)


def _classes(scenario: Scenario) -> int:
    return class_count(scenario) or max(nearest_whole(scenario.school.students / _USUAL_CLASS_SIZE), 1)


def _school_weeks(scenario: Scenario) -> int:
    return sum(bool(week.school_days) for week in weeks_of(scenario))


def at_share(scenario: Scenario, share_weekly: float) -> Scenario:
    """Set the share of students screened each week."""
    return scenario.changed({"screening.share_weekly": share_weekly})


def expected_curves(curves: pd.DataFrame) -> pd.DataFrame:
    """Keep only the curves of the expected case."""
    return curves[curves["scenario"] == EXPECTED] if "scenario" in curves else curves
