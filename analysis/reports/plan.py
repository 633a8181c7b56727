"""The report on a plan: a first page for a school board, and an appendix for its analyst."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis.figures import plan as figures
from analysis.figures.style import as_svg
from analysis.findings import Advice
from analysis.reports.fitted_curves import OnTheCurves
from analysis.reports.pages import render
from analysis.text import plan as words
from analysis.text.advice import packages_in_words, use_of_tests
from analysis.text.assumptions import method_in_words, risk_in_words
from analysis.text.numbers import budget_in_words
from analysis.text.plan import estimate_of, strategies_in
from analysis.text.value import break_even_in_words, headline_cards, value_table

_TRAITS = {
    "level": ("Level", "{}"),
    "vaccination_coverage": ("Vaccinated", "{:.0%}"),
    "r0": ("R0", "{:.2f}"),
    "relative_incidence": ("Relative incidence", "{:.2f}"),
}


@dataclass(frozen=True, kw_only=True)
class PlanFacts:
    """All that any plan's report is written from."""

    summary: dict[str, Any]
    term: str
    advice: Advice
    risks: pd.DataFrame  # Each school's `risk` and `days_missed`, and the same under pro rata.
    schedule: pd.DataFrame  # Of the recommended orders.
    assumptions: list[str]
    cautions: list[str]


def plan_report(facts: PlanFacts, allocation: pd.DataFrame, fitted: OnTheCurves, reasons: list[str]) -> str:
    """Write the page of a plan that shares out tests."""
    summary, pro_rata_leads = facts.summary, facts.advice.verdict.recommended == "pro_rata"
    check, strategies = summary["check"], strategies_in(summary)
    worst = {key: estimate_of(check[key]["worst_risk"]) for key in strategies}
    intervals = allocation.reindex(columns=["tests_per_week_low", "tests_per_week_high"])
    return _render(
        "plan_tests.html",
        facts,
        fitted.figures | {"worst_risk": as_svg(figures.worst_risks(worst, strategies))},
        on_the_curves=fitted,
        pro_rata_leads=pro_rata_leads,
        reasons=reasons,
        columns=set(allocation),
        by_budget=fitted.totals.to_dict("records"),
        intervals=[f"{low:,.0f} to {high:,.0f}" if low < high else "" for low, high in intervals.to_numpy()],
        most_curves=figures.MOST_CURVES,
        slider=fitted.slider(summary["currency"], pro_rata_leads=pro_rata_leads),
    )


def purchases_report(facts: PlanFacts, schools: pd.DataFrame) -> str:
    """Write the page of a plan that chooses among interventions. `schools` is the district's table."""
    summary, advice, currency = facts.summary, facts.advice, facts.summary["currency"]
    orders, by_days = advice.orders, summary["outcome"] == "days-missed"
    gain, gains = "School days saved" if by_days else "Infections prevented", _gains_by_budget(summary, by_days)
    drawn = {}
    if len(gains) > 1:
        period = "for the term" if summary["allocation"]["budget_unit"] == "money for the term" else "a week"
        chosen = int((gains["budget"] <= summary["allocation"]["budget"]).sum()) - 1
        spent, gained = gains["spent"].to_numpy(), gains["gain"].to_numpy()
        drawn["gains"] = as_svg(figures.gains_by_budget(spent, gained, chosen, gain, f"{currency} spent {period}"))
    single = advice.single_package
    rules = {name: advice.values[key] for key, name in strategies_in(summary).items() if key in advice.values}
    return _render(
        "plan_purchases.html",
        facts,
        drawn,
        orders=orders.assign(buy=packages_in_words(orders)).to_dict("records"),
        has_tests=bool(orders["tests_per_week"].any()),
        traits={
            title: schools[name].map(form.format, na_action="ignore").fillna("").set_axis(orders["school"]).to_dict()
            for name, (title, form) in _TRAITS.items()
            if name in schools
        },
        chance_of_a_case=np.mean([(school.infected[-1] > 0).mean() for school in advice.verdict.check.schools]),
        offers=summary["settings"]["interventions"],
        alone=value_table(advice.alone, "In every school", currency),
        rules=value_table(rules, "Rule", currency),
        single_package=pd.Series(
            packages_in_words(single.assign(tests_per_week=single["tests_per_week"].sum()))
        ).mode()[0],
        break_even=[break_even_in_words(*row.values()) for row in summary["break_even"]],
        gain=gain,
        gains=gains.to_dict("records"),
    )


def _gains_by_budget(summary: dict[str, Any], by_days: bool) -> pd.DataFrame:
    """Keep a row for each sum that is spent, with its gain in the plan's outcome."""
    table = pd.DataFrame(summary["value_by_budget"], columns=["budget", "spent", "infections_prevented", "days_saved"])
    is_more = table["spent"] > table["spent"].cummax().shift(fill_value=-1) + 1e-6
    return table.assign(gain=table["days_saved" if by_days else "infections_prevented"])[is_more]


def _render(template: str, facts: PlanFacts, drawn: dict[str, str], **values: Any) -> str:
    summary, advice = facts.summary, facts.advice
    check, responses, solved = summary["check"], summary.get("responses", []), summary["allocation"]
    strategies = strategies_in(summary)
    names = [strategies[key] for key in ("plan", "pro_rata", "no_testing")]
    terms = dict(zip(names, advice.verdict.check.terms["infections_on_campus"], strict=True))
    drawn = drawn | {"terms": as_svg(figures.distributions(terms, "Students infected on campus in one term"))}
    drawn["before_and_after"] = as_svg(
        figures.before_and_after(facts.risks, strategies["pro_rata"], strategies["plan"])
    )
    if responses:
        drawn["responses"] = as_svg(figures.responses(responses, check["no_testing"]))
    baseline = check["no_testing"]["infections_in_all"]["estimate"]
    return render(
        template,
        facts=facts,
        summary=summary,
        heading=words.title_of(summary),
        budget=budget_in_words(solved["budget"], solved["budget_unit"], summary["currency"]),
        method=method_in_words(summary),
        risk_in_words=risk_in_words(summary["curves"]),
        wording=words,
        schools=facts.risks.to_dict("records"),
        students=int(advice.orders["students"].sum()),
        cards=headline_cards(advice, baseline, summary["currency"]),
        strategies=strategies,
        responses=responses,
        remedy=_remedy(responses),
        use_of_tests=use_of_tests(
            int(facts.schedule["tests"].sum()), check[summary["recommended"]]["tests_used"]["estimate"]
        ),
        rounds=_rounds(facts.schedule),
        term_range=check["plan"]["infections_on_campus"]["range_of_terms"],
        figures=drawn,
        **values,
    )


def _remedy(responses: list[dict[str, Any]]) -> dict[str, Any] | None:
    """Pick a response that clearly saves days: one that beats the chosen, or the cheapest in infections a day."""

    def price(response: dict[str, Any]) -> tuple[float, float]:
        days = response["days_missed_per_student_change"]
        return 0 if response["beats_chosen"] else max(response["infections_on_campus_change"], 0) / -days, days

    saving = [response for response in responses if response["days_missed_per_student_change_high"] < 0]
    return min(saving, key=price, default=None)


def _rounds(schedule: pd.DataFrame) -> list[str]:
    dates = sorted(set(schedule.loc[schedule["tests"] > 0, "date"].dropna()))
    return [f"{when:%a} {when.day} {when:%b}" for when in dates]
