"""Whether the check bears a plan out, and what is then recommended."""

from collections.abc import Iterable, Mapping
from itertools import compress
from typing import Any

import pandas as pd

from analysis import Check, Estimate
from analysis.findings import CurvesMiss, Rating, SchoolsAffected, TooFewToJudge, Verdict
from analysis.metrics import WITHOUT_SMALL, change_in_total
from optimization import Allocation, Limits
from scenarios.options import PlanOptions
from scenarios.workflows.plan.check import Checked, judged_on, most_changed, order_of, with_weights
from scenarios.workflows.plan.curve_error import is_beyond_noise
from scenarios.workflows.plan.district import District

_FEWEST_TO_JUDGE = 10


def judge(
    solved: Allocation, checked: Checked, about_curves: Mapping[str, Any], district: District, options: PlanOptions
) -> Verdict:
    """Rate an allocation against pro rata, and find the schools that gain and lose."""
    table, outcome = solved.table, judged_on(district, options)
    is_minimax, differ_only_in_size = options.objective == "minimax", district.differ_only_in_size
    doubt, is_pro_rata = (
        _doubt(options.replicates, checked, about_curves),
        _is_pro_rata(table, district.programmes_bring_more),
    )
    is_better = not is_pro_rata and _is_better(checked.plan.changes["pro_rata"], outcome)
    rating = Rating.NOT_RELIABLE if doubt else Rating.BETTER if is_better else Rating.NO_BETTER
    change, (gains_most, loses_most) = (table["risk"] - table["risk_pro_rata"]).to_numpy(), most_changed(table)
    sides = _affected(checked.plan, change < -1e-9, gains_most), _affected(checked.plan, change > 1e-9, loses_most)
    if district.interventions:
        recommended = "plan" if doubt else _best_for_purchases(solved, checked, outcome, options)
    else:
        declined = rating == Rating.NO_BETTER and not is_pro_rata and not solved.pro_rata_breaks
        recommended = "pro_rata" if declined else "plan"
    return Verdict(
        rating, doubt, checked.plan, is_pro_rata, is_minimax, differ_only_in_size, *sides, outcome, recommended
    )


def _best_for_purchases(solved: Allocation, checked: Checked, outcome: str, options: PlanOptions) -> str:
    """No rule is the custom here, so the plan gives way only to one that is clearly better and keeps to its limits.

    The check is of the expected case, so it cannot overrule a plan that allows for what-ifs.
    """
    has_shared_limits = ties_schools_together(options.limits or Limits())
    is_allowed = {"pro_rata": not solved.pro_rata_breaks, "by_enrolment": not has_shared_limits}
    losses = {rule: changes[with_weights(outcome, changes)] for rule, changes in checked.plan_minus.items()}
    better = [rule for rule, loss in losses.items() if loss.low > 0 and is_allowed[rule] and not options.what_ifs]
    return max(better, key=lambda rule: losses[rule].estimate, default="plan")


def ties_schools_together(limits: Limits) -> bool:
    """Tell whether there is a limit that schools which each spend their own money may break."""
    return bool(limits.group_budgets) or limits.max_days_missed is not None or limits.max_risk is not None


def _is_pro_rata(table: pd.DataFrame, brings_more: bool) -> bool:
    tests_agree = (table["tests_per_week"] - table["share_weekly_pro_rata"] * table["students"]).abs() < 1
    given = zip(order_of(table).packages, order_of(table, "pro_rata").packages, table["tests_per_week"], strict=True)
    return bool(tests_agree.all()) and all(
        one == other or (not tests and one.names == other.names and not brings_more) for one, other, tests in given
    )


def _doubt(replicates: int, checked: Checked, about_curves: Mapping[str, Any]) -> TooFewToJudge | CurvesMiss | None:
    if replicates < _FEWEST_TO_JUDGE:
        return TooFewToJudge(replicates)
    for error in filter(None, [checked.curve_error, about_curves.get("error_on_held_out_runs")]):
        if is_beyond_noise(error):
            return CurvesMiss(error["risk"], error["times_noise"], about_curves["method"] == "emulator")
    return None


def _is_better(changes: dict[str, Estimate], outcome: str) -> bool:
    if outcome != "worst_risk":
        return changes[with_weights(outcome, changes)].high < 0
    infections = changes[with_weights("infections_on_campus", changes)]
    for_small_schools_only = WITHOUT_SMALL in changes and not changes[WITHOUT_SMALL].high < 0
    costs_infections = for_small_schools_only and infections.low > 0 and "weighted_infections" not in changes
    return changes.get("weighted_worst_risk", changes["worst_risk"]).high < 0 and not costs_infections


def _affected(check: Check, members: Iterable[bool], most: int) -> SchoolsAffected | None:
    """The curves choose the schools, and the check gives their figures, so the choice cannot flatter them."""
    if not (runs := [school.on_campus for school in compress(check.schools, members)]):
        return None
    named = check.schools[most]
    risks = check.by_school.set_index(["school", "strategy"])["risk"][named.name]
    days = named.days_missed / named.students
    return SchoolsAffected(
        schools=len(runs),
        change_in_infections=change_in_total(runs, 0, 1),
        most=named.name,
        students=named.students,
        risk=risks["plan"],
        risk_pro_rata=risks["pro_rata"],
        days_missed=days[0].mean(),
        change_in_days_missed=change_in_total([days], 0, 1),
    )
