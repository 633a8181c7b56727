"""The sentences that give the grounds of a plan's verdict."""

from analysis.findings import CurvesMiss, SchoolsAffected, TooFewToJudge, Verdict
from analysis.metrics.measures import Estimate
from analysis.metrics.plan_check import WITHOUT_SMALL, Check
from analysis.text.numbers import amount, percent, points, sizes_of
from des.formatting import counted


def grounds(verdict: Verdict) -> list[str]:
    """Give any doubt, who gains and loses against pro rata, and the district's totals."""
    lines = [doubt_in_words(verdict.doubt)] if verdict.doubt else []
    if len(verdict.check.schools) == 1:
        lines.append("With one school there is nothing to share out, so there is no other school to gain or lose.")
    elif verdict.is_pro_rata:
        lines.append("The plan is pro rata, apart from rounding, so no school gains or loses.")
    elif verdict.judged_on == "days_missed_per_student":
        ours, theirs = (
            amount(verdict.check.outcomes[name][verdict.judged_on].estimate) for name in ("plan", "pro_rata")
        )
        return [
            *lines,
            f"The average student misses {ours} days, against {theirs} under pro rata.",
            _on_the_district(verdict.check),
        ]
    else:
        lines += [_affected(verdict.gaining, gains=True), _affected(verdict.losing, gains=False)]
        lines.append(_on_the_district(verdict.check))
    return lines + _on_size(verdict)


def doubt_in_words(doubt: TooFewToJudge | CurvesMiss) -> str:
    """Say why a plan is not reliable, and what to do about it."""
    if isinstance(doubt, TooFewToJudge):
        return (
            f"With {counted(doubt.replicates, 'simulated term')}, a good plan cannot be told from noise. Do not act on "
            "this one: plan again with --replicates 300."
        )
    return (
        f"The risks that this plan rests on are {percent(doubt.error)} off those of new simulations, and the misses "
        f"are {doubt.times_noise:.1f} times what noise would give. Do not act on it: plan again with "
        f"{'--curves grid, or ' * doubt.is_emulated}more --replicates."
    )


def _affected(affected: SchoolsAffected | None, *, gains: bool) -> str:
    """The curves say who stands to gain or lose, but it is called a gain or a loss only if the check agrees."""
    heading, verb, noun = ("Gained", "gain", "gain") if gains else ("Lost", "lose", "loss")
    if affected is None:
        return f"{heading}: nothing. No school stands to {verb}."
    change, most = affected.change_in_infections, f"{affected.most} ({counted(affected.students, 'student')})"
    risks = f"risk is {percent(affected.risk)}, against {percent(affected.risk_pro_rata)} under pro rata"
    if not (change.high < 0 if gains else change.low > 0) or (affected.risk < affected.risk_pro_rata) != gains:
        who = f"{counted(affected.schools, 'school')} {'more' if gains else 'less'} than pro rata"
        found = _infections(change) if change.is_clear_of_zero else "no clear change in infections on campus"
        return f"No clear {noun}: the plan gives {who}, with {found}. At {most}, {risks}.{_days(affected)}"
    who = f"the {affected.schools:,} schools that stand to {verb} have" if affected.schools > 1 else "the school has"
    in_all = f"Over a term, {who} {_infections(change)}."
    return f"{heading}: {most} stands to {verb} most. Its {risks}.{_days(affected)} {in_all}"


def _days(affected: SchoolsAffected) -> str:
    """More tests find more positives, so a school that gains in risk may pay for it in days."""
    days, change = affected.days_missed, affected.change_in_days_missed
    if not change.is_clear_of_zero or amount(days) == amount(days - change.estimate):
        return ""
    is_more = change.estimate > 0
    lead = "But its students miss" if is_more == (affected.risk < affected.risk_pro_rata) else "Its students also miss"
    figures = f"{amount(days)} days each, against {amount(days - change.estimate)}"
    return f" {lead} {'more' if is_more else 'less'} school: {figures}."


def _on_the_district(check: Check) -> str:
    changes, worst = check.changes["pro_rata"], _against_pro_rata(check, "worst_risk")
    text = (
        f"In all: the highest risk in any school is {worst}. The district has "
        f"{_infections(changes['infections_on_campus'])}."
    )
    if "weighted_infections" in changes:
        text += " The verdict counts each school by its weight, and these figures do not."
    return text


def _against_pro_rata(check: Check, outcome: str) -> str:
    ours, theirs = (percent(check.outcomes[strategy][outcome].estimate) for strategy in ("plan", "pro_rata"))
    change = check.changes["pro_rata"][outcome]
    is_noise = not change.is_clear_of_zero and points(change.estimate) != points(0)
    return f"{ours}, against {theirs} under pro rata{', a difference within noise' * is_noise}"


def _infections(change: Estimate) -> str:
    if change.estimate == 0:
        return "as many infections on campus"
    size = f"{amount(abs(change.estimate))} {'fewer' if change.estimate < 0 else 'more'} infections on campus"
    if not change.is_clear_of_zero:
        return f"{size}, which is within noise"
    return f"{size} (95% interval {sizes_of(change)})"


def _on_size(verdict: Verdict) -> list[str]:
    check, lines = verdict.check, []
    if verdict.differ_only_in_size:
        lines.append("These schools differ only in size, as none has an R0 or an incidence that sets it apart.")
        if verdict.is_minimax and not verdict.is_pro_rata:
            lines[-1] += (
                " Aiming at the highest risk (minimax) then favours small schools, only because the share infected "
                "there varies more from term to term."
            )
    if WITHOUT_SMALL in check.outcomes["plan"]:
        small = counted(sum(school.is_small for school in check.schools), "school")
        without = f"Without the {small} of under two classes, the highest risk is "
        lines.append(f"{without}{_against_pro_rata(check, WITHOUT_SMALL)}.")
    return lines
