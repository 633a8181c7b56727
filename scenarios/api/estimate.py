"""The `estimate` functions: from the case data that a district has to the inputs that `plan` and `simulate` take."""

from dataclasses import replace

import pandas as pd

from analysis import CampusFit
from analysis.estimation import ACTIVE_DAYS, fit_campus, incidence_per_100k, r0_from_cases, relative_incidence
from analysis.text.estimates import campus_cautions, notes_on_r0
from des.formatting import counted, some_of
from scenarios.io.scenario import read_scenario
from scenarios.io.school_data import read_burden, read_catchments, read_school_cases, with_estimate
from scenarios.io.schools import schools_in
from scenarios.io.series import between, read_campus, read_county
from scenarios.io.tables.advice import Flags
from scenarios.io.tables.table import join_key
from scenarios.messages import InputError, note
from scenarios.options import DEFAULT_PRESET, CampusOptions, CommunityOptions, IncidenceOptions, R0Options, takes

_POOR_COVERAGE = 0.9


@takes(R0Options)
def estimate_r0(options: R0Options) -> pd.DataFrame:
    """Give each school an `r0`, from its reported cases against those expected for its size."""
    district = schools_in(options)
    base_r0 = options.base_r0
    only_matched = options.only_matched
    reported, tests, source = read_school_cases(
        options.cases, options.cases_reading, district, only_matched=only_matched
    )
    exposure = district.set_index("school")["students"][reported.index] if tests is None else tests
    reported = reported[exposure.index]
    fit = r0_from_cases(exposure.to_numpy(dtype=float), reported.to_numpy(), base_r0=base_r0, shrink=options.shrink)
    default_r0 = read_scenario(DEFAULT_PRESET).transmission.strength[1].average
    for text in notes_on_r0(fit, base_r0, default_r0, per_test=tests is not None, shrink=options.shrink):
        note(text)
    columns = {"reported_cases": reported.astype("Int64"), "expected_cases": fit.expected_cases.round(2)}
    estimates = pd.DataFrame({"r0": fit.r0.round(4), **columns})
    # The scenario's R0 may be another number, so an unmatched school is given the district's own.
    return with_estimate(district, estimates, source, f"an R0 of {base_r0:g}", only_matched).fillna({"r0": base_r0})


@takes(IncidenceOptions)
def estimate_incidence(options: IncidenceOptions) -> pd.DataFrame:
    """Give each school a `relative_incidence`: the burden in its catchment over that of all postal areas listed."""
    district = schools_in(options)
    by_code, burden_source = read_burden(options.burden, options.burden_reading)
    overlaps, source = read_catchments(options, district)
    if unknown := sorted({code for code in overlaps["postal_code"] if join_key(code) not in by_code.index}):
        codes = counted(len(unknown), "postal code")
        note(f"{burden_source} has no burden for {codes} in the catchments: {some_of(unknown)}.")
    estimates = relative_incidence(overlaps.assign(postal_code=overlaps["postal_code"].map(join_key)), by_code).round(4)
    if estimates.empty:
        raise InputError(f"No catchment in {source} lies in a postal area that {burden_source} has a burden for.")
    if poorly := [f"{name} ({share:.0%})" for name, share in estimates["coverage"].items() if share < _POOR_COVERAGE]:
        note(f"Only part of these catchments has a known burden, which stands for the whole: {some_of(poorly)}.")
    schools = with_estimate(district, estimates, source, "a relative incidence of 1", options.only_matched)
    return schools.fillna({"relative_incidence": 1})


@takes(CommunityOptions)
def estimate_community(options: CommunityOptions) -> pd.DataFrame:
    """Turn a county's reported cases into a table for `community.incidence_file`."""
    counts, people = read_county(options.cases, options.population, options.reading)
    daily = incidence_per_100k(counts, people, smooth_days=options.smooth_days, under_reporting=options.under_reporting)
    series = between(pd.DataFrame({"incidence_per_100k": daily.round(4)}), options.since, options.until)
    return series.rename_axis("date").reset_index()


@takes(CampusOptions)
def estimate_campus(options: CampusOptions) -> CampusFit:
    """Fit a campus's rates of infection over time. The county's prevalence is taken as its last 15 days' cases."""
    series = between(read_campus(options.tests, options.reading), options.since, options.until)
    counts, people = read_county(options.county, options.county_population, options.county_reading, Flags("county-"))
    recent = counts.interpolate(limit_direction="both").rolling(ACTIVE_DAYS, min_periods=1).mean()
    both = series.assign(prevalence_outside=recent * ACTIVE_DAYS / people).dropna()
    if both.empty:
        raise InputError(
            f"The county's cases run from {counts.index[0]} to {counts.index[-1]}, and cover none of the campus's days."
        )
    if len(both) < len(series):
        span = f"{both.index[0]} to {both.index[-1]}"
        note(f"The county's cases cover only {span} of the campus's days, so the fit is on those.")
    assumed = {"contacts_per_day": options.contacts_per_day, "bandwidth_days": options.bandwidth_days}
    fit, identifiability = fit_campus(both.rename_axis("date").reset_index(), options.population, **assumed)
    return replace(fit, cannot_tell_apart=campus_cautions(identifiability, options.contacts_per_day))
