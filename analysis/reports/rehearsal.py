"""The reports of a rehearsal and a history."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from analysis.figures import weekly as figures
from analysis.figures.style import as_svg
from analysis.reports.pages import render
from analysis.text import weekly as words


def rehearsal_report(summary: Mapping[str, Any], table: pd.DataFrame) -> str:
    """Write the page that sets each weekly strategy against pro rata."""
    rows = table.to_dict("records")
    names, drawn = [row["strategy"] for row in rows[1:]], {}
    for outcome in ("infections_change", "worst_school_change"):
        changes = [words.estimate_in(row, outcome) for row in rows[1:]]
        drawn[outcome] = as_svg(figures.changes_from_pro_rata(names, changes))
    return render("rehearsal.html", words=words, summary=summary, rows=rows, figures=drawn)


def history_report(summary: Mapping[str, Any], table: pd.DataFrame) -> str:
    """Write the page that scores the forecasts of a district's past results."""
    weeks = table.iloc[:-1].astype({"week": int})
    drawn = {"level": as_svg(figures.forecast_and_found(weeks)), "lift": as_svg(figures.lift_by_week(weeks))}
    return render("history.html", words=words, summary=summary, rows=table.to_dict("records"), figures=drawn)
