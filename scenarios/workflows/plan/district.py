"""A scenario for each school, under each programme and each future."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.findings import Assumptions, NobodyAttends
from des import Scenario, ScenarioError
from des.description import refuse_if_impossible, weeks_of_screening
from des.formatting import some_of, suggestion
from des.settings import Fixed, nested, r0_school, with_r0_in
from des.utilities import nearest_whole
from des.vocabulary import EVERYONE, STUDENT
from scenarios.messages import InputError, note
from scenarios.workflows.plan.district_notes import notices_on_rows, notices_on_schools, overridden_by

EXPECTED = "expected"
# For layouts that have no classes.
_USUAL_CLASS_SIZE = 20
PROGRAMMES: dict[str, dict[str, Any]] = {
    "antigen": {"screening.test": "antigen", "screening.result_lag_hours": 0, "screening.pool_size": 1},
    "pcr": {"screening.test": "pcr", "screening.result_lag_hours": 24, "screening.pool_size": 1},
    "pooled-pcr": {
        "screening.test": "pcr",
        "screening.result_lag_hours": 24,
        "screening.pool_size": 10,
        "screening.retest_lag_hours": 24,
    },
}


class Variant(NamedTuple):
    """One programme under one what-if."""

    programme: str
    what_if: str


@dataclass(frozen=True)
class District:
    """A table of schools, and a scenario for each under every variant."""

    schools: pd.DataFrame  # With `students` cut to those who attend in person.
    base: Scenario
    scenarios: dict[Variant, list[Scenario]]  # A scenario for each school, with no screening yet.

    def every_scenario(self) -> list[Scenario]:
        return [scenario for scenarios in self.scenarios.values() for scenario in scenarios]

    def under(self, programmes: Iterable[str] | None) -> list[Scenario]:
        """Give each school's scenario in the expected case, with the programme that it gets if there is a choice."""
        names = [""] * len(self.schools) if programmes is None else programmes
        return [self.scenarios[Variant(name, EXPECTED)][index] for index, name in enumerate(names)]

    @property
    def typical(self) -> list[Scenario]:
        """Each school's scenario, for what no programme changes."""
        return next(iter(self.scenarios.values()))

    @property
    def testing_weeks(self) -> dict[str, float]:
        """The weeks' worth of screening in the term, by programme."""
        return {variant.programme: weeks_of_screening(first) for variant, (first, *_) in self.scenarios.items()}

    @property
    def assumptions(self) -> Assumptions:
        """What a plan for this district takes for granted."""
        columns = self.schools.reindex(columns=["r0", "vaccination_coverage", "preset"])
        r0, coverage, presets = (column.dropna() for _, column in columns.items())
        programmes = {name: first for (name, what_if), (first, *_) in self.scenarios.items() if what_if == EXPECTED}
        r0s = (r0.min(), r0.max(), np.average(r0, weights=self.schools["students"][r0.index])) if len(r0) else None
        coverages = (coverage.min(), coverage.max()) if len(coverage) else None
        return Assumptions(self.base, programmes, r0s, coverages, sorted(presets.unique()))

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
    vaccination, stated_in = scenario.vaccination, r0_school(scenario)
    coverage = vaccination.student_uptake
    if coverage is None:
        coverage = vaccination.uptake * bool({STUDENT, EVERYONE} & set(vaccination.who))
    schools = [school.model_dump(exclude={"students", "groups"}) for school in (scenario.school, stated_in.school)]
    return schools, scenario.transmission.strength, scenario.community.relative_incidence, coverage


def class_size_of(scenario: Scenario) -> int:
    """Give a school's class size, or a usual one if it has no classes."""
    return getattr(scenario.school, "class_size", _USUAL_CLASS_SIZE)


def at_share(scenario: Scenario, share_weekly: float) -> Scenario:
    """Set the share of students screened each week."""
    return scenario.changed({"screening.share_weekly": share_weekly})


def build_district(
    schools: pd.DataFrame,
    base: Scenario,
    presets: Mapping[str, Scenario],
    overrides: Mapping[str, Any],
    programmes: Mapping[str, Mapping[str, Any]],
    what_ifs: Mapping[str, Mapping[str, float]],
) -> District:
    """Give each school its scenarios. `presets` are those that the table names; `base` has the `overrides` already."""
    rows = [{key: value for key, value in row.items() if not pd.isna(value)} for row in schools.to_dict("records")]
    bases: dict[str | None, Scenario] = {None: base}
    for name, preset in presets.items():
        try:
            bases[name] = _with_population_of(preset, base, overrides)
        except ScenarioError as problem:
            names = some_of([row["school"] for row in rows if row.get("preset") == name])
            raise ScenarioError(f"{names}, with the preset {name}: {problem}", problem.key) from None
    for notice in notices_on_rows(base, rows):
        note(notice)
    scenarios = {}
    for programme, changes in _programmes(programmes).items():
        for notice in overridden_by(programme, nested(changes), nested(overrides)):
            note(notice)
        offered = {name: _screening_students(scenario, changes, programme) for name, scenario in bases.items()}
        for what_if, factors in _what_ifs(what_ifs).items():
            screened = [_for_school(offered[row.get("preset")], row, factors) for row in rows]
            for notice in notices_on_schools(schools["school"].tolist(), screened) if what_if == EXPECTED else ():
                note(notice)
            scenarios[Variant(programme, what_if)] = [at_share(scenario, 0) for scenario in screened]
    return District(schools, base, scenarios)


def _with_population_of(preset: Scenario, base: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    """All else is the district's. Its R0 holds in the preset's school, as a rate means nothing in another layout."""
    school = preset.settings()["school"] | {"students": base.school.students}
    scenario = with_r0_in(base, None).changed({"school": school})
    stated_in = base.transmission.r0_in and base.transmission.r0_in.model_copy(update={"school": scenario.school})
    return with_r0_in(scenario.changed({"school": nested(overrides).get("school", {})}), stated_in)


def in_person(schools: pd.DataFrame) -> pd.DataFrame:
    """Cut each school's `students` to those who attend in person."""
    if "attendance_share" not in schools:
        return schools
    attending = (schools["students"] * schools["attendance_share"].fillna(1)).map(nearest_whole)
    for name in schools.loc[attending == 0, "school"]:
        note(NobodyAttends(name))
    if not attending.any():
        raise InputError("At these attendance shares, no student attends any school.")
    return schools.assign(students=attending)[attending > 0].reset_index(drop=True)


def _programmes(given: Mapping[str, Mapping[str, Any]]) -> dict[str, Mapping[str, Any]]:
    for name, changes in given.items():
        if not changes and name not in PROGRAMMES:
            raise InputError(
                f"The programme {name!r} has no settings, and is not built in. {suggestion(name, PROGRAMMES)}"
            )
    return {name: {**PROGRAMMES.get(name, {}), **given[name]} for name in sorted(given)} or {"": {}}


def _what_ifs(given: Mapping[str, Mapping[str, float]]) -> dict[str, Mapping[str, float]]:
    for name, factors in given.items():
        if name == EXPECTED or not factors:
            raise InputError(f"The what-if {name!r} needs another name than {EXPECTED!r}, and factors such as r0=1.3.")
        for key, factor in factors.items():
            if key not in ("r0", "incidence") or isinstance(factor, bool | str) or not 0 <= factor <= 100:
                raise InputError(
                    f"The what-if {name!r} takes factors from 0 to 100 for r0 and incidence, not {key}={factor}."
                )
    return {EXPECTED: {}} | {name: given[name] for name in sorted(given)}


def _screening_students(scenario: Scenario, changes: Mapping[str, Any], programme: str) -> Scenario:
    if not scenario.tests and "tests" not in nested(changes):
        raise InputError("This scenario has no kind of test, so there are none to share out. Add one under tests.")
    try:
        scenario = at_share(scenario.changed(changes), 1)
    except ScenarioError as problem:
        raise InputError(f"The programme {programme!r}: {problem}" if programme else str(problem)) from None
    if scenario.screening.who != ("student",):
        raise InputError(
            'A plan shares out tests for students, so screening.who must be "student". Test others under programmes.'
        )
    return scenario


def _for_school(base: Scenario, row: Mapping[Any, Any], factors: Mapping[str, float]) -> Scenario:
    incidence = base.community.relative_incidence * row.get("relative_incidence", 1) * factors.get("incidence", 1)
    # A label must not keep finished runs from being used again.
    changes = {"school.students": row["students"], "community.relative_incidence": incidence, "report": None}
    for name, groups in (base.school.groups or {}).items():
        # One scenario serves schools of all sizes, and a group can be no more than the whole school.
        changes[f"school.groups.{name}.size"] = min(groups.size, row["students"])
    if "class_size" in row:
        changes["school.class_size"] = row["class_size"]
    if "vaccination_coverage" in row:
        changes["vaccination.student_uptake"] = row["vaccination_coverage"]
    if "r0" in row:
        changes["transmission.r0"] = row["r0"] * factors.get("r0", 1)
    elif "r0" in factors:
        key, value = base.transmission.strength
        if not isinstance(value, Fixed):
            raise InputError(
                f"A what-if cannot scale transmission.{key} while it is a distribution. Set it to a number."
            )
        changes[f"transmission.{key}"] = value * factors["r0"]
    # Enrolment alone never moves R0, as the sizes of groups that follow from it are only the model's guess.
    keeps_rate = "r0" not in row and (base.transmission.r0_in or "class_size" in row)
    try:
        scenario = base.changed(changes)
        scenario = with_r0_in(scenario, r0_school(base).with_students(row["students"]) if keeps_rate else None)
        refuse_if_impossible(scenario)
    except ScenarioError as problem:
        raise InputError(f"{row['school']}: {problem}") from None
    return scenario
