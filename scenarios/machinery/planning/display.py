"""A plan's verdict and schools, for a terminal or a notebook."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from analysis import wording
from analysis.wording import percent
from des.utilities import Part, Table
from optimization import Allocation
from scenarios.machinery.planning.remarks import risk_in_words
from scenarios.machinery.planning.result import Plan

MOST_ROWS = 40


def plan_in_short(plan: Plan) -> list[Part]:
    # This loads the reports, which `allocate` has no use for.
    from scenarios.machinery.planning.documents import testing_weeks

    schools = schools_in_short(plan.allocation, plan.solved, testing_weeks(plan), plan.summary["currency"])
    meaning = f"Risk is {risk_in_words(plan.summary['curves'])} Pro rata shares tests by enrolment."
    return [f"Verdict: {plan.verdict}.", *plan.summary["grounds"], "", *schools, meaning]


def schools_in_short(
    table: pd.DataFrame, solved: Allocation, weeks: Mapping[str, float], currency: str | None
) -> list[Part]:
    """`weeks` are those with screening, by programme. Curves alone have none."""
    budget = wording.budget_in_words(solved.budget, solved.budget_unit, currency)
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
            wording.how_often(own["days_between_tests"], weeks.get(own.get("programme", "")))
            for own in shown.to_dict("records")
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
