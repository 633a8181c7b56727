"""The sentences that say why a school gets its tests, in a plan and in a week's orders."""

import math

from analysis.findings import Bound, LastWeek, Reason, Trait
from des.formatting import counted, joined

# For a school that is low in the trait, and for one that is high.
_IN_A_PLAN = {
    Trait.R0: ("its R0 is lower", "its R0 is higher"),
    Trait.INCIDENCE: ("its incidence is lower", "its incidence is higher"),
    Trait.SIZE: ("it is small", "it is large"),
    Trait.WEIGHT: ("it was given less weight", "it was given more weight"),
    Trait.UNVACCINATED: ("more of its students are vaccinated", "fewer of its students are vaccinated"),
    Trait.SECONDARY: ("it is a primary school", "it is a secondary school"),
}
_IN_A_WEEK = {
    Trait.INFECTED_NOW: ("less infection now", "more infection now"),
    Trait.LASTING_RISK: ("a lower lasting risk", "a higher lasting risk"),
    Trait.INFECTED_SO_FAR: ("fewer infected so far", "more infected so far"),
    Trait.VARIABILITY: ("outcomes that vary less", "outcomes that vary more"),
    Trait.WEIGHT: ("a lower weight", "a higher weight"),
}
_FIGURES = {Trait.R0: "R0 {:.3g}", Trait.INCIDENCE: "incidence \u00d7{:.3g}", Trait.UNVACCINATED: "{:.0%} vaccinated"}
_HELD_BY = {
    Bound.EVERY_STUDENT: "Every student is tested.",
    Bound.CEILING: "Held at its ceiling.",
    Bound.FLOOR: "Held at its floor.",
    Bound.CHANGE: "Held by the limit on change.",
    Bound.GROUP_BUDGET: "Its group's budget is spent.",
    Bound.SURVEILLANCE: "It keeps these so that an outbreak would show.",
}


def reason_for_share(reason: Reason, *, is_minimax: bool) -> str:
    """Say why a plan gives a school more or fewer tests than pro rata."""
    is_more = reason.direction > 0
    otherwise = ("tests prevent fewer infections here", "tests prevent more infections here")
    otherwise = ("its risk is lower", "its risk is higher") if is_minimax else otherwise
    because = joined([_IN_A_PLAN[trait][is_high] for trait, is_high in reason.traits.items()] or [otherwise[is_more]])
    if reason.held_by:
        because = f"it is held at its {'floor' if reason.held_by is Bound.FLOOR else 'ceiling'}"
    text = f"{'More' if is_more else 'Fewer'} than pro rata, as {because}" if reason.direction else "About pro rata"
    figures = ", ".join(_FIGURES[trait].format(value) for trait, value in reason.figures.items())
    return f"{text} ({figures})." if figures else f"{text}."


def reason_for_order(reason: Reason | None, last_week: LastWeek | None) -> str:
    """Give a school's latest results, and say why any order stands above or below pro rata."""
    if reason is None:
        return _results(*last_week) if last_week else ""
    is_more = reason.direction > 0
    otherwise = "too little would be gained by moving its tests" if is_more else "other schools need them as much"
    because = ", ".join(_IN_A_WEEK[trait][is_high] for trait, is_high in reason.traits.items()) or otherwise
    level = f"{'Above' if is_more else 'Below'} pro rata: {because}." if reason.direction else "About pro rata."
    return " ".join(
        filter(None, [last_week and _results(*last_week), level, reason.held_by and _HELD_BY[reason.held_by]])
    )


def reason_for_a_gain(reason: Reason, last_week: LastWeek | None) -> str:
    """Say in a few words why a school's tests rise."""
    if reason.held_by in (Bound.FLOOR, Bound.SURVEILLANCE):
        return "to keep its floor"
    traits = [_IN_A_WEEK[trait][is_high] for trait, is_high in reason.traits.items() if is_high]
    counts = {"positive": last_week.positives, "reported case": last_week.reported_cases} if last_week else {}
    found = " and ".join(counted(int(count), noun) for noun, count in counts.items() if count > 0)
    because = f"as it has {' and '.join(traits[:2])}" if traits else "as tests now do more there"
    return f"{because}, after {found}" if found else because


def _results(week: int, tests: float, positives: float, reported: float) -> str:
    if math.isnan(tests) and math.isnan(reported):
        return f"No results for week {week}."
    if math.isnan(tests):
        return f"Week {week}: {counted(int(reported), 'case')}."
    found = f"{counted(int(positives), 'positive')} in {counted(int(tests), 'test')}" if tests > 0 else "no tests"
    return f"Week {week}: {found}" + (f", and {counted(int(reported), 'other case')}." if reported > 0 else ".")
