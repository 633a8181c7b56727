"""Reading a district, from its table of schools and its scenario."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from des import Scenario, ScenarioError
from des.settings import dotted, nested
from scenarios.io.draws import DrawsSource
from scenarios.io.scenario import ScenarioSource, disease_of, read_scenario, with_draws, with_r0_setting
from scenarios.io.schools import DISTRICTS
from scenarios.io.tables.sources import TableSource
from scenarios.io.term_dates import with_dates
from scenarios.messages import InputError, note
from scenarios.options import DistrictOptions
from scenarios.workflows.plan.district import District
from scenarios.workflows.plan.district_notes import unused_overrides
from scenarios.workflows.plan.school_scenarios import build_district, in_person

_CURRENCIES = {"USD": "$", "EUR": "€", "GBP": "£"}


def district_overrides(schools: pd.DataFrame, options: DistrictOptions) -> dict[str, Any]:
    """Give the overrides, with the options that stand for settings among them."""
    overrides = with_r0_setting(options.overrides, options.r0_in)
    return with_dates(partial(for_any_size, schools, options.scenario), overrides, options)


def read_district(
    schools: pd.DataFrame,
    source: ScenarioSource,
    overrides: Mapping[str, Any],
    programmes: Mapping[str, Mapping[str, Any]] | None = None,
    what_ifs: Mapping[str, Mapping[str, float]] | None = None,
    draws: DrawsSource | None = None,
) -> District:
    """Read the scenario, and any presets that the table names, and give each school its own."""
    for notice in unused_overrides(nested(overrides), schools):
        note(notice)
    schools = in_person(schools)
    (base,) = with_draws([for_any_size(schools, source, overrides)], draws, overrides)
    names = sorted(schools["preset"].dropna().unique()) if "preset" in schools else []
    presets = {name: read_scenario(name) for name in names}
    return build_district(schools, base, presets, overrides, programmes or {}, what_ifs or {})


def for_any_size(schools: pd.DataFrame, source: ScenarioSource, overrides: Mapping[str, Any]) -> Scenario:
    """Read a district's scenario. Its own enrolment is not used, so a named group need only fit the largest school."""
    try:
        return read_scenario(source, overrides)
    except ScenarioError as problem:
        if not problem.key.startswith("school.groups."):
            raise
    return read_scenario(source, dotted(nested(overrides)) | {"school.students": int(schools["students"].max())})


def labels_for(district: District, source: TableSource, budget: str | float) -> dict[str, str]:
    """Give the district's name, its disease's, and the currency of its prices."""
    report = district.base.report
    # Not a file's name, as the same table must give the same results whatever it is called.
    name = source.capitalize() if isinstance(source, str) and source in DISTRICTS else ""
    written = str(budget).upper()
    of_budget = next((code for code, sign in _CURRENCIES.items() if code in written or sign in written), None)
    currency = (report and report.currency) or of_budget or "USD"
    # Many currencies are written with a dollar sign.
    if of_budget and "$" not in written and currency.upper() not in (of_budget, _CURRENCIES[of_budget]):
        raise InputError(f"The budget is in {of_budget}, and report.currency says that prices are in {currency}.")
    return {
        "district": (report and report.district) or name,
        "disease": disease_of(district.base),
        "currency": currency,
    }
