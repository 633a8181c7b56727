"""Reading the tables behind each school's estimates (cases, catchments, burden), and matching their rows to schools."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.estimation import overlap_shares
from des.formatting import as_typed, counted, some_of
from scenarios.io.geography import read_shapes
from scenarios.io.roles import students_only
from scenarios.io.school_ids import ID, NAME, SCHOOL_KEYS, count_matches, match_schools, named_by_school
from scenarios.io.tables.adding import divisions_of, grouped
from scenarios.io.tables.advice import Flags, Question, naming, with_advice
from scenarios.io.tables.header import Column, simplified, words_of
from scenarios.io.tables.labels import Kind
from scenarios.io.tables.reader import ask_for, hinted_titles
from scenarios.io.tables.repeats import Tally, one_row_each
from scenarios.io.tables.sources import Source, TableSource, loaded
from scenarios.io.tables.table import Table, join_key
from scenarios.io.tables.totals import without_totals
from scenarios.io.tables.wide import read_counts
from scenarios.messages import InputError, note
from scenarios.options import IncidenceOptions, Reading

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
_CASES_FLAGS, _BURDEN_FLAGS, _SHARES_FLAGS = Flags("cases-"), Flags("burden-"), Flags("shares-")
_ZIP_PLUS_FOUR = re.compile(r"(?<=^\d{5})-\d{4}$")


def read_school_cases(
    source: TableSource, reading: Reading | None, district: pd.DataFrame, *, only_matched: bool
) -> tuple["pd.Series[float]", "pd.Series[float] | None", str]:
    """Read each school's cases, any tests behind them, and the table's name."""

    def describe(found: tuple["pd.Series[float]", object, str]) -> str:
        return f"{counted(round(found[0].sum()), 'case')} in {counted(len(found[0]), 'school')}"

    return with_advice(partial(_school_cases, loaded(source), district, only_matched), reading, _CASES_FLAGS, describe)


def _school_cases(
    source: Source, district: pd.DataFrame, only_matched: bool, reading: Reading
) -> tuple["pd.Series[float]", "pd.Series[float] | None", str]:
    table, names, lists_only_cases = _cases_by_school(source, reading, district)
    reported = pd.Series(table.rounded("cases", table.counts("cases")), names).dropna().sort_index()
    if lists_only_cases and not only_matched and (absent := sorted(set(district["school"]) - set(names))):
        note(f"{table.source} lists only cases, so a school with no row is taken to have had none: {some_of(absent)}.")
        reported = pd.concat([reported, pd.Series(0.0, absent)]).sort_index()
    return reported, _tests_behind(reported, table, names), table.source


def read_catchments(options: IncidenceOptions, district: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Read the share of each school's students in each postal code, from a table or from maps, and its source."""
    shares, catchments, areas = options.shares, options.catchments, options.postal_areas
    if shares is not None and catchments is None and areas is None:
        read = partial(_shares_from_table, loaded(shares), district)
        return with_advice(read, options.shares_reading, _SHARES_FLAGS, lambda found: _in_short(found[0]))
    if shares is not None or catchments is None or areas is None:
        arguments = map(as_typed, ("shares", "catchments", "postal_areas"))
        raise InputError("Give either {}, or both {} and {}.".format(*arguments))
    shapes = read_shapes(Path(catchments), _CATCHMENT, options.catchment_property, partial(count_matches, district))
    by_code = read_shapes(Path(areas), _POSTAL_AREA, options.postal_property)
    by_school: dict[str, list[object]] = {}
    for label, school in match_schools(district, shapes, str(catchments)).items():
        by_school.setdefault(school, []).extend(shapes[label])
    return overlap_shares(by_school, by_code), str(catchments)


def _in_short(shares: pd.DataFrame) -> str:
    return f"{counted(shares['school'].nunique(), 'school')}, {counted(shares['postal_code'].nunique(), 'postal code')}"


def _cases_by_school(source: Source, reading: Reading, district: pd.DataFrame) -> tuple[Table, list[str], bool]:
    """Read a row for each school, its name, and whether the table is a log, with no row for a school with no cases."""
    whole = read_counts(source, (*SCHOOL_KEYS, _CASES, _TESTS), reading, _CASES_FLAGS, _CASES, Kind.PERIOD)
    table, names, is_all_matched = named_by_school(
        students_only(whole, "school" if "school" in whole else "cases"), district
    )
    table = table.with_cells("cases", counts := table.counts("cases"))
    is_log = table.reading.add_up and len(set(names)) < len(names) and bool((counts > 0).all()) and counts.min() <= 2
    summed = tuple(name for name in ("cases", "tests") if name in table)
    tally = Tally(summed, (Kind.PLACE,), may_run=True)
    table = one_row_each(table, names, names, "Give one total for each school.", tally)
    return table, list(dict.fromkeys(names)), is_log and is_all_matched and "tests" not in table


def _tests_behind(reported: "pd.Series[float]", table: Table, names: list[str]) -> "pd.Series[float] | None":
    """Give the tests of the schools that did any. A school that tests more finds more, whatever its R0."""
    advice = "homeroom update is made for weekly results, and allows for the tests done."
    if "tests" not in table:
        offers = naming("tests", (title for title in table.unused.values() if "tests" in words_of(title)))
        problem = (
            f"{table.source} has no column of tests, so a school that tested more will seem to have a higher R0. If "
            f"these cases came from uneven screening, add one. {advice}"
        )
        note(Question(problem, offers, "If it has one, add"))
        return None
    tests = pd.Series(table.counts("tests"), names)[reported.index].fillna(0)
    if over := tests.index[tests < reported].tolist():
        note(f"{table.source}: the tests are not allowed for, as there are more cases in {some_of(over)}. {advice}")
        return None
    note(f"{table.source}: the cases are taken as the positives among {table.title('tests')!r}. {advice}")
    return tests[tests > 0]


def read_burden(source: TableSource, reading: Reading | None) -> tuple["pd.Series[float]", str]:
    """Read each postal code's burden over the average person's, and the table's name."""

    def describe(found: tuple["pd.Series[float]", str]) -> str:
        return (
            f"{counted(len(found[0]), 'postal code')}, at {found[0].min():.2f} to {found[0].max():.2f} of the average"
        )

    return with_advice(partial(_burden, loaded(source)), reading, _BURDEN_FLAGS, describe)


def _burden(source: Source, reading: Reading) -> tuple["pd.Series[float]", str]:
    table = read_counts(source, _BURDEN, reading, _BURDEN_FLAGS, _BURDEN_CASES, Kind.PERIOD)
    table, given = without_totals(table, "postal_code"), table.reading.columns
    has_counts = "cases" in table and "population" in table
    use_cases = "rate" not in given and (has_counts or "rate" not in table or bool({"cases", "population"} & {*given}))
    if use_cases and not has_counts:
        raise InputError(_ask_for_burden(table))
    measure, unwanted = ("cases", "rate") if use_cases else ("rate", "cases")
    table = table.ignoring(unwanted)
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
    average = np.average(rates[usable], weights=people[usable])
    return pd.Series(rates[usable] / average, np.array(codes)[usable]), table.source


def _ask_for_burden(table: Table) -> Question:
    """Offer flags for only the columns that are still missing."""
    missing = [column for column in _BURDEN[1:3] if column.name not in table]
    offers = [
        Reading(columns={column.name: title})
        for column in (missing[0], _BURDEN[3])
        for title in hinted_titles(table, column)
        if not re.search("vaccin|test|death", simplified(title))
        and (column.name == "rate" or not {"rate", "percent", "%"} & set(words_of(title)))
    ]
    return ask_for(table, missing[0], offers, "It needs cases and population, or a rate. Add")


def _shares_from_table(source: Source, district: pd.DataFrame, reading: Reading) -> tuple[pd.DataFrame, str]:
    table = read_counts(source, (*SCHOOL_KEYS, _POSTAL_CODE, _SHARE), reading, _SHARES_FLAGS, _SHARE, Kind.GRADE)
    table, names, _ = named_by_school(table, district)
    keys = list(zip(names, map(join_key, table.texts("postal_code")), strict=True))
    if table.reading.add_up or any(division.kind != Kind.OTHER for division in divisions_of(table, grouped(keys))):
        labels = [f"{name} with {code}" for name, code in keys]
        table = one_row_each(table, keys, labels, "", Tally(("share",), (Kind.PERIOD, Kind.ROLE)))
        names = [name for name, _ in dict.fromkeys(keys)]
    in_per_cent = any("%" in text for text in table.texts("share"))
    codes = [_ZIP_PLUS_FOUR.sub("", code) for code in table.texts("postal_code", required=True)]
    given = table.numbers("share", most=1 if in_per_cent else np.inf)
    shares = pd.DataFrame({"school": names, "postal_code": codes, "share": given})
    # Counts of students and percentages become shares; shares that add up to less than 1 leave some uncovered.
    totals = shares.groupby("school")["share"].transform("sum").clip(lower=1)
    return shares.assign(share=shares["share"] / totals), table.source


def with_estimate(
    schools: pd.DataFrame, estimates: pd.DataFrame, source: str, otherwise: str, only_matched: bool
) -> pd.DataFrame:
    """Join `estimates`, which is indexed by school, to the schools, and note those that it lacks."""
    missing = schools.loc[~schools["school"].isin(estimates.index), "school"].tolist()
    if missing:
        option = as_typed("only_matched", True)
        fate = "are left out" if only_matched else f"will get {otherwise} ({option} leaves them out)"
        note(f"{source} has nothing for {counted(len(missing), 'school')}, which {fate}: {some_of(missing)}.")
    kept = schools.drop(columns=list(estimates), errors="ignore")
    return kept.join(estimates, on="school", how="inner" if only_matched else "left").reset_index(drop=True)
