"""What a plan says of settings that, in its schools, will not do what they seem to."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from des import Scenario
from des.preview import note_on_r0, notes_on
from scenarios.machinery.messages import note, some_of


def mention_schools(names: Sequence[str], scenarios: Sequence[Scenario]) -> None:
    """Each school's own notes. One that is not true of all names its schools, and gives the first one's figures."""
    by_kind: dict[str, list[tuple[str, str]]] = {}
    for name, scenario in zip(names, scenarios, strict=True):
        for text in notes_on(scenario):
            by_kind.setdefault(re.sub(r"[\d,]+(?= students| people)", "", text), []).append((name, text))
    for (first, text), *others in by_kind.values():
        other_figures = ", with other figures" * any(own != text for _, own in others)
        if 1 + len(others) == len(names) and not other_figures:
            note(text)
        else:
            likewise = f" Likewise in {some_of([name for name, _ in others])}{other_figures}." if others else ""
            note(f"{first}: {text}{likewise}")


def mention_unused(overrides: Mapping[str, Any], schools: pd.DataFrame) -> None:
    def given(section: str, key: str) -> bool:
        return isinstance(overrides.get(section), dict) and key in overrides[section]

    if given("school", "students"):
        note("school.students is not used: each school's enrolment comes from the table.")
    if given("screening", "share_weekly") or given("screening", "tests_per_day"):
        note("The amount of screening that was set is not used: the plan decides it. Give a budget instead.")
    if given("transmission", "r0") and "r0" in schools and schools["r0"].notna().any():
        note("transmission.r0 applies only to schools with no r0 of their own in the table.")


def mention_rates(base: Scenario, rows: list[dict[Any, Any]]) -> None:
    held_fixed = note_on_r0(base)
    if held_fixed and any("r0" not in row for row in rows):
        note(held_fixed)
    if (
        base.transmission.r0_in
        and base.transmission.rate_per_contact_hour is None
        and any("r0" not in row and row["students"] != base.transmission.r0_in.school.students for row in rows)
    ):
        note(
            "R0 holds in the school that --r0-in names, taken at each school's enrolment, so the rate of infection "
            "between two people can differ with size. To give all one rate, set transmission.rate_per_contact_hour."
        )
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


def mention_presets(rows: list[dict[Any, Any]]) -> None:
    if names := [row["school"] for row in rows if "preset" in row]:
        note(
            f"A preset in the table gives only the people and how they mix ({some_of(names)}). The calendar, "
            "pathogen, tests and responses are the district's."
        )


def mention_overridden(programme: str, changes: Mapping[str, Any], overrides: Mapping[str, Any]) -> None:
    for section, own in changes.items():
        given = overrides.get(section)
        for key in own.keys() & given.keys() if isinstance(own, dict) and isinstance(given, dict) else ():
            if own[key] != overrides[section][key]:
                note(
                    f"The programme {programme} has its own {section}.{key}, {own[key]}. To change it, give "
                    f"--programme {programme}:{section}.{key}=VALUE."
                )
