"""An update's orders, for a terminal or a notebook."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from analysis.reports import weekly_words as words
from des.utilities import Part, Table
from scenarios.machinery.planning.display import MOST_ROWS


def update_in_short(summary: Mapping[str, Any], table: pd.DataFrame, supply: pd.DataFrame | None) -> list[Part]:
    shown = table if len(table) <= MOST_ROWS else table.nlargest(MOST_ROWS // 2, "change")
    columns: dict[str, Any] = {
        "School": shown["school"],
        "Tests": shown["tests_per_week"].map("{:,}".format),
        "Change": shown["change"].map(words.signed_count),
        "Expected positivity\n(90% interval)": [words.positivity(row) for row in shown.to_dict("records")],
        "Infection now\n(district = 1)": shown["relative_infection_now"].map("{:.1f}".format),
        "Lasting risk\n(district = 1)": shown["relative_lasting_risk"].map("{:.1f}".format),
    }
    if "classes_first" in shown:
        columns["Classes\nto test first"] = shown["classes_first"]
    parts: list[Part] = [
        f"{words.week_in_words(summary)}.",
        " ".join(words.update_in_words(summary)),
        Table.of_columns(columns),
    ]
    if len(shown) < len(table):
        parts.append(f"Those are the {len(shown)} of {len(table):,} schools whose tests rise most.")
    if supply is not None:
        rows = supply[["week", "available", "tests", "stock_after"]].map("{:,}".format)
        parts.append(Table(["Week", "Available", "To use", "To keep"], rows.to_numpy().tolist()))
    return parts
