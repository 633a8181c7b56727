"""Community incidence from a county's cases, and a campus's rates from its tests."""

from datetime import date

import pandas as pd

from analysis import CampusFit
from analysis.estimation import ACTIVE_DAYS, fit_campus, incidence_per_100k
from scenarios.machinery.files.scenario import FORMAT_VERSION
from scenarios.machinery.files.series import between, read_campus, read_county
from scenarios.machinery.files.tables.advice import Flags, Reading
from scenarios.machinery.files.tables.sources import TableSource
from scenarios.machinery.messages import InputError, note
from scenarios.machinery.shared_arguments import with_shared_arguments


@with_shared_arguments
def estimate_community(
    cases: TableSource,
    *,
    population: float | None = None,
    smooth_days: int = 7,
    under_reporting: float = 1,
    since: date | None = None,
    until: date | None = None,
    reading: Reading | None = None,
) -> pd.DataFrame:
    """Turn a county's reported cases into a table for `community.incidence_file`.

    Args:
        cases: A table of `date`, and `new_cases` or `cumulative_cases`.
        population: The county's, if the table does not give it.
        smooth_days: Counts are averaged over a centred window of this length.
        under_reporting: Infections for each reported case.
    """
    counts, people = read_county(cases, population, reading)
    incidence = incidence_per_100k(counts, people, smooth_days=smooth_days, under_reporting=under_reporting)
    return (
        between(pd.DataFrame({"incidence_per_100k": incidence.round(4)}), since, until)
        .rename_axis("date")
        .reset_index()
    )


@with_shared_arguments
def estimate_campus(
    tests: TableSource,
    county: TableSource,
    population: int,
    *,
    county_population: float | None = None,
    contacts_per_day: float = 5,
    bandwidth_days: float = 7,
    since: date | None = None,
    until: date | None = None,
    reading: Reading | None = None,
    county_reading: Reading | None = None,
) -> CampusFit:
    """Fit a campus's rates of infection over time. The county's prevalence is taken as its last 15 days' cases.

    Args:
        tests: A table of `date`, `tests` and `positives`.
        county: A table of the county's cases by date.
        population: The people on the campus.
        county_population: The county's, if its table does not give it.
        contacts_per_day: Assumed, as the data show only contacts times infectivity.
        bandwidth_days: The width of the window around each day's fit.
        county_reading: A `Reading` for the county's table.
    """
    series = between(read_campus(tests, reading), since, until)
    counts, people = read_county(county, county_population, county_reading, Flags("county-"))
    recent = (
        counts.interpolate(limit_direction="both").rolling(ACTIVE_DAYS, min_periods=1).mean() * ACTIVE_DAYS / people
    )
    both = series.assign(prevalence_outside=recent).dropna()
    if both.empty:
        raise InputError(
            f"The county's cases run from {counts.index[0]} to {counts.index[-1]}, and cover none of the campus's days."
        )
    if len(both) < len(series):
        note(
            f"The county's cases cover only {both.index[0]} to {both.index[-1]} of the campus's days, so the fit is on "
            "those."
        )
    return fit_campus(
        both.rename_axis("date").reset_index(),
        population,
        contacts_per_day=contacts_per_day,
        bandwidth_days=bandwidth_days,
    )


def county_imports(
    county: TableSource, people: float, start: date | None, county_population: float | None, reading: Reading | None
) -> list[float]:
    """Infections a day from outside, if the organisation's people have the county's weekly average rate."""
    counts, population = read_county(county, county_population, reading, Flags("county-"))
    series = between(incidence_per_100k(counts, population).to_frame(), start, None)
    return [incidence * people / 100_000 for incidence in series.iloc[:, 0]]


def community_scenario(setting: str, value: float, origin: str) -> str:
    return f"# {origin}\nformat_version = {FORMAT_VERSION}\n\n[community]\n{setting} = {value:.6g}\n"


def campus_scenario(fit: CampusFit, population: int, contacts_per_day: float) -> str:
    """The averages of a fit, for `simulate`."""
    averages, dates = fit.averages, fit.daily["date"]
    return f"""# Averages of a fit to tests from {dates.iloc[0]} to {dates.iloc[-1]}.
# Contacts are assumed: only their product with the chance per contact is estimated.
# The regression has perfect tests and no recovery before detection, unlike this preset.
# So expect the same order of infections, not the same number.
format_version = {FORMAT_VERSION}
extends = "mukherjee-campus"

[school]
students = {population}
contacts_per_day = {contacts_per_day:g}

[calendar]
term_days = {len(dates)}

[transmission]
chance_per_contact = {averages["chance_per_contact"]:.6g}

[community]
incidence_per_100k = {averages["incidence_per_100k"]:.6g}

[screening]
tests_per_day = {averages["tests"]:.0f}
"""
