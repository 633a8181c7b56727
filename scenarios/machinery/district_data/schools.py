"""Each school's R0 and relative incidence, added to its row."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.estimation import overlap_shares, r0_from_cases, relative_incidence
from scenarios.machinery.district_data.joins import match_schools, with_estimate
from scenarios.machinery.files.geography import read_shapes
from scenarios.machinery.files.scenario import DEFAULT_PRESET, read_scenario
from scenarios.machinery.files.schools import ID, NAME, read_schools
from scenarios.machinery.files.tables.header import Column
from scenarios.machinery.files.tables.reader import Reading, Table, TableSource, join_key, read_table
from scenarios.machinery.files.tables.repeats import require_unique, without_totals
from scenarios.machinery.messages import InputError, counted, note, some_of

_SCHOOL_KEYS = (ID, replace(NAME, required=False))
_CASES = Column(
    "cases",
    ("totalcases reportedcases casestotal cumulativecases casecount positives",),
    required=True,
    hints="case total positive",
)
_TESTS = Column("tests", ("testsdone totaltests numberoftests tested samples",))
_POSTAL_CODE = Column(
    "postal_code",
    ("zip zipcode postcode zcta zcta5 zcta5ce10 zcta5ce20 modzcta codepostal plz",),
    required=True,
    hints="zip post zcta code",
)
_BURDEN = (
    _POSTAL_CODE,
    Column("cases", ("totalcases hospitalizations hospitalisations",)),
    Column("population", ("pop",)),
    Column("rate", ("caserate",)),
)
_CATCHMENT = Column(
    "school", (" ".join(ID.aliases), "id", NAME.aliases[0] + " schoolnm", "name"), required=True, hints="school id name"
)
_POOR_COVERAGE = 0.9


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
    """The schools with an `r0` each, from reported cases regressed on size. `shrink=False` is the paper's way.

    If the table has `tests`, the cases are taken as their positives, and are regressed on those instead.
    """
    district = read_schools(schools, reading)
    table = read_table(cases, (_CASES, _TESTS, *_SCHOOL_KEYS), cases_reading, flag_prefix="cases-")
    table, names = _named_by_school(table, district, "cases-")
    require_unique(table, names, names, "Give one total for each school.", "--cases-where")
    reported = pd.Series(table.numbers("cases", whole=True, optional=True), names).dropna().sort_index()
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
            f"replace the scenario's R0, which is {usual:g} by default. To keep that level, add --base-r0 {usual:g}"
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


def _tests_behind(reported: "pd.Series[float]", table: Table, names: list[str]) -> "pd.Series[float] | None":
    """For the schools that did any. A school that tests more finds more, whatever its R0."""
    advice = "homeroom update is made for weekly results, and allows for the tests done."
    if "tests" not in table:
        note(
            f"{table.source} has no column of tests, so a school that tested more will seem to have a higher R0. If "
            f"these cases came from uneven screening, add one. {advice}"
        )
        return None
    tests = pd.Series(table.numbers("tests", whole=True, optional=True), names)[reported.index].fillna(0)
    if over := tests.index[tests < reported].tolist():
        note(f"{table.source}: the tests are not allowed for, as there are more cases in {some_of(over)}. {advice}")
        return None
    note(f"{table.source}: the cases are taken as the positives among {table.title('tests')!r}. {advice}")
    return tests[tests > 0]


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
    """The schools with a `relative_incidence` each: the burden in their catchment over that of all postal areas listed.

    Give either a table of `shares` (school, postal_code, share), or GeoJSON files of `catchments` and `postal_areas`.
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
        raise InputError("Give either --shares, or both --catchments and --postal-areas.")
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


def _named_by_school(table: Table, district: pd.DataFrame, flag_prefix: str) -> tuple[Table, list[str]]:
    """The rows that match a school, and its name for each."""
    keys = [name for name in ("id", "school") if name in table]
    if not keys:
        raise InputError(
            f"{table.source} has no column of schools. Add --{flag_prefix}column id=HEADER or school=HEADER."
        )
    table = without_totals(table, keys[-1])
    labels = table.texts(keys[0] if "id" in district else keys[-1])
    matched = match_schools(district, labels, table.source)
    return table.keeping([label in matched for label in labels]), [
        matched[label] for label in labels if label in matched
    ]


def _relative_burden(source: TableSource, reading: Reading | None) -> tuple["pd.Series[float]", str]:
    table = without_totals(read_table(source, _BURDEN, reading, flag_prefix="burden-"), "postal_code")
    if "rate" not in table and not ("cases" in table and "population" in table):
        likely = [
            title for title in table.header.titles if any(word in title.casefold() for word in ("case", "hosp", "rate"))
        ]
        raise InputError(
            f"{table.source} needs cases and population, or a rate. Add --burden-column cases=HEADER or rate=HEADER, "
            f"with one of: {some_of(likely or table.header.titles, 12)}."
        )
    codes = [join_key(code) for code in table.texts("postal_code")]
    require_unique(table, codes, table.texts("postal_code"), "Keep one row for each postal code.", "--burden-where")
    people = table.numbers("population", whole=True, optional=True) if "population" in table else np.ones(len(codes))
    people = np.where(people > 0, people, np.nan)
    use_cases = "cases" in table and "population" in table and "rate" not in (reading or Reading()).columns
    rates = (
        table.numbers("cases", whole=True, optional=True) / people
        if use_cases
        else table.numbers("rate", optional=True)
    )
    usable = np.isfinite(rates * people) & np.array([bool(code) for code in codes])
    table.without(list(~usable), "no burden or no population", "postal_code")
    if not np.nansum(rates[usable]) > 0:
        raise InputError(f"{table.source} has no burden above zero.")
    if "population" not in table:
        note(f"{table.source} has no populations, so its average rate counts each postal code the same.")
    return pd.Series(
        rates[usable] / np.average(rates[usable], weights=people[usable]), np.array(codes)[usable]
    ), table.source


def _shares_from_table(
    source: TableSource, reading: Reading | None, district: pd.DataFrame
) -> tuple[pd.DataFrame, str]:
    columns = (
        _POSTAL_CODE,
        Column("share", ("fraction proportion percent students weight",), required=True),
        *_SCHOOL_KEYS,
    )
    table, names = _named_by_school(read_table(source, columns, reading, flag_prefix="shares-"), district, "shares-")
    in_per_cent = any("%" in text for text in table.texts("share"))
    shares = pd.DataFrame(
        {
            "school": names,
            "postal_code": table.texts("postal_code", required=True),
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
    column = (
        _CATCHMENT if "id" in district else replace(_CATCHMENT, aliases=_CATCHMENT.aliases[2:] + _CATCHMENT.aliases[:2])
    )
    shapes = read_shapes(catchments, column, catchment_property, "--map-property")
    areas = read_shapes(postal_areas, _POSTAL_CODE, postal_property, "--map-property")
    by_school: dict[str, list[object]] = {}
    for label, school in match_schools(district, shapes, str(catchments)).items():
        by_school.setdefault(school, []).extend(shapes[label])
    return overlap_shares(by_school, areas)
