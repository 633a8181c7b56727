"""What goes into a plan's summary, tables, report and workbook."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from analysis.findings import Rating, Value
from analysis.text.advice import what_to_do
from analysis.text.assumptions import district_assumptions
from analysis.text.cautions import notice_in_words, solver_cautions
from analysis.text.numbers import how_often
from analysis.text.plan import about_the_plan, term_in_words
from analysis.text.reasons import reason_for_share
from analysis.text.verdict import grounds
from des.description import rate_per_contact_hour, weeks_of
from optimization import Limits
from optimization.curves import COST, SCREENING, TERM_COST, packages_in
from optimization.errors import OutOfTimeError
from scenarios.io.output import provenance
from scenarios.options import recorded
from scenarios.workflows.plan.district import expected_curves
from scenarios.workflows.plan.estimates import SHARES
from scenarios.workflows.plan.intervals import interval_width
from scenarios.workflows.plan.pipeline import PlanResult
from scenarios.workflows.plan.reasons import reasons_for
from scenarios.workflows.plan.schedule import Rounds
from scenarios.workflows.plan.trade_offs import on_the_curves


def plan_summary(result: PlanResult, labels: Mapping[str, str]) -> dict[str, Any]:
    """Make a plan's `summary.json`. `labels` are the names of the district, the disease and the currency."""
    district, options, checked, advice = result.district, result.options, result.checked, result.advice
    rates = [rate_per_contact_hour(scenario) for scenario in district.typical]
    check = checked.plan.summary()
    for name in sorted(checked.others.keys() - {"pro_rata"}):
        beside = checked.others[name].summary()
        check |= {name: beside["plan"], f"{name}_minus_pro_rata": beside["plan_minus_pro_rata"]}
    about_curves = result.about_curves | {
        "error_on_fresh_seeds": checked.curve_error,
        "gamma_misfits": [{"school": school, **misfit._asdict()} for school, misfit in result.gamma_misfits.items()],
        "precision": interval_width(result.allocation) if "share_weekly_low" in result.allocation else None,
    }
    summary = {
        "verdict": result.verdict.rating.value,
        "grounds": grounds(result.verdict),
        "recommended": result.verdict.recommended,
        "advice": what_to_do(advice, labels["currency"]),
        **provenance("plan", options.seed, district.base),
        "replicates": options.replicates,
        "schools": district.schools.assign(rate_per_contact_hour=rates).astype(object).to_dict("records"),
        "schools_differ_only_in_size": district.differ_only_in_size,
        **labels,
        **recorded(options),
        "budget_weeks": district.budget_weeks,
        "limits": asdict(options.limits or Limits()),
        "curves": about_curves,
        "allocation": result.solved.summary(),
        "on_the_curves": on_the_curves(result.solved.table),
        "check": check,
        "value": {name: _as_row(value) for name, value in advice.values.items()},
        **({"range_over_inputs": advice.over_draws._asdict()} if advice.over_draws else {}),
        "spent_in_check": result.spent_in_check._asdict(),
        **({} if result.responses is None else {"responses": result.responses.to_dict("records")}),
    }
    if appraisal := result.appraisal:
        summary["interventions"] = interventions_table(result).to_dict("records")
        summary["break_even"] = appraisal.break_even.to_dict("records")
        summary["value_by_budget"] = appraisal.by_budget.to_dict("records")
    return summary


def _as_row(value: Value) -> dict[str, float]:
    gains = {"infections_prevented": value.infections_prevented, "days_saved": value.days_saved}
    return {
        TERM_COST: value.cost,
        **{name: gain.estimate for name, gain in gains.items()},
        "cost_per_infection_prevented": value.cost_per_infection_prevented,
        **{f"{name}_{end}": getattr(gain, end) for name, gain in gains.items() for end in ("low", "high")},
    }


def interventions_table(result: PlanResult) -> pd.DataFrame:
    """Make the rows of `interventions.csv`, for a plan that has any."""
    assert result.appraisal
    table = pd.DataFrame([{"intervention": name, **_as_row(value)} for name, value in result.appraisal.alone.items()])
    needs = result.appraisal.break_even.reindex(columns=["intervention", "least_effect", "least_effect_for_half"])
    # Screening has a row for each programme, and its figures go to those that are bought.
    bought = result.allocation.query("tests_per_week > 0").get("programme", ())
    purchases = table["intervention"].replace({f"{SCREENING} ({name})": SCREENING for name in bought})
    return table.join(needs.set_index("intervention").reindex(purchases).astype(float).reset_index(drop=True))


def plan_cautions(result: PlanResult) -> list[str]:
    """Word all that a plan's reader should beware of."""
    return [*map(notice_in_words, result.cautions()), *solver_cautions(result.solved.summary())]


def report_and_workbook(result: PlanResult, summary: dict[str, Any]) -> tuple[str, bytes]:
    """Make a plan's `report.html` and `allocation.xlsx`. Both lead with the orders that are recommended."""
    # The reports load Matplotlib, which only those who write one should wait for.
    from analysis.reports.fitted_curves import OnTheCurves
    from analysis.reports.plan import PlanFacts, plan_report, purchases_report

    district, solved, advice = result.district, result.solved, result.advice
    rounds = result.rounds if advice.verdict.recommended == "plan" else result.rounds_for(advice.orders)
    facts = PlanFacts(
        summary=summary,
        term=term_in_words(district.base.calendar),
        advice=advice,
        risks=result.risks,
        schedule=rounds.schedule,
        assumptions=district_assumptions(district.assumptions, summary["currency"]),
        cautions=plan_cautions(result),
    )
    about = about_the_plan(summary, facts.term, int(advice.orders["tests_per_week"].sum()), facts.cautions)
    workbook = _workbook(result, rounds, about, summary["currency"])
    if district.interventions:
        return purchases_report(facts, district.schools), workbook
    try:
        by_budget = result.problem.by_budget()
    except OutOfTimeError:
        by_budget = solved.table.assign(budget=solved.budget)
    is_minimax = advice.verdict.is_minimax
    reasons = [
        reason_for_share(it, is_minimax=is_minimax)
        for it in reasons_for(district, result.allocation, is_minimax=is_minimax)
    ]
    fitted = OnTheCurves(solved, expected_curves(result.curves), by_budget, district.testing_weeks)
    return plan_report(facts, result.allocation, fitted, reasons), workbook


def _workbook(result: PlanResult, rounds: Rounds, about: Mapping[str, Any], currency: str) -> bytes:
    from analysis.reports.workbook import blank_results, by_week, order_workbook

    district, advice = result.district, result.advice
    if district.interventions and not advice.orders["tests_per_week"].any():
        order = advice.orders.drop(columns=["tests_per_week", "days_between_tests", "kits", COST], errors="ignore")
        return order_workbook(order, about, {}, None, None)
    order = _for_the_term(result, advice.orders, rounds)
    weeks = {"By week": by_week(rounds.schedule, order, currency)}
    if advice.verdict.rating != Rating.BETTER and not advice.verdict.is_pro_rata and not district.interventions:
        other = rounds if advice.verdict.recommended == "pro_rata" else result.rounds_for(advice.single_package)
        weeks["Pro rata by week"] = by_week(
            other.schedule, _for_the_term(result, advice.single_package, other), currency
        )
    in_use = [number for number, week in enumerate(weeks_of(district.base)) if week.school_days or week.screening_days]
    mondays = {week + 1: district.base.calendar.date_of(7 * week) for week in in_use}
    return order_workbook(order, about, weeks, rounds.rota, blank_results(order["school"].tolist(), mondays))


def _for_the_term(result: PlanResult, orders: pd.DataFrame, rounds: Rounds) -> pd.DataFrame:
    """Add each school's tests in the term, and the price of one. For a school with none, that is the first one's."""
    schools, packages, tests = orders["school"], packages_in(orders), orders["tests_per_week"]
    for_term = schools.map(rounds.schedule.groupby("school")["tests"].sum()).fillna(0).astype(int)
    fixed, first = (result.reader.at(schools, packages, [share] * len(orders), COST) for share in SHARES[:2])
    # What is paid for boxes, pools and confirmations is spread over the tests.
    unit_price = ((orders[COST] - fixed) / tests).where(tests > 0, (first - fixed) / (SHARES[1] * orders["students"]))
    weeks = map(result.district.testing_weeks.get, packages)
    often = list(map(how_often, orders["days_between_tests"], weeks))
    return orders.assign(tests_for_term=for_term, how_often=often, unit_price=unit_price)
