"""The report on a plan: a first page for a school board, and an appendix for its analyst."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from analysis.figures import plan as figures
from analysis.figures.style import as_svg
from analysis.metrics.plan_check import Check
from analysis.reports.fitted_curves import OnTheCurves
from analysis.reports.pages import render
from analysis.text import plan as words
from analysis.text.assumptions import method_in_words, risk_in_words
from analysis.text.plan import STRATEGY_NAMES, estimate_of, headline_cards, strategies_in


@dataclass(frozen=True, kw_only=True)
class PlanFacts:
    """All that a plan's report is written from."""

    summary: dict[str, Any]
    term: str
    order: pd.DataFrame  # The allocation, with `tests_for_term` and `unit_price`.
    schedule: pd.DataFrame
    reasons: list[str]
    on_the_curves: OnTheCurves
    check: Check
    assumptions: list[str]
    cautions: list[str]
    with_pro_rata_order: bool  # Whether the workbook gives pro rata too.


def plan_report(facts: PlanFacts) -> str:
    """Write the page of a plan."""
    summary, fitted = facts.summary, facts.on_the_curves
    check, responses = summary["check"], summary.get("responses", [])
    strategies = strategies_in(check)
    worst = {key: estimate_of(check[key]["worst_risk"]) for key in strategies}
    terms = dict(zip(STRATEGY_NAMES.values(), facts.check.terms["infections_on_campus"], strict=True))
    drawn = {"worst_risk": figures.worst_risks(worst, strategies)}
    drawn["terms"] = figures.distributions(terms, "Students infected on campus in one term")
    if responses:
        drawn["responses"] = figures.responses(responses, check["no_testing"])
    return render(
        "plan.html",
        facts=facts,
        summary=summary,
        method=method_in_words(summary),
        risk_in_words=risk_in_words(summary["curves"]),
        wording=words,
        schools=fitted.schools.to_dict("records"),
        columns=set(fitted.schools),
        students=int(facts.order["students"].sum()),
        cards=headline_cards(facts.order, facts.check, summary["currency"]),
        strategies=strategies,
        responses=responses,
        remedy=_remedy(responses),
        rounds=_rounds(facts.schedule),
        by_budget=fitted.totals.to_dict("records"),
        term_range=check["plan"]["infections_on_campus"]["range_of_terms"],
        intervals=facts.order[["tests_per_week_low", "tests_per_week_high"]].to_numpy().tolist(),
        most_curves=figures.MOST_CURVES,
        figures=fitted.figures | {name: as_svg(figure) for name, figure in drawn.items()},
        slider=fitted.slider(summary["currency"]),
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
