"""Updates, rehearsals and histories in words, for their reports and the terminal alike."""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import pandas as pd

from analysis.metrics.measures import Estimate
from analysis.text.numbers import (
    NOT_DEFINED,
    Format,
    amount,
    budget_in_words,
    percent,
    sizes_of,
    whole_money,
    with_interval,
)
from analysis.text.plan import MOST_ROWS
from des.formatting import Part, Table, counted

_FEWEST_TO_JUDGE, _MOST_GAINS_NAMED, _LITTLE_WEIGHT = 30, 3, 0.5
Row = Mapping[Any, Any]
Cells = tuple[list[str], list[list[str]]]


def district_so_far(summary: Mapping[str, Any]) -> tuple[str, "pd.Series[float]", Estimate | None]:
    """Give the label of the district's results, their value in each week so far, and the forecast if there is one."""
    if shows_cases(summary):
        found = {result["week"]: result["cases"] for result in summary["reported_cases"]}
        label, expected, among = "Reported cases", summary["expected_cases"], 1
    else:
        found = {result["week"]: result["positives"] / result["tests"] for result in summary["results"]}
        label, expected, among = "Tests that are positive", summary["expected_positives"], summary["tests"]
    forecast = Estimate(*(expected[end] / among for end in Estimate._fields)) if among else None
    return label, pd.Series(found, dtype=float).reindex(range(1, summary["week"])), forecast


def estimate_in(row: Row, name: str) -> Estimate:
    """Read an estimate and its interval from a row."""
    return Estimate(row[name], row[f"{name}_low"], row[f"{name}_high"])


def signed_count(change: float) -> str:
    """Write a change in a count with its sign."""
    return f"{change:+,.0f}" if change else "0"


def signed_percent(change: float) -> str:
    """Write a relative change with its sign."""
    return f"{100 * change:+.1f}%" if math.isfinite(change) else NOT_DEFINED


def positivity(order: Row) -> str:
    """Write a school's expected positivity with its interval."""
    if order["positivity_high"] == 0:
        return f"{percent(order['expected_positivity'])} (likely none)"
    return with_interval(
        Estimate(order["expected_positivity"], order["positivity_low"], order["positivity_high"]), percent
    )


def week_in_words(summary: Row) -> str:
    """Name the week that is planned, and its dates of testing."""
    days = [f"{day:%A} {day.day} {day:%B %Y}" for day in map(date.fromisoformat, summary["dates"])]
    return f"Week {summary['week']} of {summary['weeks_in_term']}" + (f": {', '.join(days)}" if days else "")


def cases(order: Row) -> str:
    """Write a school's expected cases with their interval."""
    return f"{order['expected_cases']:,.1f} ({order['cases_low']:,.0f} to {order['cases_high']:,.0f})"


def shows_cases(summary: Row) -> bool:
    """Tell whether an update's forecast is better given in reported cases than in positives."""
    return not summary["screening"] or (bool(summary["reported_cases"]) and not summary["results"])


def update_in_words(summary: Row) -> list[str]:
    """Give an update's headline, in paragraphs: what to send, what changes and why, and what to expect."""
    no_tests = "The plan bought no screening, so there are no tests to share out. This is the week's forecast."
    paragraphs = [_orders(summary) if summary["screening"] else [no_tests], _purchases(summary), _forecasts(summary)]
    return [" ".join(lines) for lines in paragraphs if lines]


def _orders(summary: Row) -> list[str]:
    solved, moved, gains = summary["allocation"], summary["tests_moved"], summary["gains"]
    aim = "the highest risk in any school" if solved["objective"] == "minimax" else "infections on campus"
    lines = [f"Send {counted(summary['tests'], 'test')}, shared out to lower {aim} over the term."]
    if summary["tests"]:
        lines.append(
            f"{moved:,} of them move." if moved > 1 else "One of them moves." if moved else "None of them moves."
        )
    lines += [f"{gain['school']} gains {gain['tests']:,}, {gain['why']}." for gain in gains[:_MOST_GAINS_NAMED]]
    if others := gains[_MOST_GAINS_NAMED:]:
        lines.append(f"Another {sum(gain['tests'] for gain in others):,} go to {counted(len(others), 'other school')}.")
    if summary["tolerance"] and summary["tests"]:
        lines.append(f"To move fewer, up to {100 * summary['tolerance']:.3g}% of the best orders' gain is given up.")
    if solved["unspent"] >= 1:
        left = budget_in_words(solved["unspent"], solved["budget_unit"], summary["currency"], period="")
        lines.append(f"Left over, as the limits allow no more: {left}.")
    return lines


def _purchases(summary: Row) -> list[str]:
    kept = [f"{name} in {counted(count, 'school')}" for name, count in summary["schools_by_intervention"].items()]
    lines = [f"The plan's interventions stay: {', '.join(kept)}."] * bool(kept)
    if (cost := summary["fixed_cost_per_week"]) >= 1 and summary["allocation"]["budget_unit"] != "tests":
        spread = f"{whole_money(cost, summary['currency'])} a week"
        lines.append(f"What the plan pays before any test, {spread}, is left out of the week's money.")
    return lines


def _forecasts(summary: Row) -> list[str]:
    figures, lines = "about {estimate:,.0f} (90% interval {low:,.0f} to {high:,.0f})", []
    if summary["tests"]:
        lines.append(f"Positives to expect, with any false ones: {figures.format(**summary['expected_positives'])}.")
    if shows_cases(summary):
        lines.append(f"Reported cases to expect: {figures.format(**summary['expected_cases'])}.")
    if (weight := summary["weight_on_own_results"]) < _LITTLE_WEIGHT:
        lines.append(f"So far a school's results have said little about its next week, so they count for {weight:.0%}.")
    return lines


def update_in_short(summary: Mapping[str, Any], table: pd.DataFrame, supply: pd.DataFrame | None) -> list[Part]:
    """Give an update's headline and orders, and any supply by week."""
    first, which = (
        ("change", "whose tests rise most") if summary["screening"] else ("expected_cases", "with most cases")
    )
    shown = table if len(table) <= MOST_ROWS else table.nlargest(MOST_ROWS // 2, first)
    columns: dict[str, Any] = {"School": shown["school"]}
    if summary["screening"]:
        columns |= {"Tests": shown["tests_per_week"].map("{:,}".format), "Change": shown["change"].map(signed_count)}
    title, expected = ("cases", cases) if shows_cases(summary) else ("positivity", positivity)
    columns |= {
        f"Expected {title}\n(90% interval)": list(map(expected, shown.to_dict("records"))),
        "Infection now\n(district = 1)": shown["relative_infection_now"].map("{:.1f}".format),
        "Lasting risk\n(district = 1)": shown["relative_lasting_risk"].map("{:.1f}".format),
    }
    if "classes_first" in shown:
        columns["Classes\nto test first"] = shown["classes_first"]
    parts: list[Part] = [f"{week_in_words(summary)}.", *update_in_words(summary), Table.of_columns(columns)]
    if len(shown) < len(table):
        parts.append(f"Those are the {len(shown)} of {len(table):,} schools {which}.")
    if supply is not None:
        rows = supply[["week", "available", "tests", "stock_after"]].map("{:,}".format)
        parts.append(Table(["Week", "Available", "To use", "To keep"], rows.to_numpy().tolist()))
    return parts


def about_the_update(summary: Row) -> dict[str, Any]:
    """Give the rows of the sheet About in an update's workbook."""
    on_tests = {
        "Tests, all schools": summary["tests"],
        "Whom to test": "Any classes named first; then go on down each class list from where it last stopped.",
    }
    return {
        "District": summary["district"],
        "Week": week_in_words(summary),
        "In short": " ".join(update_in_words(summary)),
        **(on_tests if summary["screening"] else {}),
        **{f"Caution {number}": text for number, text in enumerate(summary["cautions"], 1)},
    }


def rehearsal_in_words(rows: Sequence[Row]) -> list[str]:
    """Say what weekly updates did against pro rata."""
    lines = []
    for row in rows:
        if row["strategy"] in ("update", "update with classes named"):
            total, worst = (_compared(estimate_in(row, name)) for name in ("infections_change", "worst_school_change"))
            how = "With weekly updates" if row["strategy"] == "update" else "With classes named too"
            lines.append(
                f"{how}, against pro rata: infections on campus are {total}; the worst school's share is {worst}. "
                f"In an average week, {row['share_of_tests_moved']:.0%} of the tests move."
            )
    return lines


def _compared(change: Estimate) -> str:
    if not math.isfinite(change.low):
        return "not comparable on so few terms or infections"
    if not change.is_clear_of_zero:
        return "the same within noise"
    ends = sizes_of(change, lambda end: f"{100 * end:.0f}")
    return f"{abs(change.estimate):.0%} {'lower' if change.estimate < 0 else 'higher'} (95% interval {ends}%)"


def rehearsal_table(rows: Sequence[Row]) -> Cells:
    """Tabulate each strategy's outcomes against pro rata."""

    def change(row: Row, name: str) -> str:
        return "" if row is rows[0] else with_interval(estimate_in(row, name), signed_percent)

    headings = [
        "Strategy",
        "Infected\non campus",
        "Change",
        "Worst school's\nshare",
        "Change",
        "Days missed\nper student",
        "Tests moved\na week",
    ]
    return headings, [
        [
            row["strategy"],
            amount(row["infections_on_campus"]),
            change(row, "infections_change"),
            percent(row["worst_school_share"]),
            change(row, "worst_school_change"),
            amount(row["days_missed_per_student"]),
            f"{row['share_of_tests_moved']:.0%}",
        ]
        for row in rows
    ]


def counted_in(row: Row) -> tuple[str, str]:
    """Name what a history counts, and among what: positives among tests, or cases among students."""
    return ("positives", "tests") if "tests" in row else ("cases", "students")


def history_in_words(rows: Sequence[Row]) -> list[str]:
    """Say how well past weeks were forecast."""
    found, among = counted_in(total := rows[-1])
    if total[found] < _FEWEST_TO_JUDGE:
        return [f"The weeks that were forecast had too few {found} to judge the forecasts by: {total[found]}."]
    lift = estimate_in(total, "top_fifth_lift")
    verdict = "better than" if lift.low > 1 else "worse than" if lift.high < 1 else "no clearer than"
    top, rule, rate = {
        "tests": ("that was forecast to be most often positive found", "The plain rule's fifth found", "positivity"),
        "students": ("whose schools were forecast to have most had", "By last week's cases it had", "rate of cases"),
    }[among]
    return [
        f"The ranking of schools was {verdict} chance. The fifth of each week's {among} {top} {lift.estimate:.2f} "
        f"times its share of {found} (95% interval {lift.low:.2f} to {lift.high:.2f}). {rule} "
        f"{total['top_fifth_lift_of_plain_rule']:.2f} times.",
        f"The forecasts' error was {_skill(total['skill_against_average'])} that of the district's average {rate} "
        f"so far, and {_skill(total['skill_against_last_week'])} that of its {rate} in the week before.",
        f"{total['share_within_interval']:.0%} of schools' weekly counts fell within their 90% intervals.",
    ]


def _skill(skill: float) -> str:
    return f"{percent(abs(skill))} {'below' if skill >= 0 else 'above'}"


def history_table(rows: Sequence[Row]) -> Cells:
    """Tabulate the scores of each week's forecast."""
    found, among = counted_in(rows[0])
    columns: dict[str, tuple[str, Format]] = {
        among: (among.capitalize(), "{:,}".format),
        found: (found.capitalize(), "{:,}".format),
        f"expected_{found}": ("Forecast", amount),
        "top_fifth_lift": ("Top fifth's lift", amount),
        "skill_against_average": ("Skill against the average", signed_percent),
    }
    return ["Week", *(title for title, _ in columns.values())], [
        [str(row["week"]).capitalize(), *(show(row[name]) for name, (_, show) in columns.items())] for row in rows
    ]
