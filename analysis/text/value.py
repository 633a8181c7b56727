"""The sentences, tiles and tables that say whether a purchase is worth it."""

import math
from collections.abc import Iterator, Mapping

from analysis.findings import Advice, Value
from analysis.metrics.measures import Estimate
from analysis.text.numbers import amount, percent, sizes_of, whole_money
from des.formatting import Table, counted
from optimization.curves import SCREENING

RULES = {
    "plan": "the optimised plan",
    "pro_rata": "the best single package for all schools",
    "by_enrolment": "sharing the money by enrolment",
}
_POOR_VALUE_TIMES = 3


def gains_in_words(value: Value, currency: str) -> str:
    """Say what is gained and lost against buying nothing."""
    prevented, days = value.infections_prevented, value.days_saved
    infections, absence = "makes no clear difference to infections", "makes no clear difference to school days"
    if prevented.low > 0:
        price = whole_money(value.cost_per_infection_prevented, currency)
        infections = f"prevents {amount(prevented.estimate)} student infections, at {price} each"
    elif prevented.high < 0:
        infections = f"adds {amount(-prevented.estimate)} student infections"
    if days.is_clear_of_zero:
        absence = f"{'saves' if days.estimate > 0 else 'loses'} {amount(abs(days.estimate))} school days"
    return f"Against buying nothing, it {infections}, and {absence}."


def poor_value(advice: Advice, currency: str) -> Iterator[str]:
    """Name each purchase that, by its whole interval, pays several times the best price for an infection prevented.

    Anything that is free is left out, as all else would be poor beside it.
    """
    priced = {name: value for name, value in advice.alone.items() if value.cost >= 1}
    prices = {name: it.cost_per_infection_prevented for name, it in priced.items() if it.infections_prevented.low > 0}
    if not prices or advice.verdict.judged_on == "days_missed_per_student":
        return
    best = min(prices, key=prices.__getitem__)
    for name, value in priced.items():
        most = value.infections_prevented.high
        if (value.cost / most if most > 0 else math.inf) <= _POOR_VALUE_TIMES * prices[best]:
            continue
        beside = f"{whole_money(prices[best], currency)} for {best}"
        text = f"Poor value: {name} alone is not shown to prevent any infection, where one costs {beside}."
        if name in prices:
            price = whole_money(prices[name], currency)
            text = f"Poor value: {name} alone costs {price} for each infection prevented, against {beside}."
        why = "for the schools at highest risk" if advice.verdict.is_minimax else "with money that has no better use"
        why = "which your limits may demand" if advice.has_demands else why
        yield f"{text} Some is still bought, {why}." if advice.buyers.get(name) else f"{text} None is bought."


def beside_the_rules(advice: Advice) -> str:
    """Say what the plain rules would do on the same money."""
    verdict = advice.verdict
    by_days = verdict.judged_on == "days_missed_per_student"
    gains = {rule: it.days_saved if by_days else it.infections_prevented for rule, it in advice.values.items()}
    others = [
        f"{amount(gain.estimate)} with {RULES[rule]}" for rule, gain in gains.items() if rule != verdict.recommended
    ]
    text = (
        f"On the same budget, {'school days saved' if by_days else 'infections prevented'} would be "
        f"{' and '.join(others)}."
    )
    text += " The plan keeps to limits that those rules may break." * (
        advice.keeps_more_limits and verdict.recommended == "plan"
    )
    if not verdict.is_minimax or by_days:
        return text
    ours, theirs = (percent(verdict.check.outcomes[name]["worst_risk"].estimate) for name in ("plan", "pro_rata"))
    return (
        f"{text} The optimised plan aims at the highest risk in any school, which is {ours}, against {theirs} with "
        "the single package. To prevent the most infections, add --objective total."
    )


def headline_cards(advice: Advice, baseline_infections: float, currency: str) -> list[dict[str, str]]:
    """Give the four figures that open a plan's report, all of what is recommended and against buying nothing."""
    value, students = advice.value, advice.orders["students"].sum()
    prevented, days, tests = value.infections_prevented, value.days_saved, int(advice.orders["tests_per_week"].sum())
    on_cost = "With any tests and doses that it adds."
    if tests:
        on_cost = f"With {counted(tests, 'test')} a week. Those not used, as students are away, are not counted."
    # A ratio to a number that may be nothing would mislead.
    price, on_price = "Unknown", "No infection is clearly prevented."
    if prevented.low > 0:
        price, on_price = (
            whole_money(value.cost_per_infection_prevented, currency),
            "With no clear loss of school days.",
        )
        if days.high < 0:
            on_price = f"And {amount(-days.estimate / prevented.estimate)} school days lost for each."
    on_infections = f"With nothing bought there are {amount(baseline_infections)}, at school or elsewhere."
    on_days = f"That is {amount(abs(days.estimate) / students)} for the average student."
    cards = [
        ("Cost for the term", whole_money(value.cost, currency), on_cost),
        _change("Student infections", ("added", "prevented"), prevented, on_infections),
        _change("School days", ("lost", "saved"), days, on_days),
        ("Cost of each infection prevented", price, on_price),
    ]
    return [dict(zip(("label", "value", "detail"), card, strict=True)) for card in cards]


def _change(what: str, directions: tuple[str, str], gain: Estimate, detail: str) -> tuple[str, str, str]:
    spread = f"95% interval: {sizes_of(gain)}. " if gain.is_clear_of_zero else "Within noise. " * bool(gain.estimate)
    return f"{what} {directions[bool(gain.estimate >= 0)]}", amount(abs(gain.estimate)), spread + detail


def value_table(values: Mapping[str, Value], first_heading: str, currency: str) -> Table:
    """Tabulate costs and gains, with 95% intervals."""

    def gain(estimate: float, low: float, high: float) -> str:
        return amount(estimate) + f" ({amount(low)} to {amount(high)})" * bool(low < high)

    rows = [
        [
            name,
            f"{value.cost:,.0f}",
            gain(*value.infections_prevented),
            gain(*value.days_saved),
            f"{value.cost_per_infection_prevented:,.0f}"
            if value.infections_prevented.low > 0
            else "none prevented"
            if value.infections_prevented.high <= 0
            else "unknown",
        ]
        for name, value in values.items()
    ]
    headings = [f"Cost ({currency})", "Infections prevented", "School days saved", f"{currency} for each infection"]
    return Table([first_heading, *headings], rows)


def break_even_in_words(name: str, least: float, least_for_half: float) -> str:
    """Say how much of its assumed effect a purchase needs."""
    if least_for_half <= 0.05:
        return f"{name}: bought even at 5% of its assumed effect, as it is cheap or the money has no other use."
    half = "half as many tests" if name == SCREENING else "half as many students"
    some = f"down to {least:.0%}" if least > 0.05 else "even at 5%"
    if least >= 1:
        return f"{name}: no longer bought if its effect is even 5% smaller than assumed."
    if least == least_for_half:
        return f"{name}: bought {some} of its assumed effect, and not below."
    fewer = f"and for {half} down to {least_for_half:.0%}" if least_for_half < 1 else f"but at 95% for under {half}"
    return f"{name}: still bought for some school {some} of its assumed effect, {fewer}."
