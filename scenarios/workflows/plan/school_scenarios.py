"""Building a district: a scenario for each row of the table, under each package and each what-if."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from analysis.findings import DrawsUnused, NobodyAttends, Notice
from des import Scenario, ScenarioError
from des.description import refuse_if_impossible
from des.formatting import some_of
from des.settings import DRAWS, Fixed, Intervention, keys_in_common, nested, with_r0_as_in, with_r0_in
from des.utilities import nearest_whole
from optimization.curves import NO_PROGRAMME, Package
from scenarios.messages import InputError, note
from scenarios.workflows.plan.district import EXPECTED, District, Variant, at_share, level_of
from scenarios.workflows.plan.district_notes import (
    notices_on_an_offer,
    notices_on_rows,
    notices_on_schools,
    overridden_by,
)
from scenarios.workflows.plan.packages import (
    Programme,
    brings_more,
    packages_of,
    programme_called,
    require_valid_interventions,
    settings_of,
    with_interventions,
)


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
    if base.draws:
        # A school may be run only a few times, and errors must not be shared between schools.
        base = base.changed({"draws_at_random": True})
    bases: dict[str | None, Scenario] = {None: base}
    for name, preset in presets.items():
        try:
            bases[name] = _with_population_of(preset, base, overrides)
        except ScenarioError as problem:
            names = some_of([row["school"] for row in rows if row.get("preset") == name])
            raise ScenarioError(f"{names}, with the preset {name}: {problem}", problem.key) from None
    for notice in notices_on_rows(base, rows):
        note(notice)
    require_valid_interventions(base)
    offered, factors_of = base.interventions or {}, _what_ifs(what_ifs)
    screening = {name: programme_called(name, programmes[name]) for name in sorted(programmes)}
    if not screening and (base.screening.test in base.tests or not offered):
        screening[""] = Programme({}, None)
    scenarios, on_offers = {}, list[Notice]()

    def in_each_school(settings: Mapping[str | None, Scenario], what_if: str) -> list[Scenario]:
        return [_for_school(settings[row.get("preset")], row, factors_of[what_if]) for row in rows]

    def add_variants(name: str, programme: Programme, settings: Mapping[str | None, Scenario]) -> None:
        for what_if in factors_of:
            plain = in_each_school(settings, what_if)
            for package in packages_of(name, programme, offered):
                pairs = zip(plain, rows, strict=True)
                given = [_with_package(school, row, package, offered, factors_of[what_if]) for school, row in pairs]
                if what_if == EXPECTED and len(package.names) < 2:
                    for notice in notices_on_schools(schools["school"].tolist(), given):
                        note(notice)
                    on_offers.extend(notices_on_an_offer(package, programme, base, plain, given))
                scenarios[Variant(package, what_if)] = [at_share(scenario, 0) for scenario in given]

    for name, programme in screening.items():
        for notice in overridden_by(name, nested(programme.settings), nested(overrides)):
            note(notice)
        add_variants(
            name, programme, {key: _screening_students(it, programme.settings, name) for key, it in bases.items()}
        )
    unscreened = {name: at_share(scenario, 0) for name, scenario in bases.items()}
    if not screening or any(brings_more(base, programme) for programme in screening.values()):
        if NO_PROGRAMME in screening:
            raise InputError(f"The name {NO_PROGRAMME} is kept for a school with no programme. Choose another.")
        add_variants(NO_PROGRAMME if screening else "", Programme({}, None), unscreened)
    typical = scenarios.get(Variant(Package(), EXPECTED)) or in_each_school(unscreened, EXPECTED)
    if unused := [key for key in base.draws or () if any(key not in (it.draws or ()) for it in typical)]:
        on_offers.append(DrawsUnused(unused, "plan"))
    cautions = [notice for at, notice in enumerate(on_offers) if notice not in on_offers[:at]]
    for notice in cautions:
        note(notice)
    return District(schools, base, scenarios, typical, screening, cautions)


def _with_package(
    school: Scenario,
    row: Mapping[Any, Any],
    package: Package,
    offered: Mapping[str, Intervention],
    factors: Mapping[str, float],
) -> Scenario:
    """Interventions come after the school's own row, so that one can change a value that the row gives.

    Factors still apply to what they set: a what-if's, and the row's relative incidence.
    """
    if not package.names:
        return school
    try:
        changes = settings_of([offered[name] for name in sorted(package.names)])
        scenario = with_interventions(school, changes)
        if "community.relative_incidence" in changes:
            scenario = scenario.changed(_scaled_incidence(scenario, row, factors))
        if "r0" in factors and keys_in_common(changes, {"transmission.r0": 0}):
            scenario = scenario.changed(_scaled_strength(scenario, factors["r0"]))
        refuse_if_impossible(scenario)
    except ScenarioError as problem:
        raise InputError(f"{row['school']}, with {package.interventions}: {problem}") from None
    return scenario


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
        raise InputError(
            "This scenario has no kind of test and no interventions, so there is nothing to share out. Add one under "
            "tests, or see the file that `homeroom init --disease measles` writes."
        )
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
    # Labels and offers must not keep finished runs from being used again.
    changes = {"school.students": row["students"], "report": None, "interventions": None}
    changes |= _scaled_incidence(base, row, factors)
    for name, groups in (base.school.groups or {}).items():
        # One scenario serves schools of all sizes, and a group can be no more than the whole school.
        changes[f"school.groups.{name}.size"] = min(groups.size, row["students"])
    if "class_size" in row:
        changes["school.class_size"] = row["class_size"]
    if is_other_level := level_of(base) and row.get("level") not in (None, level_of(base)):
        changes["school.level"] = row["level"]
    if "vaccination_coverage" in row:
        changes["vaccination.student_uptake"] = row["vaccination_coverage"]
    if "r0" in row:
        changes["transmission.r0"] = row["r0"] * factors.get("r0", 1)
    elif "r0" in factors:
        changes |= _scaled_strength(base, factors["r0"])
    # Enrolment alone never moves R0, as the sizes of groups that follow from it are only the model's guess.
    keeps_rate = "r0" not in row and (base.transmission.r0_in or "class_size" in row or is_other_level)
    try:
        scenario = _with_scaled_draws(base.changed(changes), base, row, factors)
        scenario = with_r0_as_in(scenario, base, row["students"]) if keeps_rate else with_r0_in(scenario, None)
        refuse_if_impossible(scenario)
    except ScenarioError as problem:
        raise InputError(f"{row['school']}: {problem}") from None
    return scenario


def _with_scaled_draws(
    school: Scenario, base: Scenario, row: Mapping[Any, Any], factors: Mapping[str, float]
) -> Scenario:
    """A factor scales every draw of a setting, where setting its median alone would end the drawing."""
    scales = {"community.relative_incidence": row.get("relative_incidence", 1) * factors.get("incidence", 1)}
    if "r0" in factors and "r0" not in row:
        scales[f"transmission.{base.transmission.strength[0]}"] = factors["r0"]
    draws = base.draws or {}
    scaled = {key: [value * scale for value in draws[key]] for key, scale in scales.items() if key in draws}
    return school.changed({DRAWS: (school.draws or {}) | scaled}) if scaled else school


def _scaled_incidence(scenario: Scenario, row: Mapping[Any, Any], factors: Mapping[str, float]) -> dict[str, float]:
    incidence = scenario.community.relative_incidence * row.get("relative_incidence", 1) * factors.get("incidence", 1)
    return {"community.relative_incidence": incidence}


def _scaled_strength(scenario: Scenario, factor: float) -> dict[str, float]:
    key, value = scenario.transmission.strength
    if not isinstance(value, Fixed):
        raise InputError(f"A what-if cannot scale transmission.{key} while it is a distribution. Set it to a number.")
    return {f"transmission.{key}": value * factor}
