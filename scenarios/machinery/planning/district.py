"""A scenario for each school, under each programme and each future."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from des import Scenario, ScenarioError
from des.preview import note_on_r0, refuse_if_impossible
from des.settings import Fixed, dotted, nested, r0_school, with_r0_in
from des.utilities import nearest_whole, suggestion
from scenarios.machinery.files.scenario import DEFAULT_PRESET, R0_IN, ScenarioSource, mention_notes, read_scenario
from scenarios.machinery.messages import InputError, note

EXPECTED = "expected"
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
    programme: str
    future: str


@dataclass(frozen=True)
class District:
    schools: pd.DataFrame
    """With `students` cut to those who attend in person."""
    base: Scenario
    scenarios: dict[Variant, list[Scenario]]
    """A scenario for each school, with no screening yet."""

    def every_scenario(self) -> list[Scenario]:
        return [own for scenarios in self.scenarios.values() for own in scenarios]


def at_share(scenario: Scenario, share_weekly: float) -> Scenario:
    return scenario.changed({"screening.share_weekly": share_weekly})


def build_district(
    schools: pd.DataFrame,
    source: ScenarioSource,
    overrides: Mapping[str, Any],
    programmes: Mapping[str, Mapping[str, Any]],
    futures: Mapping[str, Mapping[str, float]],
) -> District:
    _mention_unused(nested(overrides), schools)
    schools = _in_person(schools)
    base = read_scenario(source, overrides)
    rows = [{key: value for key, value in row.items() if not pd.isna(value)} for row in schools.to_dict("records")]
    bases: dict[str | None, Scenario] = {None: base}
    for preset in {row["preset"] for row in rows if "preset" in row}:
        # The R0 of a preset was stated for the preset's own school, which may have another layout.
        own = dotted(nested(overrides))
        own |= {R0_IN: preset} if own.get(R0_IN) else {}
        bases[preset] = read_scenario(preset, own).model_copy(update={"policies": base.policies})
    _mention_presets(source, [bases[row.get("preset")] for row in rows], len(bases) > 1)
    _mention_rates(base, rows)
    scenarios = {}
    for programme, changes in _programmes(programmes).items():
        _mention_overridden(programme, nested(changes), nested(overrides))
        offered = {preset: _screening_students(own, changes, programme) for preset, own in bases.items()}
        for future, factors in _futures(futures).items():
            scenarios[Variant(programme, future)] = [
                _for_school(offered[row.get("preset")], row, factors) for row in rows
            ]
    return District(schools, base, scenarios)


def _in_person(schools: pd.DataFrame) -> pd.DataFrame:
    if "attendance_share" not in schools:
        return schools
    attending = (schools["students"] * schools["attendance_share"].fillna(1)).map(nearest_whole)
    for name in schools.loc[attending == 0, "school"]:
        note(f"{name} is left out: at its attendance share, no student attends.")
    if not attending.any():
        raise InputError("At these attendance shares, no student attends any school.")
    return schools.assign(students=attending)[attending > 0].reset_index(drop=True)


def _mention_unused(overrides: Mapping[str, Any], schools: pd.DataFrame) -> None:
    def given(section: str, key: str) -> bool:
        return isinstance(overrides.get(section), dict) and key in overrides[section]

    if given("school", "students"):
        note("school.students is not used: each school's enrolment comes from the table.")
    if given("screening", "share_weekly") or given("screening", "tests_per_day"):
        note("The amount of screening that was set is not used: the plan decides it. Give a budget instead.")
    if given("transmission", "r0") and "r0" in schools and schools["r0"].notna().any():
        note("transmission.r0 applies only to schools with no r0 of their own in the table.")


def _mention_rates(base: Scenario, rows: list[dict[Any, Any]]) -> None:
    held_fixed = note_on_r0(base)
    if held_fixed and any("r0" not in row for row in rows):
        note(held_fixed)
    if (held_fixed or base.transmission.r0_in) and any("r0" in row for row in rows):
        note(
            "An r0 in the table holds in its school under this scenario's week, timetable and group sizes, with or "
            "without --r0-in. If it was estimated under others, it hides the effect of the change."
        )
    if any("class_size" in row and "r0" not in row for row in rows):
        note(
            "Schools with a class_size and no r0 keep the scenario's rate of infection between two people, so smaller "
            "classes have a lower R0. An r0 in the table holds in its own school."
        )
    if any(row.get("attendance_share", 1) < 1 and not {"class_size", "r0"} & row.keys() for row in rows):
        note(
            "An attendance_share leaves classes at their usual size, and so R0 as it is. If they are emptier, give "
            "those schools a class_size."
        )


def _mention_presets(source: ScenarioSource, bases: list[Scenario], any_preset: bool) -> None:
    if any_preset and source != DEFAULT_PRESET:
        note("The scenario applies only to schools with no preset in the table. Use --set to change every school.")
    if len(terms := sorted({base.calendar.term_days for base in bases})) > 1:
        note(
            f"The schools' presets have terms of {terms[0]} to {terms[-1]} days, and a longer term has more risk. To "
            "compare like with like, set calendar.term_days."
        )


def _mention_overridden(programme: str, changes: Mapping[str, Any], overrides: Mapping[str, Any]) -> None:
    for section, own in changes.items():
        given = overrides.get(section)
        for key in own.keys() & given.keys() if isinstance(own, dict) and isinstance(given, dict) else ():
            if own[key] != overrides[section][key]:
                note(
                    f"The programme {programme} has its own {section}.{key}, {own[key]}. To change it, give "
                    f"--programme {programme}:{section}.{key}=VALUE."
                )


def _programmes(given: Mapping[str, Mapping[str, Any]]) -> dict[str, Mapping[str, Any]]:
    for name, changes in given.items():
        if not changes and name not in PROGRAMMES:
            raise InputError(
                f"The programme {name!r} has no settings, and is not built in. {suggestion(name, PROGRAMMES)}"
            )
    return {name: {**PROGRAMMES.get(name, {}), **given[name]} for name in sorted(given)} or {"": {}}


def _futures(given: Mapping[str, Mapping[str, float]]) -> dict[str, Mapping[str, float]]:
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
    try:
        scenario = at_share(scenario.changed(changes), 1)
    except ScenarioError as problem:
        raise InputError(f"The programme {programme!r}: {problem}" if programme else str(problem)) from None
    if scenario.screening.who != ("student",):
        raise InputError(
            'A plan shares out tests for students, so screening.who must be "student". Test others under programmes.'
        )
    mention_notes(scenario, on_r0=False)
    return scenario


def _for_school(base: Scenario, row: Mapping[Any, Any], factors: Mapping[str, float]) -> Scenario:
    incidence = base.community.relative_incidence * row.get("relative_incidence", 1) * factors.get("incidence", 1)
    changes = {"school.students": row["students"], "community.relative_incidence": incidence}
    for name, groups in (base.school.groups or {}).items():
        # One scenario serves schools of all sizes, and a group can be no more than the whole school.
        changes[f"school.groups.{name}.size"] = min(groups.size, row["students"])
    if "class_size" in row:
        changes["school.class_size"] = row["class_size"]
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
    return at_share(scenario, 0)
