"""A workbook for whoever orders the kits."""

import io
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import pandas as pd
import xlsxwriter

_ORDER_COLUMNS = {
    "school": "School",
    "id": "ID",
    "students": "Students",
    "programme": "Programme",
    "tests_per_week": "Tests a week",
    "kits": "Kits a week",
    "tests_for_term": "Tests for the term",
    "days_between_tests": "Days between a student's tests",
    "cost_per_week": "Cost a week",
}


def order_workbook(allocation: pd.DataFrame, rota: pd.DataFrame, about: Mapping[str, object]) -> bytes:
    for_term = rota.filter(like="week_").sum(axis=1).groupby(rota["school"]).sum()
    order = allocation.assign(tests_for_term=allocation["school"].map(for_term).astype(int))
    order = order[[name for name in _ORDER_COLUMNS if name in order]].rename(columns=_ORDER_COLUMNS)
    content = io.BytesIO()
    # A name is text, whatever it looks like.
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(content, options) as workbook:
        # A fixed date keeps equal plans byte for byte equal.
        workbook.set_properties({"title": "Testing plan", "created": datetime(2000, 1, 1)})
        _add_sheet(workbook, "Order", order)
        _add_sheet(workbook, "Rota", rota.rename(columns=lambda name: name.replace("_", " ").capitalize()))
        _add_sheet(
            workbook, "About", pd.DataFrame({"Item": list(about), "Value": list(about.values())}), filtered=False
        )
    return content.getvalue()


def _add_sheet(workbook: Any, name: str, table: pd.DataFrame, *, filtered: bool = True) -> None:
    sheet = workbook.add_worksheet(name)
    heading = workbook.add_format({"bold": True, "bottom": 1, "text_wrap": True, "valign": "top"})
    sheet.write_row(0, 0, table.columns, heading)
    sheet.set_row(0, 32 if filtered else None)
    for position, (title, column) in enumerate(table.items()):
        if pd.api.types.is_numeric_dtype(column):
            pattern = "#,##0.00" if title == "Cost a week" else "#,##0"
            sheet.set_column(
                position, position, 18 if len(str(title)) > 20 else 11, workbook.add_format({"num_format": pattern})
            )
        else:
            width = min(max(column.astype(str).str.len().max(), len(str(title))) + 3, 70)
            sheet.set_column(
                position,
                position,
                width,
                workbook.add_format({"align": "left", "text_wrap": not filtered, "valign": "top"}),
            )
        for row, (value, missing) in enumerate(zip(column.tolist(), column.isna().tolist(), strict=True), 1):
            if not missing:
                (sheet.write_string if isinstance(value, str) else sheet.write_number)(row, position, value)
    sheet.freeze_panes(1, 1)
    sheet.repeat_rows(0)
    sheet.fit_to_pages(1, 0)
    if filtered:
        sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
