"""What goes into a plan's report and workbook."""

from typing import Any

import pandas as pd

from analysis import wording
from analysis.reports import OnTheCurves, PlanFacts, blank_results, by_week, order_workbook, plan_report
from des.preview import weeks_of, weeks_of_screening
from des.utilities import dates_from
from optimization.curves import COST
from optimization.time_limit import OutOfTimeError
from scenarios.machinery.planning.assumptions import assumptions_of
from scenarios.machinery.planning.reasons import reasons_for
from scenarios.machinery.planning.remarks import cautions, method_in_words, risk_in_words, solution_in_words
from scenarios.machinery.planning.result import Plan
from scenarios.machinery.planning.risk_curves import expected_curves
from scenarios.machinery.planning.schedule import rounds_of, whole_pro_rata
from scenarios.machinery.planning.verdict import BETTER


def cautions_for(plan: Plan) -> list[str]:
    return cautions(plan.summary, plan._district, plan.allocation, plan.rota())


def testing_weeks(plan: Plan) -> dict[str, float]:
    """By programme."""
    return {variant.programme: weeks_of_screening(own[0]) for variant, own in plan._district.scenarios.items()}


def report_and_workbook(plan: Plan) -> tuple[str, bytes]:
    summary, district, order = plan.summary, plan._district, _order(plan)
    calendar = district.base.calendar
    last = calendar.date_of(calendar.term_days - 1)
    term = dates_from(calendar.start_date, last) if calendar.start_date and last else None
    try:
        by_budget = plan.problem.by_budget()
    except OutOfTimeError:
        by_budget = plan.solved.table.assign(budget=plan.solved.budget)
    weeks = {"By week": by_week(plan.schedule(), order, summary["currency"])}
    if plan.verdict != BETTER and (pro_rata := whole_pro_rata(order)) != order["tests_per_week"].tolist():
        scenarios = district.under(order.get("programme_pro_rata"))
        priced = _priced(plan, order.assign(programme=order.get("programme_pro_rata", ""), tests_per_week=pro_rata))
        schedule = rounds_of(order["school"], pro_rata, scenarios).schedule
        weeks["Pro rata by week"] = by_week(schedule, priced, summary["currency"])
    facts = PlanFacts(
        summary=summary,
        term=term or f"A term of {calendar.term_days} days, with no dates set",
        order=order,
        schedule=plan.schedule(),
        reasons=reasons_for(district, plan.allocation, plan.solved.objective),
        on_the_curves=OnTheCurves(plan.solved, expected_curves(plan.curves), by_budget, testing_weeks(plan)),
        check=plan.checked,
        assumptions=assumptions_of(district, summary["currency"]),
        method=[*method_in_words(summary), f"On the fitted curves: {solution_in_words(summary['allocation'])}"],
        cautions=cautions_for(plan),
        risk_in_words=risk_in_words(summary["curves"]),
        with_pro_rata_order=len(weeks) > 1,
    )
    in_use = [number for number, week in enumerate(weeks_of(district.base)) if week.school_days or week.screening_days]
    results = blank_results(order["school"].tolist(), {week + 1: calendar.date_of(7 * week) for week in in_use})
    return plan_report(facts), order_workbook(order, weeks, plan.rota(), _about(plan, facts), results)


def _order(plan: Plan) -> pd.DataFrame:
    """The allocation, with what it comes to over the term."""
    table, weeks = plan.allocation, testing_weeks(plan)
    for_term = table["school"].map(plan.schedule().groupby("school")["tests"].sum()).fillna(0).astype(int)
    programmes = table.get("programme", [""] * len(table))
    how_often = [
        wording.how_often(days, weeks[own]) for days, own in zip(table["days_between_tests"], programmes, strict=True)
    ]
    # What is paid for boxes, pools and confirmations is spread over the tests.
    unit_price = (table[COST] / table["tests_per_week"]).fillna(_priced(plan, table)["unit_price"])
    return table.assign(tests_for_term=for_term, how_often=how_often, unit_price=unit_price)


def _priced(plan: Plan, table: pd.DataFrame) -> pd.DataFrame:
    """With the cost of a test, from the knot of the school's curve that is nearest to its share."""
    keys = ["school", *["programme"] * ("programme" in plan.curves)]
    knots = expected_curves(plan.curves).query("share_weekly > 0").merge(table[[*keys, "tests_per_week"]])
    tests = knots["share_weekly"] * knots["students"]
    nearest = (tests - knots["tests_per_week"]).abs().groupby(knots["school"]).idxmin()
    return table.assign(unit_price=table["school"].map(nearest.map(knots[COST] / tests)))


def _about(plan: Plan, facts: PlanFacts) -> dict[str, Any]:
    summary = plan.summary
    return {
        "Verdict": f"{plan.verdict.capitalize()}. {' '.join(summary['grounds'])}",
        "District": summary["district"],
        "Term": facts.term,
        "Budget": wording.budget_in_words(plan.solved.budget, plan.solved.budget_unit, summary["currency"]),
        "Tests a week, all schools": int(plan.allocation["tests_per_week"].sum()),
        "Currency": summary["currency"],
        "The unit price": "What one student's test costs, with its share of any pools, confirmations and boxes.",
        "The rota": "Go down each class list in order, carrying on each week from where the last stopped. "
        "The classes are the model's: share a school's weekly total over its real ones in the same proportions.",
        "The results": "Each week, fill in the sheet Results: students' screening tests, the positives among them, and "
        "any cases found otherwise. Class is optional: list the classes of the cases, with commas between. Save a "
        "copy, and give it to homeroom update for the next week's orders.",
        **{f"Caution {number}": text for number, text in enumerate(facts.cautions, 1)},
        "Made with": f"Homeroom {summary['homeroom_version']}, seed {summary['seed']}",
    }
