"""Whether the check bears a plan out."""

from collections.abc import Iterable, Mapping
from itertools import compress
from typing import Any

import pandas as pd

from analysis import Check, Estimate
from analysis.findings import CurvesMiss, Rating, SchoolsAffected, TooFewToJudge, Verdict
from analysis.metrics import WITHOUT_SMALL, change_in_total
from scenarios.options import PlanOptions
from scenarios.workflows.plan.check import Checked, most_changed
from scenarios.workflows.plan.curve_error import is_beyond_noise
from scenarios.workflows.plan.district import District

_FEWEST_TO_JUDGE = 10


def judge(
    table: pd.DataFrame, checked: Checked, about_curves: Mapping[str, Any], district: District, options: PlanOptions
) -> Verdict:
    """Rate an allocation's `table` against pro rata, and find the schools that gain and lose."""
    is_minimax, differ_only_in_size = options.objective == "minimax", district.differ_only_in_size
    doubt, is_pro_rata = _doubt(options.replicates, checked, about_curves), _is_pro_rata(table)
    # Where schools differ only in size, a lower worst risk says only that a small school's share varies less.
    by_worst_risk = is_minimax and not differ_only_in_size
    is_better = not is_pro_rata and _is_better(checked.plan.changes["pro_rata"], by_worst_risk)
    rating = Rating.NOT_RELIABLE if doubt else Rating.BETTER if is_better else Rating.NO_BETTER
    change, (gains_most, loses_most) = (table["risk"] - table["risk_pro_rata"]).to_numpy(), most_changed(table)
    sides = _affected(checked.plan, change < -1e-9, gains_most), _affected(checked.plan, change > 1e-9, loses_most)
    return Verdict(rating, doubt, checked.plan, is_pro_rata, is_minimax, differ_only_in_size, *sides)


def _is_pro_rata(table: pd.DataFrame) -> bool:
    tests_agree = (table["tests_per_week"] - table["share_weekly_pro_rata"] * table["students"]).abs() < 1
    programmes_agree = table.get("programme", "") == table.get("programme_pro_rata", "")
    return bool((tests_agree & (programmes_agree | (table["tests_per_week"] == 0))).all())


def _doubt(replicates: int, checked: Checked, about_curves: Mapping[str, Any]) -> TooFewToJudge | CurvesMiss | None:
    if replicates < _FEWEST_TO_JUDGE:
        return TooFewToJudge(replicates)
    for error in filter(None, [checked.curve_error, about_curves.get("error_on_held_out_runs")]):
        if is_beyond_noise(error):
            return CurvesMiss(error["risk"], error["times_noise"], about_curves["method"] == "emulator")
    return None


def _is_better(changes: dict[str, Estimate], by_worst_risk: bool) -> bool:
    infections = changes.get("weighted_infections", changes["infections_on_campus"])
    if not by_worst_risk:
        return infections.high < 0
    for_small_schools_only = WITHOUT_SMALL in changes and not changes[WITHOUT_SMALL].high < 0
    costs_infections = for_small_schools_only and infections.low > 0 and "weighted_infections" not in changes
    return changes.get("weighted_worst_risk", changes["worst_risk"]).high < 0 and not costs_infections


def _affected(check: Check, members: Iterable[bool], most: int) -> SchoolsAffected | None:
    """The curves choose the schools, and the check gives their figures, so the choice cannot flatter them."""
    if not (runs := [school.on_campus for school in compress(check.schools, members)]):
        return None
    named = check.schools[most]
    risks = check.by_school.set_index(["school", "strategy"])["risk"][named.name]
    return SchoolsAffected(
        len(runs), change_in_total(runs, 0, 1), named.name, named.students, risks["plan"], risks["pro_rata"]
    )
