"""A workbook for whoever orders the kits."""

import io
from collections.abc import Container, Mapping, Sequence
from datetime import date
from typing import Any

import pandas as pd
import xlsxwriter

from analysis.checksums import BLANK, CREATED, with_checksum

_ORDER_COLUMNS = {
    "school": "School",
    "id": "ID",
    "students": "Students",
    "programme": "Programme",
    "interventions": "Interventions",
    "tests_per_week": "Tests a week",
    "kits": "Kits a week",
    "tests_for_term": "Tests for the term",
    "days_between_tests": "Days between a student's tests",
    "cost_per_week": "Cost a week",
    "how_often": "Students tested",
    "cost_for_term": "Cost for the term",
}
_WEEKLY_COLUMNS = {
    **{name: _ORDER_COLUMNS[name] for name in ("school", "id", "students", "programme", "interventions")},
    "tests_per_week": "Tests this week",
    "kits": "Kits",
    "cost_per_week": "Cost",
    "tests_before": "Tests before",
    "change": "Change",
    "expected_cases": "Cases to expect",
    "classes_first": "Classes to test first",
    "why": "Why",
}
_MONEY: dict[str, Any] = {"num_format": "#,##0.00"}
_COUNT: dict[str, Any] = {"num_format": "#,##0"}


def by_week(schedule: pd.DataFrame, order: pd.DataFrame, currency: str) -> pd.DataFrame:
    """Tabulate tests by school and week, with each week headed by its dates of testing, and the totals of both."""
    tests = schedule.pivot_table("tests", "school", "week", "sum").reindex(order["school"]).fillna(0).astype(int)
    dates = schedule.dropna(subset="date").groupby("week")["date"].unique()
    tests.columns = [f"Week {week}\n{', '.join(map(str, sorted(dates.get(week, []))))}".strip() for week in tests]
    for_term, price = tests.sum(axis=1), order["unit_price"].to_numpy()
    cost = f"Cost if all are used ({currency})"
    sheet = tests.assign(**{"Tests for the term": for_term, f"Unit price ({currency})": price, cost: for_term * price})
    total = sheet.sum().drop(f"Unit price ({currency})").to_frame("Total").T
    return pd.concat([sheet, total]).rename_axis("School").reset_index()


def blank_results(schools: Sequence[str], mondays: Mapping[int, date | None]) -> pd.DataFrame:
    """Make a row for each week and school, to fill in. `mondays` is by the week's number."""
    rows = [(school, week, str(monday or "")) for week, monday in mondays.items() for school in schools]
    sheet = pd.DataFrame(rows, columns=["School", "Week", "Its Monday"])
    sheet = sheet if any(mondays.values()) else sheet.drop(columns="Its Monday")
    return sheet.assign(**dict.fromkeys(["Tests", "Positives", "Reported cases"], float("nan")), Class=None)


def order_workbook(
    order: pd.DataFrame,
    about: Mapping[str, object],
    weeks: Mapping[str, pd.DataFrame],
    rota: pd.DataFrame | None,
    results: pd.DataFrame | None,
) -> bytes:
    """Build a plan's workbook. `weeks` are sheets made by `by_week`, and `results` is made by `blank_results`."""
    content = io.BytesIO()
    with _new_workbook(content, "A term's orders") as workbook:
        _add_order(workbook, order, _ORDER_COLUMNS)
        if rota is not None:
            _add_sheet(workbook, "Rota", rota.rename(columns=lambda name: name.replace("_", " ").capitalize()))
        _add_about(workbook, about)
        for name, table in weeks.items():
            _add_sheet(workbook, name, table, money=table.columns[-2:], total=True)
        if results is not None:
            _add_sheet(workbook, "Results", results)
    return with_checksum(content.getvalue())


def weekly_workbook(order: pd.DataFrame, about: Mapping[str, object]) -> bytes:
    """Build the workbook of one week's orders."""
    content = io.BytesIO()
    with _new_workbook(content, "One week's tests") as workbook:
        _add_order(workbook, order, _WEEKLY_COLUMNS)
        _add_about(workbook, about)
    return with_checksum(content.getvalue())


def _new_workbook(content: io.BytesIO, title: str) -> Any:
    # A name is text, whatever it looks like.
    workbook = xlsxwriter.Workbook(content, {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False})
    workbook.set_properties({"title": title, "created": CREATED, "keywords": BLANK})
    return workbook


def _add_order(workbook: Any, order: pd.DataFrame, titles: Mapping[str, str]) -> None:
    table = order[[name for name in titles if name in order]].rename(columns=titles)
    _add_sheet(workbook, "Order", table, money=[title for name, title in titles.items() if name.startswith("cost")])


def _add_about(workbook: Any, about: Mapping[str, object]) -> None:
    _add_sheet(workbook, "About", pd.DataFrame({"Item": list(about), "Value": list(about.values())}), filtered=False)


def _add_sheet(
    book: Any, name: str, table: pd.DataFrame, money: Container[str] = (), *, filtered: bool = True, total: bool = False
) -> None:
    sheet = book.add_worksheet(name)
    heading = book.add_format({"bold": True, "bottom": 1, "text_wrap": True, "valign": "top"})
    sheet.write_row(0, 0, table.columns, heading)
    sheet.set_row(0, 16 * max(2, 2 + max(str(title).count(",") for title in table)) if filtered else None)
    for position, (title, column) in enumerate(table.items()):
        if pd.api.types.is_numeric_dtype(column):
            width, style = 18 if len(str(title)) > 20 else 13, _MONEY if title in money else _COUNT
        else:
            width = min(max(column.fillna("").astype(str).str.len().max(), len(str(title))) + 3, 70)
            # In a column that is not marked as text, a spreadsheet turns a class typed as 3-1 into a date.
            typed = {"num_format": "@"} if column.isna().all() else {}
            style = {"align": "left", "text_wrap": not filtered, "valign": "top", **typed}
        sheet.set_column(position, position, width, book.add_format(style))
        for row, (value, missing) in enumerate(zip(column.tolist(), column.isna().tolist(), strict=True), 1):
            if not missing:
                (sheet.write_string if isinstance(value, str) else sheet.write_number)(row, position, value)
    if total:
        for position, value in enumerate(table.iloc[-1].fillna("")):
            style = _MONEY if position == len(table.columns) - 1 else _COUNT
            sheet.write(len(table), position, value, book.add_format({"bold": True, "top": 1, **style}))
    sheet.freeze_panes(1, 1)
    sheet.repeat_rows(0)
    sheet.fit_to_pages(1, 0)
    if filtered:
        sheet.autofilter(0, 0, len(table) - total, len(table.columns) - 1)
