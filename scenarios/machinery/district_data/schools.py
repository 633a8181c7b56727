"""Each school's R0 and relative incidence, added to its row."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.estimation import overlap_shares, r0_from_cases, relative_incidence
from des.utilities import as_typed
from scenarios.machinery.district_data.joins import count_matches, match_schools, named_by_school, with_estimate
from scenarios.machinery.files.geography import read_shapes
from scenarios.machinery.files.scenario import DEFAULT_PRESET, read_scenario
from scenarios.machinery.files.schools import ID, NAME, read_schools
from scenarios.machinery.files.tables.adding import divisions_of, grouped
from scenarios.machinery.files.tables.advice import Flags, Reading, one_of
from scenarios.machinery.files.tables.columns import advice_on, likely_titles
from scenarios.machinery.files.tables.header import Column, simplified, words_of
from scenarios.machinery.files.tables.labels import Kind
from scenarios.machinery.files.tables.repeats import Tally, one_row_each
from scenarios.machinery.files.tables.sources import TableSource
from scenarios.machinery.files.tables.table import Table, join_key
from scenarios.machinery.files.tables.totals import without_totals
from scenarios.machinery.files.tables.wide import read_counts
from scenarios.machinery.messages import InputError, counted, note, some_of
from scenarios.machinery.shared_arguments import with_shared_arguments

_SCHOOL_KEYS = (ID, replace(NAME, required=False))
_CASES = Column(
    "cases",
    (
        "totalcases reportedcases casestotal cumulativecases casecount positives",
        "newcases confirmedcases numberofcases",
    ),
    required=True,
    hints="cumulative total case positive",
)
_TESTS = Column("tests", ("testsdone totaltests numberoftests tested samples",), hints="tests")
_POSTAL_CODE = Column(
    "postal_code",
    ("zip zipcode postcode zcta zcta5 zcta5ce10 zcta5ce20 modzcta codepostal plz",),
    required=True,
    hints="zip post zcta code",
)
_BURDEN_CASES = Column("cases", ("totalcases hospitalizations hospitalisations",), hints="case hosp positive")
_BURDEN = (
    _POSTAL_CODE,
    _BURDEN_CASES,
    Column("population", ("pop",), hints="pop resident people"),
    Column("rate", ("caserate",), hints="rate per100 incidence"),
)
_SHARE = Column("share", ("fraction proportion percent students weight",), required=True)
_CATCHMENT = Column(
    "school", (" ".join(ID.aliases), "id", NAME.aliases[0] + " schoolnm", "name"), required=True, hints="school id name"
)
_POSTAL_AREA = replace(_POSTAL_CODE, aliases=(*_POSTAL_CODE.aliases, "id"))
_ZIP_PLUS_FOUR = re.compile(r"(?<=^\d{5})-\d{4}$")
_POOR_COVERAGE = 0.9


@with_shared_arguments
def estimate_r0(
    schools: TableSource,
    cases: TableSource,
    *,
    base_r0: float = 1,
    shrink: bool = True,
    only_matched: bool = False,
    reading: Reading | None = None,
    cases_reading: Reading | None = None,
) -> pd.DataFrame:
    """Give each school an `r0`, from its reported cases against those expected for its size.

    Args:
        cases: A table of `school` and `cases`. If it has `tests`, the cases are taken as their positives.
        base_r0: The R0 of a school with as many cases as expected.
        shrink: Pull estimates from few cases toward the base. `False` is the formula of Pasco et al. 2023.
        cases_reading: A `Reading` for `cases`.
    """
    district = read_schools(schools, reading)
    table, names, lists_only_cases = _cases_by_school(cases, cases_reading, district)
    reported = pd.Series(table.rounded("cases", table.counts("cases")), names).dropna().sort_index()
    if lists_only_cases and not only_matched and (absent := sorted(set(district["school"]) - set(names))):
        note(f"{table.source} lists only cases, so a school with no row is taken to have had none: {some_of(absent)}.")
        reported = pd.concat([reported, pd.Series(0.0, absent)]).sort_index()
    tests = _tests_behind(reported, table, names)
    exposure = district.set_index("school")["students"][reported.index] if tests is None else tests
    reported = reported[exposure.index]
    fit = r0_from_cases(exposure.to_numpy(dtype=float), reported.to_numpy(), base_r0=base_r0, shrink=shrink)
    note(
        f"Expected cases are {fit.intercept:.3g} + {fit.slope:.3g} for each {'student' if tests is None else 'test'}, "
        f"from {counted(len(reported), 'school')}."
    )
    if base_r0 != (usual := read_scenario(DEFAULT_PRESET).transmission.strength[1].average):
        note(
            f"Cases show only how schools differ, so these R0s are set around a base of {base_r0:g}. In a plan they "
            f"replace the scenario's R0, which is {usual:g} by default. To keep that level, add "
            + as_typed("base_r0", round(usual, 6) if usual % 1 else int(usual))
        )
    if np.isinf(fit.prior_cases):
        note(f"The schools' cases differ no more than chance would make them, so all get an R0 of {base_r0:g}.")
    elif not shrink and (zeros := int((fit.r0 == 0).sum())):
        note(
            f"The paper's formula gives an R0 of 0 to {counted(zeros, 'school')} with no cases, which will get no "
            "tests."
        )
    estimates = pd.DataFrame(
        {
            "r0": fit.r0.round(4),
            "reported_cases": reported.astype("Int64"),
            "expected_cases": fit.expected_cases.round(2),
        }
    )
    # The scenario's R0 may be another number, so an unmatched school is given the district's own.
    return with_estimate(district, estimates, table.source, f"an R0 of {base_r0:g}", only_matched).fillna(
        {"r0": base_r0}
    )


def _cases_by_school(
    source: TableSource, reading: Reading | None, district: pd.DataFrame
) -> tuple[Table, list[str], bool]:
    """A row for each school, its name, and whether the table is a log in which a school with no cases has no row."""
    whole = read_counts(source, (*_SCHOOL_KEYS, _CASES, _TESTS), reading, Flags("cases-"), _CASES, Kind.PERIOD)
    table, names, is_all_matched = named_by_school(whole, district)
    table = table.with_cells("cases", counts := table.counts("cases"))
    is_log = table.reading.add_up and len(set(names)) < len(names) and bool((counts > 0).all()) and counts.min() <= 2
    summed = tuple(name for name in ("cases", "tests") if name in table)
    tally = Tally(summed, (Kind.PLACE,), may_run=True)
    table = one_row_each(table, names, names, "Otherwise give one total for each school.", tally)
    return table, list(dict.fromkeys(names)), is_log and is_all_matched and "tests" not in table


def _tests_behind(reported: "pd.Series[float]", table: Table, names: list[str]) -> "pd.Series[float] | None":
    """For the schools that did any. A school that tests more finds more, whatever its R0."""
    advice = "homeroom update is made for weekly results, and allows for the tests done."
    if "tests" not in table:
        offers = [table.flags.column("tests", title) for title in table.unused.values() if "tests" in words_of(title)]
        note(
            f"{table.source} has no column of tests, so a school that tested more will seem to have a higher R0. If "
            f"these cases came from uneven screening, add one. {advice} {one_of(offers, 'If it has one, add')}".strip()
        )
        return None
    tests = pd.Series(table.counts("tests"), names)[reported.index].fillna(0)
    if over := tests.index[tests < reported].tolist():
        note(f"{table.source}: the tests are not allowed for, as there are more cases in {some_of(over)}. {advice}")
        return None
    note(f"{table.source}: the cases are taken as the positives among {table.title('tests')!r}. {advice}")
    return tests[tests > 0]


@with_shared_arguments
def estimate_incidence(
    schools: TableSource,
    burden: TableSource,
    *,
    shares: TableSource | None = None,
    catchments: str | Path | None = None,
    postal_areas: str | Path | None = None,
    only_matched: bool = False,
    reading: Reading | None = None,
    burden_reading: Reading | None = None,
    shares_reading: Reading | None = None,
    catchment_property: str | None = None,
    postal_property: str | None = None,
) -> pd.DataFrame:
    """Give each school a `relative_incidence`: the burden in its catchment over that of all postal areas listed.

    Args:
        burden: A table of `postal_code`, with `cases` and `population` or with a `rate`.
        shares: A table of `school`, `postal_code` and `share`, which says where each school's students live.
        catchments: In place of that, a GeoJSON file of the schools' catchments.
        postal_areas: With it, a GeoJSON file of the postal areas.
        burden_reading: A `Reading` for `burden`.
        shares_reading: A `Reading` for `shares`.
        catchment_property: The property that holds each catchment's school.
        postal_property: The property that holds each area's postal code.
    """
    district = read_schools(schools, reading)
    by_code, burden_source = _relative_burden(burden, burden_reading)
    if shares is not None and catchments is None and postal_areas is None:
        overlaps, source = _shares_from_table(shares, shares_reading, district)
    elif shares is None and catchments is not None and postal_areas is not None:
        overlaps, source = (
            _shares_from_maps(Path(catchments), Path(postal_areas), catchment_property, postal_property, district),
            str(catchments),
        )
    else:
        raise InputError(
            "Give either {}, or both {} and {}.".format(*map(as_typed, ("shares", "catchments", "postal_areas")))
        )
    if unknown := sorted({code for code in overlaps["postal_code"] if join_key(code) not in by_code.index}):
        note(
            f"{burden_source} has no burden for {counted(len(unknown), 'postal code')} in the catchments: "
            f"{some_of(unknown)}."
        )
    estimates = relative_incidence(overlaps.assign(postal_code=overlaps["postal_code"].map(join_key)), by_code).round(4)
    if estimates.empty:
        raise InputError(f"No catchment in {source} lies in a postal area that {burden_source} has a burden for.")
    if poorly := [f"{name} ({share:.0%})" for name, share in estimates["coverage"].items() if share < _POOR_COVERAGE]:
        note(f"Only part of these catchments has a known burden, which stands for the whole: {some_of(poorly)}.")
    return with_estimate(district, estimates, source, "a relative incidence of 1", only_matched).fillna(
        {"relative_incidence": 1}
    )


def _relative_burden(source: TableSource, reading: Reading | None) -> tuple["pd.Series[float]", str]:
    table = read_counts(source, _BURDEN, reading, Flags("burden-"), _BURDEN_CASES, Kind.PERIOD)
    table, given = without_totals(table, "postal_code"), table.reading.columns
    has_counts = "cases" in table and "population" in table
    use_cases = "rate" not in given and (has_counts or "rate" not in table or bool({"cases", "population"} & {*given}))
    if use_cases and not has_counts:
        raise InputError(f"{table.source} needs cases and population, or a rate. {_advice_on_burden(table)}")
    measure, unwanted = ("cases", "rate") if use_cases else ("rate", "cases")
    table = replace(table, located={name: at for name, at in table.located.items() if name != unwanted})
    table.mention_guessed_columns()
    tally = Tally(("cases",), may_run=True) if use_cases else None
    codes = table.texts("postal_code")
    table = one_row_each(table, list(map(join_key, codes)), codes, "Keep one row for each postal code.", tally)
    codes = [join_key(code) for code in table.texts("postal_code")]
    people = table.rounded("population", table.counts("population")) if "population" in table else np.ones(len(codes))
    people = np.where(people > 0, people, np.nan)
    rates = table.counts(measure) / people if use_cases else table.numbers(measure, optional=True)
    usable = np.isfinite(rates * people) & np.array([bool(code) for code in codes])
    table.without(list(~usable), "no burden or no population", "postal_code")
    if not np.nansum(rates[usable]) > 0:
        raise InputError(f"{table.source} has no burden above zero.")
    if "population" not in table:
        note(f"{table.source} has no populations, so its average rate counts each postal code the same.")
    return pd.Series(
        rates[usable] / np.average(rates[usable], weights=people[usable]), np.array(codes)[usable]
    ), table.source


def _advice_on_burden(table: Table) -> str:
    """Only for what is still missing."""
    missing = [column for column in _BURDEN[1:3] if column.name not in table]
    offers = [
        table.flags.column(column.name, title)
        for column in (missing[0], _BURDEN[3])
        for title in likely_titles(table, column)
        if any(hint in simplified(title) for hint in column.hints.split())
        and not re.search("vaccin|test|death", simplified(title))
        and (column.name == "rate" or not {"rate", "percent", "%"} & set(words_of(title)))
    ]
    return f"It has no column called {missing[0].name}. {one_of(offers, otherwise=advice_on(table, missing[0]))}"


def _shares_from_table(
    source: TableSource, reading: Reading | None, district: pd.DataFrame
) -> tuple[pd.DataFrame, str]:
    table = read_counts(source, (*_SCHOOL_KEYS, _POSTAL_CODE, _SHARE), reading, Flags("shares-"), _SHARE, Kind.GRADE)
    table, names, _ = named_by_school(table, district)
    keys = list(zip(names, map(join_key, table.texts("postal_code")), strict=True))
    if table.reading.add_up or any(own.kind != Kind.OTHER for own in divisions_of(table, grouped(keys))):
        labels = [f"{name} with {code}" for name, code in keys]
        table = one_row_each(table, keys, labels, "", Tally(("share",), (Kind.PERIOD, Kind.ROLE)))
        names = [name for name, _ in dict.fromkeys(keys)]
    in_per_cent = any("%" in text for text in table.texts("share"))
    shares = pd.DataFrame(
        {
            "school": names,
            "postal_code": [_ZIP_PLUS_FOUR.sub("", code) for code in table.texts("postal_code", required=True)],
            "share": table.numbers("share", most=1 if in_per_cent else np.inf),
        }
    )
    # Counts of students and percentages become shares; shares that add up to less than 1 leave some uncovered.
    return shares.assign(
        share=shares["share"] / shares.groupby("school")["share"].transform("sum").clip(lower=1)
    ), table.source


def _shares_from_maps(
    catchments: Path,
    postal_areas: Path,
    catchment_property: str | None,
    postal_property: str | None,
    district: pd.DataFrame,
) -> pd.DataFrame:
    shapes = read_shapes(catchments, _CATCHMENT, catchment_property, partial(count_matches, district))
    areas = read_shapes(postal_areas, _POSTAL_AREA, postal_property)
    by_school: dict[str, list[object]] = {}
    for label, school in match_schools(district, shapes, str(catchments)).items():
        by_school.setdefault(school, []).extend(shapes[label])
    return overlap_shares(by_school, areas)
