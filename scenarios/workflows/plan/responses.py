"""The same plan under other ways to respond to a positive result."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis import Check, Estimate
from analysis.metrics import Floats, paired_total, parts_of_totals
from des import Scenario
from des.formatting import as_argument
from des.replicates import Results
from des.settings import dotted
from des.vocabulary import HOUSEHOLD
from scenarios.options import CurveOptions
from scenarios.workflows.plan.check import order_of, simulate_afresh
from scenarios.workflows.plan.district import District

CHOSEN = "As chosen"
_OUTCOMES = ("infections_on_campus", "days_missed_per_student", "infections_in_all", "tests_used")
_COSTLY_DAYS = 1
_STUDENTS_TRIED, _FEWEST_SCHOOLS_TRIED = 100_000, 150
_FIRST_LOOK, _FEWEST_TO_LOOK_AT = 1 / 3, 20
_SHORT_QUARANTINE_DAYS = 5
# "No worse" must be shown, and not merely be within wide noise.
_NEGLIGIBLE_RISE = 0.05


def is_costly(check: Check) -> bool:
    """Tell whether testing costs the average student over a day of school."""
    return check.changes["no_testing"]["days_missed_per_student"].estimate > _COSTLY_DAYS


def other_responses(scenario: Scenario) -> dict[str, dict[str, Any]]:
    """Give the settings of each other response, by name. One in force, or with nothing to act on, is left out."""
    screening, quarantine, tests, found = scenario.screening, scenario.quarantine, scenario.tests, {}
    if not screening.confirm:
        second = {"test": "pcr", "result_lag_hours": 24} if "pcr" in tests else {"test": screening.test}
        found[f"Confirm positives with the {second['test']} test"] = dotted({"screening.confirm": second})
    if quarantine.scope != (HOUSEHOLD,):
        found["Quarantine households only"] = {"quarantine.scope": HOUSEHOLD}
    if quarantine.scope and quarantine.days > 1:
        days = min(_SHORT_QUARANTINE_DAYS, int(np.ceil(quarantine.days / 2)))
        found[f"Quarantine for {days} day{'s' * (days > 1)}"] = {"quarantine.days": days}
    if not scenario.serial_testing.scope:
        at_school = [kind for kind in quarantine.scope if kind != HOUSEHOLD] or ["class"]
        households_stay_home = HOUSEHOLD in quarantine.scope or (quarantine.scope and quarantine.with_household)
        is_rapid = not (screening.result_lag_hours.average or screening.laboratory or screening.pool_size > 1)
        found["Test to stay"] = {
            "quarantine.scope": HOUSEHOLD if households_stay_home else "none",
            "serial_testing.scope": at_school if len(at_school) > 1 else at_school[0],
            "serial_testing.test": screening.test if is_rapid or "antigen" not in tests else "antigen",
        }
    return found


def compare_responses(district: District, table: pd.DataFrame, check: Check, options: CurveOptions) -> pd.DataFrame:
    """Make the rows of `responses.csv`. Every response meets the check's own random numbers."""
    planned = order_of(table).scenarios(district)
    others = other_responses(planned[int(table["tests_per_week"].argmax())])
    changes = _changes(district, table, planned, others, check, options) if others else []
    rows = [_row(name, settings, it, check) for (name, settings), it in zip(others.items(), changes, strict=True)]
    return pd.DataFrame([_row(CHOSEN, {}, dict.fromkeys(_OUTCOMES, Estimate(0, 0, 0)), check), *rows])


def _changes(
    district: District,
    table: pd.DataFrame,
    planned: Sequence[Scenario],
    others: Mapping[str, dict[str, Any]],
    check: Check,
    options: CurveOptions,
) -> list[dict[str, Estimate]]:
    """Find each response's change in each outcome: on a third of the check's terms if that is clear, or else on all."""
    tried, done = schools_to_try(table["students"]), list[list[Results]]()
    strategies = [[planned[at].changed(settings) for at in tried] for settings in others.values()]
    baselines, chosen = [district.typical[at] for at in tried], parts_of_totals([check.schools[at] for at in tried])
    scale = table["students"].sum() / table["students"].iloc[tried].sum()

    def change(parts: Mapping[str, Sequence[Floats]], index: int, outcome: str) -> Estimate:
        pairs, factor = zip(parts[outcome], chosen[outcome], strict=True), 1 if "per_student" in outcome else scale
        found = paired_total([(after[index], before[0, : check.replicates]) for after, before in pairs])
        return Estimate(*(factor * end for end in found))

    first_look = max(round(_FIRST_LOOK * check.replicates), min(check.replicates, _FEWEST_TO_LOOK_AT))
    for terms in dict.fromkeys((first_look, check.replicates)):
        task, counts = "Adding runs of other responses" if done else "Trying other responses", [terms] * len(tried)
        parts = parts_of_totals(simulate_afresh(table.iloc[tried], baselines, strategies, counts, task, options, done))
        changes = [{outcome: change(parts, index, outcome) for outcome in _OUTCOMES} for index in range(len(others))]
        if all(_is_clear(found[outcome]) for found in changes for outcome in _OUTCOMES[:2]):
            break
    return changes


def _is_clear(change: Estimate) -> bool:
    """Tell whether a change is known to within a third of its size, which is about six standard errors."""
    return 3 * (change.high - change.estimate) <= abs(change.estimate)


def schools_to_try(students: "pd.Series[int]") -> list[int]:
    """Choose all, or in a very large district an even spread of sizes, whose changes are scaled up by enrolment."""
    every = max(min(int(students.sum()) // _STUDENTS_TRIED, len(students) // _FEWEST_SCHOOLS_TRIED), 1)
    return sorted(students.to_numpy().argsort(kind="stable")[every // 2 :: every].tolist())


def beats(changes: list[Estimate], chosen: list[float]) -> bool:
    """Tell whether a response is clearly better in one outcome, and no worse in the other."""
    no_worse = (
        change.estimate <= 0 or change.high <= _NEGLIGIBLE_RISE * value
        for change, value in zip(changes, chosen, strict=True)
    )
    return any(change.high < 0 for change in changes) and all(no_worse)


def _row(name: str, settings: dict[str, Any], changes: dict[str, Estimate], check: Check) -> dict[str, Any]:
    row: dict[str, Any] = {"response": name}
    row |= {
        outcome: max(check.outcomes["plan"][outcome].estimate + change.estimate, 0)
        for outcome, change in changes.items()
    }
    changes = {outcome: changes[outcome] for outcome in _OUTCOMES[:2]}
    for outcome, change in changes.items():
        row |= {f"{outcome}_change{end}": value for end, value in zip(("", "_low", "_high"), change, strict=True)}
    chosen = [check.outcomes["plan"][outcome].estimate for outcome in changes]
    return row | {"beats_chosen": beats(list(changes.values()), chosen), "settings": as_settings(settings)}


def as_settings(settings: Mapping[str, Any]) -> str:
    """Write settings as the values of `--set`. Lists have single quotes inside the double ones that all shells know."""
    return "; ".join(as_argument(f"{key}={value}") for key, value in settings.items())
