"""A plan's tables and headline figures in words."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from analysis.metrics.measures import Estimate
from analysis.metrics.plan_check import Check
from analysis.text.assumptions import risk_in_words
from analysis.text.numbers import Format, amount, budget_in_words, how_often, money, percent, points, with_interval
from des.formatting import Part, Table, dates_from
from des.settings import Calendar
from optimization import Allocation

MOST_ROWS = 40
OUTCOMES: dict[str, tuple[str, Format]] = {
    "infections_on_campus": ("Students infected on campus", amount),
    "infections_in_all": ("Students infected in all", amount),
    "infections_averted": ("Infections averted by testing", amount),
    "days_missed_per_student": ("Days missed per student", amount),
    "worst_risk": ("Worst school's risk", percent),
    "worst_risk_without_small_schools": ("The same, without schools of under two classes", percent),
    "risk_gap": ("Risk gap", amount),
    "gini": ("Gini coefficient", amount),
    "tests_used": ("Tests used in the term", amount),
}
STRATEGY_NAMES = {"plan": "This plan", "pro_rata": "Pro rata", "no_testing": "No testing"}
_WITH_TOTAL = {"plan": "This plan", "pro_rata": "Pro rata", "total": "Objective total", "no_testing": "No testing"}


def strategies_in(check: Mapping[str, Any]) -> dict[str, str]:
    """Name the strategies in the check of a plan's summary."""
    return {key: name for key, name in _WITH_TOTAL.items() if key in check}


def estimate_of(stored: Mapping[str, float]) -> Estimate:
    """Read an estimate back from a summary."""
    return Estimate._make(stored[part] for part in Estimate._fields)


def check_table(check: Mapping[str, Any]) -> tuple[list[str], list[list[str]]]:
    """Give the strategies' names, and a labelled row for each outcome."""
    names = strategies_in(check)
    return list(names.values()), [
        [label, *(with_interval(estimate_of(check[strategy][outcome]), show) for strategy in names)]
        for outcome, (label, show) in OUTCOMES.items()
        if outcome in check["plan"]
    ]


def plan_in_short(
    summary: Mapping[str, Any], table: pd.DataFrame, solved: Allocation, weeks: Mapping[str, float]
) -> list[Part]:
    """Give a plan's verdict and its table of schools."""
    schools = schools_in_short(table, solved, weeks, summary["currency"])
    meaning = f"Risk is {risk_in_words(summary['curves'])} Pro rata shares tests by enrolment."
    return [f"Verdict: {summary['verdict']}.", *summary["grounds"], "", *schools, meaning]


def schools_in_short(
    table: pd.DataFrame, solved: Allocation, weeks: Mapping[str, float], currency: str | None
) -> list[Part]:
    """Tabulate each school's tests and risks. `weeks` are those with screening, by programme, if there is a term."""
    budget = budget_in_words(solved.budget, solved.budget_unit, currency)
    parts: list[Part] = [
        f"{table['tests_per_week'].sum():,} tests a week for {table['students'].sum():,} students. The budget is "
        f"{budget}."
    ]
    shown = table if len(table) <= MOST_ROWS else table.nlargest(MOST_ROWS // 2, "risk_no_testing")
    if weeks:
        parts.append("Risks in this table are read from the fitted curves.")
    columns: dict[str, Any] = {"School": shown["school"]}
    if "programme" in shown:
        columns["Programme"] = shown["programme"].where(shown["tests_per_week"] > 0, "")
    columns |= {
        "Students": shown["students"].map("{:,}".format),
        "Tests\na week": shown["tests_per_week"].map("{:,}".format),
    }
    if "tests_per_week_low" in shown:
        ends = shown[["tests_per_week_low", "tests_per_week_high"]].to_numpy()
        columns["95%\ninterval"] = [f"{low:,} to {high:,}" for low, high in ends]
    columns |= {
        "Students\ntested": [
            how_often(row["days_between_tests"], weeks.get(row.get("programme", "")))
            for row in shown.to_dict("records")
        ],
        "Risk": shown["risk"].map(percent),
        "Pro rata\nrisk": shown["risk_pro_rata"].map(percent),
        "Untested\nrisk": shown["risk_no_testing"].map(percent),
    }
    parts.append(Table.of_columns(columns, text_columns=1 + ("programme" in shown)))
    if cases := [name.removeprefix("risk_if_") for name in table.columns if name.startswith("risk_if_")]:
        parts.append(f"Each of those risks is the school's worst of these cases: {', '.join(cases)}.")
    if len(shown) < len(table):
        parts.append(f"Those are the {len(shown)} of {len(table):,} schools with the highest untested risk.")
    return parts


def trade_off(response: Mapping[str, Any]) -> str:
    """Set a row of `responses.csv` against the chosen response."""
    if not response["settings"] or response["beats_chosen"]:
        return "Beats it" * response["beats_chosen"]
    names = {"days_missed_per_student": "days missed", "infections_on_campus": "infections"}
    is_fewer = {
        outcome: response[f"{outcome}_change"] < 0
        for outcome in names
        if response[f"{outcome}_change_low"] > 0 or response[f"{outcome}_change_high"] < 0
    }
    phrases = [f"{'fewer' if is_fewer[outcome] else 'more'} {names[outcome]}" for outcome in is_fewer]
    if any(is_fewer.values()):
        phrases += [f"perhaps more {things}" for outcome, things in names.items() if outcome not in is_fewer]
    return (", ".join(phrases) or "within noise").capitalize()


def as_flags(settings: str) -> str:
    """Write a response's settings to paste. The table has no dashes, which a spreadsheet would take for a formula."""
    return " ".join(f"--set {setting}" for setting in settings.split("; "))


def answers_in_words(allocation: Allocation, summary: dict[str, Any]) -> Iterator[str]:
    """Say what is left of the budget, and answer any further questions that were asked of the problem."""
    risk = "weighted risk" if "weight" in allocation.table else "risk"
    if allocation.unspent >= 1:
        # Under a cap on days missed, several schools together might still use it.
        is_proven = allocation.termination == "optimal" and summary["limits"]["max_days_missed"] is None
        why = "it cannot be put to use" if is_proven else "no one school can lower its risk with it within the limits"
        yield (f"Left over, as {why}: {budget_in_words(allocation.unspent, allocation.budget_unit)}.")
    if needed := summary.get("budget_for_risk"):
        yield (
            f"A {risk} of {percent(needed['risk'])} in every school needs "
            f"{budget_in_words(math.ceil(needed['budget'] - 1e-6), allocation.budget_unit)}."
        )
    if judged := summary.get("on_true_curves"):
        yield (
            f"On the true curves this plan's objective is {percent(judged['this_plan'])}; the best plan's is "
            f"{percent(judged['best_plan'])}."
        )
    if more := summary.get("value_of_more"):
        yield (
            f"Another {budget_in_words(more['extra'], allocation.budget_unit)} would change the worst {risk} "
            "by "
            f"{points(more['change_in_worst_risk'])} points, and infections on campus by "
            f"{amount(more['change_in_infections'])}."
        )


def headline_cards(order: pd.DataFrame, check: Check, currency: str) -> list[dict[str, str]]:
    """Give the three figures that open a plan's report: its cost, what it prevents, and its price in school days."""
    tests, cost = order["tests_for_term"].sum(), order["tests_for_term"] @ order["unit_price"]
    detail = f"{order['tests_per_week'].sum():,} tests a week; {tests:,} in the term"
    detail += f", at {money(cost / tests, currency)} each." if tests else "."
    first = {"label": "Cost for the term", "value": money(cost, currency), "detail": detail}
    return [first, _prevented(check), _price_in_days(check, order["students"].sum())]


def _prevented(check: Check) -> dict[str, str]:
    averted, untested = check.outcomes["plan"]["infections_averted"], check.outcomes["no_testing"]["infections_in_all"]
    spread = f" 95% interval: {amount(averted.low)} to {amount(averted.high)}."
    return {
        "label": "Student infections prevented",
        "value": amount(averted.estimate),
        "detail": f"Of {amount(untested.estimate)} with no testing, at school or elsewhere."
        + spread * bool(averted.low < averted.high),
    }


def _price_in_days(check: Check, students: int) -> dict[str, str]:
    """A ratio to a number that may be nothing would mislead."""
    averted = check.outcomes["plan"]["infections_averted"]
    days = check.changes["no_testing"]["days_missed_per_student"].estimate
    detail = (
        f"The average student misses {amount(abs(days))} {'more' if days >= 0 else 'fewer'} days than with no testing."
    )
    if averted.low > 0:
        value = amount(days * students / averted.estimate) if days > 0 else "None"
    else:
        value, detail = "Unknown", f"No infection is clearly prevented. {detail}"
    return {"label": "School days lost for each one prevented", "value": value, "detail": detail}


def term_in_words(calendar: Calendar) -> str:
    """Give a term's dates, or its length if it has none."""
    if calendar.start_date and (last := calendar.date_of(calendar.term_days - 1)):
        return dates_from(calendar.start_date, last)
    return f"A term of {calendar.term_days} days, with no dates set"


def about_the_plan(summary: Mapping[str, Any], term: str, tests: int, cautions: list[str]) -> dict[str, Any]:
    """Give the rows of the sheet About in a plan's workbook."""
    solved = summary["allocation"]
    return {
        "Verdict": f"{summary['verdict'].capitalize()}. {' '.join(summary['grounds'])}",
        "District": summary["district"],
        "Term": term,
        "Budget": budget_in_words(solved["budget"], solved["budget_unit"], summary["currency"]),
        "Tests a week, all schools": tests,
        "Currency": summary["currency"],
        "The unit price": "What one student's test costs, with its share of any pools, confirmations and boxes.",
        "The rota": "Go down each class list in order, carrying on each week from where the last stopped. "
        "The classes are the model's: share a school's weekly total over its real ones in the same proportions.",
        "The results": "Each week, fill in the sheet Results: students' screening tests, the positives among them, and "
        "any cases found otherwise. Class is optional: list the classes of the cases, with commas between. Save a "
        "copy, and give it to homeroom update for the next week's orders.",
        **{f"Caution {number}": text for number, text in enumerate(cautions, 1)},
        "Made with": f"Homeroom {summary['homeroom_version']}, seed {summary['seed']}",
    }
