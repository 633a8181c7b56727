"""The sentences that give the grounds of a plan's verdict."""

from analysis.findings import CurvesMiss, Rating, SchoolsAffected, TooFewToJudge, Verdict
from analysis.metrics.measures import Estimate
from analysis.metrics.plan_check import WITHOUT_SMALL, Check
from analysis.text.numbers import amount, percent, points, sizes_of
from des.formatting import counted


def grounds(verdict: Verdict) -> list[str]:
    """Give any doubt, who gains and loses, the district's totals, and what to do."""
    lines = [_doubt(verdict.doubt)] if verdict.doubt else []
    if len(verdict.check.schools) == 1:
        lines.append("With one school there is nothing to share out, so there is no other school to gain or lose.")
    elif verdict.is_pro_rata:
        lines.append("The plan is pro rata, apart from rounding, so no school gains or loses.")
    else:
        lines += [_affected("Gained", "gain", verdict.gaining), _affected("Lost", "lose", verdict.losing)]
        lines.append(_on_the_district(verdict.check))
    return lines + _advice(verdict)


def _doubt(doubt: TooFewToJudge | CurvesMiss) -> str:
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


def _affected(heading: str, verb: str, affected: SchoolsAffected | None) -> str:
    if affected is None:
        return f"{heading}: nothing. No school stands to {verb}."
    who = f"the {affected.schools:,} schools that stand to {verb} have" if affected.schools > 1 else "it has"
    return (
        f"{heading}: {affected.most} ({counted(affected.students, 'student')}) stands to {verb} most. Its risk is "
        f"{percent(affected.risk)}, against {percent(affected.risk_pro_rata)} under pro rata. "
        f"Over a term, {who} {_infections(affected.change_in_infections)}."
    )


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


def _advice(verdict: Verdict) -> list[str]:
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
    if len(check.schools) > 1 and (verdict.rating == Rating.NO_BETTER or verdict.differ_only_in_size):
        lines.append(
            f"What to do: start with {'this plan or ' * (verdict.rating == Rating.BETTER)}pro rata, and move tests "
            "each week with homeroom update as results come in."
        )
    return lines
