"""Whether the check bears a plan out, and what to tell the district."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from analysis import Check, Estimate
from analysis.metrics import WITHOUT_SMALL, change_in_total
from analysis.wording import Format, amount, percent, points
from scenarios.machinery.messages import counted
from scenarios.machinery.planning.curve_error import is_beyond_noise
from scenarios.machinery.planning.fresh_check import Checked, most_changed

BETTER, NO_BETTER, NOT_RELIABLE = "better than pro rata", "no better than pro rata", "not reliable"
_FEWEST_TO_JUDGE = 10
_WEEKLY = "move tests each week with homeroom update as results come in."


class Evidence(NamedTuple):
    table: pd.DataFrame
    objective: str
    checked: Checked
    differ_only_in_size: bool
    replicates: int
    about_curves: Mapping[str, Any]

    @property
    def is_minimax(self) -> bool:
        return self.objective.startswith("minimax")

    @property
    def is_pro_rata(self) -> bool:
        table = self.table
        tests_agree = (table["tests_per_week"] - table["share_weekly_pro_rata"] * table["students"]).abs() < 1
        programmes_agree = (table.get("programme", "") == table.get("programme_pro_rata", "")) | (
            table["tests_per_week"] == 0
        )
        return bool((tests_agree & programmes_agree).all())


def judge(evidence: Evidence) -> tuple[str, list[str]]:
    """The verdict, and a few sentences that give its grounds."""
    doubt, changes = _doubt(evidence), evidence.checked.plan.changes["pro_rata"]
    verdict = NOT_RELIABLE if doubt else BETTER if _is_better(evidence, changes) else NO_BETTER
    lines = [doubt] if doubt else []
    if len(evidence.table) == 1:
        lines.append("With one school there is nothing to share out, so there is no other school to gain or lose.")
    elif evidence.is_pro_rata:
        lines.append("The plan is pro rata, apart from rounding, so no school gains or loses.")
    else:
        lines += [*_gained_and_lost(evidence), _on_the_district(evidence.checked.plan)]
    return verdict, lines + _advice(evidence, verdict)


def _doubt(evidence: Evidence) -> str | None:
    if evidence.replicates < _FEWEST_TO_JUDGE:
        return (
            f"With {counted(evidence.replicates, 'simulated term')}, a good plan cannot be told from noise. Do not "
            "act on this one: plan again with --replicates 300."
        )
    about = evidence.about_curves
    for error in filter(None, [evidence.checked.curve_error, about.get("error_on_held_out_runs")]):
        if is_beyond_noise(error):
            cure = "--curves grid, or more --replicates" if about["method"] == "emulator" else "more --replicates"
            return (
                f"The risks that this plan rests on are {percent(error['risk'])} off those of new simulations, and "
                f"the misses are {error['times_noise']:.1f} times what noise would give. Do not act on it: plan again "
                f"with {cure}."
            )
    return None


def _is_better(evidence: Evidence, changes: dict[str, Estimate]) -> bool:
    infections = changes.get("weighted_infections", changes["infections_on_campus"])
    if evidence.is_pro_rata:
        return False
    # Where schools differ only in size, a lower worst risk says only that a small school's share varies less.
    if not evidence.is_minimax or evidence.differ_only_in_size:
        return infections.high < 0
    for_small_schools_only = WITHOUT_SMALL in changes and not changes[WITHOUT_SMALL].high < 0
    costs_infections = for_small_schools_only and infections.low > 0 and "weighted_infections" not in changes
    return changes.get("weighted_worst_risk", changes["worst_risk"]).high < 0 and not costs_infections


def _gained_and_lost(evidence: Evidence) -> list[str]:
    """The curves choose the schools, and the check gives their figures, so the choice cannot flatter them."""
    table, check, lines = evidence.table, evidence.checked.plan, []
    risks = check.by_school.set_index(["school", "strategy"])["risk"]
    change = (table["risk"] - table["risk_pro_rata"]).to_numpy()
    sides = zip(("Gained", "Lost"), ("gain", "lose"), (change < -1e-9, change > 1e-9), most_changed(table), strict=True)
    for heading, verb, members, most in sides:
        schools = [school for school, is_member in zip(check.schools, members, strict=True) if is_member]
        if not schools:
            lines.append(f"{heading}: nothing. No school stands to {verb}.")
            continue
        named = check.schools[most]
        together = _difference(
            change_in_total([own.on_campus for own in schools], 0, 1), amount, "infections on campus"
        )
        who = f"the {len(schools):,} schools that stand to {verb} have" if len(schools) > 1 else "it has"
        lines.append(
            f"{heading}: {named.name} ({counted(named.students, 'student')}) stands to {verb} most. Its risk is "
            f"{percent(risks[named.name, 'plan'])}, against {percent(risks[named.name, 'pro_rata'])} under pro rata. "
            f"Over a term, {who} {together}."
        )
    return lines


def _on_the_district(check: Check) -> str:
    changes, worst = check.changes["pro_rata"], _against_pro_rata(check, "worst_risk")
    text = (
        f"In all: the highest risk in any school is {worst}. The district has "
        f"{_difference(changes['infections_on_campus'], amount, 'infections on campus')}."
    )
    if "weighted_infections" in changes:
        text += " The verdict counts each school by its weight, and these figures do not."
    return text


def _against_pro_rata(check: Check, outcome: str) -> str:
    ours, theirs = (percent(check.outcomes[strategy][outcome].estimate) for strategy in ("plan", "pro_rata"))
    change = check.changes["pro_rata"][outcome]
    is_noise = not change.is_clear_of_zero and points(change.estimate) != points(0)
    return f"{ours}, against {theirs} under pro rata{', a difference within noise' * is_noise}"


def _difference(change: Estimate, show: Format, things: str) -> str:
    if change.estimate == 0:
        return f"as many {things}"
    size = f"{show(abs(change.estimate))} {'fewer' if change.estimate < 0 else 'more'} {things}"
    if not change.is_clear_of_zero:
        return f"{size}, which is within noise"
    least, most = sorted(map(abs, change[1:]))
    return f"{size} (95% interval {show(least)} to {show(most)})"


def _advice(evidence: Evidence, verdict: str) -> list[str]:
    check, lines = evidence.checked.plan, []
    if evidence.differ_only_in_size:
        lines.append("These schools differ only in size, as none has an R0 or an incidence that sets it apart.")
        if evidence.is_minimax and not evidence.is_pro_rata:
            lines[-1] += (
                " Aiming at the highest risk (minimax) then favours small schools, only because the share infected "
                "there varies more from term to term."
            )
    if WITHOUT_SMALL in check.outcomes["plan"]:
        small = counted(sum(school.is_small for school in check.schools), "school")
        without = f"Without the {small} of under two classes, the highest risk is "
        lines.append(f"{without}{_against_pro_rata(check, WITHOUT_SMALL)}.")
    if len(evidence.table) > 1 and (verdict == NO_BETTER or evidence.differ_only_in_size):
        lines.append(f"What to do: start with {'this plan or ' * (verdict == BETTER)}pro rata, and {_WEEKLY}")
    return lines
