"""What goes into a plan's summary, report and workbook."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from analysis.findings import Rating
from analysis.text.assumptions import district_assumptions
from analysis.text.cautions import notice_in_words, solver_cautions
from analysis.text.numbers import how_often
from analysis.text.plan import about_the_plan, term_in_words
from analysis.text.reasons import reason_for_share
from analysis.text.verdict import grounds
from des.description import rate_per_contact_hour, weeks_of
from optimization import Limits
from optimization.curves import COST
from optimization.errors import OutOfTimeError
from scenarios.io.output import provenance
from scenarios.options import recorded
from scenarios.workflows.plan.intervals import interval_width
from scenarios.workflows.plan.pipeline import PlanResult
from scenarios.workflows.plan.reasons import reasons_for
from scenarios.workflows.plan.risk_curves import expected_curves
from scenarios.workflows.plan.schedule import rounds_of, whole_pro_rata
from scenarios.workflows.plan.trade_offs import on_the_curves


def plan_summary(result: PlanResult, labels: Mapping[str, str]) -> dict[str, Any]:
    """Make a plan's `summary.json`. `labels` are the district's name and currency."""
    district, options, checked = result.district, result.options, result.checked
    rates = [rate_per_contact_hour(scenario) for scenario in district.typical]
    check = checked.plan.summary()
    if checked.fewest_infections:
        beside = checked.fewest_infections.summary()
        check |= {"total": beside["plan"], "total_minus_pro_rata": beside["plan_minus_pro_rata"]}
    about_curves = result.about_curves | {
        "error_on_fresh_seeds": checked.curve_error,
        "gamma_misfits": [{"school": school, **misfit._asdict()} for school, misfit in result.gamma_misfits.items()],
        "precision": interval_width(result.allocation),
    }
    return {
        "verdict": result.verdict.rating.value,
        "grounds": grounds(result.verdict),
        **provenance("plan", options.seed, district.base),
        "replicates": options.replicates,
        "schools": district.schools.assign(rate_per_contact_hour=rates).astype(object).to_dict("records"),
        "schools_differ_only_in_size": district.differ_only_in_size,
        **labels,
        **recorded(options),
        "limits": asdict(options.limits or Limits()),
        "curves": about_curves,
        "allocation": result.solved.summary(),
        "on_the_curves": on_the_curves(result.solved.table),
        "check": check,
        **({} if result.responses is None else {"responses": result.responses.to_dict("records")}),
    }


def plan_cautions(result: PlanResult) -> list[str]:
    """Word all that a plan's reader should beware of."""
    return [*map(notice_in_words, result.cautions()), *solver_cautions(result.solved.summary())]


def report_and_workbook(result: PlanResult, summary: dict[str, Any]) -> tuple[str, bytes]:
    """Make a plan's `report.html` and `allocation.xlsx`."""
    # The reports load Matplotlib, which only those who write one should wait for.
    from analysis.reports import OnTheCurves, PlanFacts, blank_results, by_week, order_workbook, plan_report

    district, solved, (schedule, rota), order = result.district, result.solved, result.rounds, _order(result)
    calendar, currency, is_minimax = district.base.calendar, summary["currency"], result.verdict.is_minimax
    try:
        by_budget = result.problem.by_budget()
    except OutOfTimeError:
        by_budget = solved.table.assign(budget=solved.budget)
    weeks = {"By week": by_week(schedule, order, currency)}
    if result.verdict.rating != Rating.BETTER and (pro_rata := whole_pro_rata(order)) != list(order["tests_per_week"]):
        rounds = rounds_of(order["school"], pro_rata, district.under(order.get("programme_pro_rata")))
        other = order.assign(programme=order.get("programme_pro_rata", ""), tests_per_week=pro_rata)
        weeks["Pro rata by week"] = by_week(rounds.schedule, _priced(result.curves, other), currency)
    reasons = reasons_for(district, result.allocation, is_minimax=is_minimax)
    facts = PlanFacts(
        summary=summary,
        term=term_in_words(calendar),
        order=order,
        schedule=schedule,
        reasons=[reason_for_share(reason, is_minimax=is_minimax) for reason in reasons],
        on_the_curves=OnTheCurves(solved, expected_curves(result.curves), by_budget, district.testing_weeks),
        check=result.checked.plan,
        assumptions=district_assumptions(district.assumptions, currency),
        cautions=plan_cautions(result),
        with_pro_rata_order=len(weeks) > 1,
    )
    in_use = [number for number, week in enumerate(weeks_of(district.base)) if week.school_days or week.screening_days]
    results = blank_results(order["school"].tolist(), {week + 1: calendar.date_of(7 * week) for week in in_use})
    about = about_the_plan(summary, facts.term, int(order["tests_per_week"].sum()), facts.cautions)
    return plan_report(facts), order_workbook(order, weeks, rota, about, results)


def _order(result: PlanResult) -> pd.DataFrame:
    """Add what the allocation comes to over the term."""
    table, weeks = result.allocation, result.district.testing_weeks
    for_term = table["school"].map(result.rounds.schedule.groupby("school")["tests"].sum()).fillna(0).astype(int)
    waits = zip(table["days_between_tests"], table.get("programme", [""] * len(table)), strict=True)
    # What is paid for boxes, pools and confirmations is spread over the tests.
    unit_price = (table[COST] / table["tests_per_week"]).fillna(_priced(result.curves, table)["unit_price"])
    often = [how_often(days, weeks[programme]) for days, programme in waits]
    return table.assign(tests_for_term=for_term, how_often=often, unit_price=unit_price)


def _priced(curves: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Add the cost of a test, from the knot of the school's curve that is nearest to its share."""
    keys = ["school", *["programme"] * ("programme" in curves)]
    knots = expected_curves(curves).query("share_weekly > 0").merge(table[[*keys, "tests_per_week"]])
    tests = knots["share_weekly"] * knots["students"]
    nearest = (tests - knots["tests_per_week"]).abs().groupby(knots["school"]).idxmin()
    return table.assign(unit_price=table["school"].map(nearest.map(knots[COST] / tests)))
