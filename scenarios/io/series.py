"""Reading dated counts: a county's cases, or a campus's tests."""

import re
from calendar import monthrange
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from analysis import AnalysisError
from analysis.estimation import daily_counts, days_covered, incidence_per_100k
from des.formatting import as_typed, counted, flag_or, some_of
from scenarios.io.tables.adding import Counts
from scenarios.io.tables.advice import MAIN_FLAGS, Flags, Question, naming, with_advice
from scenarios.io.tables.cells import ISO_WEEK, is_date
from scenarios.io.tables.header import Column, simplified, words_of
from scenarios.io.tables.labels import PLACES, Kind
from scenarios.io.tables.reader import DATES, ROWS, ask_for, open_table, require_columns
from scenarios.io.tables.repeats import Tally, one_row_each
from scenarios.io.tables.sources import Source, TableSource, loaded
from scenarios.io.tables.table import Table, naming_all_bad_cells
from scenarios.io.tables.totals import without_totals
from scenarios.io.tables.wide import ask_for_count, date_columns, rows_counted, with_dates_down
from scenarios.messages import InputError, note
from scenarios.options import Reading

_DATE = Column(
    "date",
    (
        "reportdate specimendate submissiondate testdate dateofinterest datum fecha daterep",
        "weekend weekending weekendingdate weekenddate enddate",
        "weekstart weekstarting weekstartdate weekof weekbeginning weekcommencing startdate",
        "datereported reporteddate onset onsetdate",
        "day",
    ),
    required=True,
    hints="date week month day",
)
# The three ways in which each count may be given, in the order in which they are preferred.
_FORMS = {
    "cases": (
        Column("new_cases", ("dailycases newcase casesnew newconfirmed dailynewcases", "weeklycases casesweekly")),
        Column("cumulative_cases", ("totalcases casescumulative cumcases totcases casestotal",)),
        Column("cases", ("confirmed confirmedcases casecount",), hints="case confirmed positive onset"),
    ),
    "tests": (
        Column("new_tests", ("dailytests",)),
        Column("cumulative_tests", ("totaltests",)),
        Column("tests", hints="test"),
    ),
    "positives": (
        Column("new_positives", ("dailypositives newcases",)),
        Column("cumulative_positives", ("totalpositives totalcases",)),
        Column("positives", ("positive cases",), hints="pos case"),
    ),
}
_OF_A_CAMPUS = ("tests", "positives")
_POPULATION = Column("population", ("pop",), hints="pop")
_NAMES_THE_FIRST_DAY = re.compile("start|begin|commenc|weekof|from|^week$|^month$")
_FOR_ONE_DAY = re.compile("daily|perday|average|avg|mean|smooth")
_FOR_SEVERAL_DAYS = re.compile(r"(?<!\d)([2-9]|\d\d)day|week|rolling")
_PER_100K = re.compile("per100(k|000)")
_MONTH = re.compile(r"\d{4}-\d\d|[A-Za-z]{3,9}\.?[ -]\d{4}")


def read_county(
    source: TableSource, population: float | None = None, reading: Reading | None = None, flags: Flags = MAIN_FLAGS
) -> tuple["pd.Series[float]", float]:
    """Read the cases on every day, with NaN where none were reported, and the population."""
    table = loaded(source)

    def describe(found: tuple["pd.Series[float]", Table]) -> str:
        return f"{counted(round(found[0].sum()), 'case')} in {counted(len(found[0]), 'day')}"

    counts, by_date = with_advice(partial(_county, table, flags), reading, flags, describe)
    title = by_date.title(_form(by_date, "cases") or "cases")
    if _PER_100K.search(simplified(title)):
        note(f"{by_date.source}: {title} is for 100,000 people already, so no population is used.")
        return counts, 100_000
    if population is not None:
        return counts, population

    def read_population(again: Reading) -> float:
        return _population(by_date if again == (reading or Reading()) else _county(table, flags, again)[1], flags)

    return counts, with_advice(read_population, reading, flags, "{:,.0f} people".format)


def _county(source: Source, flags: Flags, reading: Reading) -> tuple["pd.Series[float]", Table]:
    table, is_log = _dated(source, ("cases",), reading, flags)
    counts, title = _counts(table, "cases", is_log), table.title(_form(table, "cases") or "cases")
    if {"rate", "percent", "%"} & set(words_of(title)) and not _PER_100K.search(simplified(title)):
        raise InputError(f"{table.source}: {title} is a rate, not a count. If it is per 100k, put that in its name.")
    return counts, table


def _population(table: Table, flags: Flags) -> float:
    given = table.counts("population", least=1) if "population" in table else np.array([np.nan])
    if np.isnan(given).all() or np.nanmax(given) > 1.2 * np.nanmin(given):
        argument = f"{flags.prefix}population".replace("-", "_")
        problem = (
            f"{table.source} does not give one population. Add {flag_or(f'{as_typed(argument)} N', f'{argument}=N')}"
        )
        offers = naming("population", (title for title in table.unused.values() if "pop" in simplified(title)))
        raise InputError(Question(problem, offers, "or"))
    population = float(np.nanmedian(table.rounded("population", given)))
    if table.reading.add_up:
        note(f"{table.source}: the cases are taken to be among {population:,.0f} people.")
    return population


def read_campus(source: TableSource, reading: Reading | None = None) -> pd.DataFrame:
    """Read tests and positives on every day. A day that lacks either counts as one with no tests."""

    def describe(series: pd.DataFrame) -> str:
        tests, positives = series.sum()
        return f"{tests:,.0f} tests, {positives:,.0f} positive, in {counted(len(series), 'day')}"

    return with_advice(partial(_campus, loaded(source)), reading, MAIN_FLAGS, describe)


def _campus(source: Source, reading: Reading) -> pd.DataFrame:
    table, _ = _dated(source, _OF_A_CAMPUS, reading, MAIN_FLAGS)
    with naming_all_bad_cells(*(partial(table.counts, _form(table, it) or it, least=-np.inf) for it in _OF_A_CAMPUS)):
        series = pd.DataFrame({name: _counts(table, name, is_log=False) for name in _OF_A_CAMPUS}).sort_index()
    series = series.mask(series.isna().any(axis=1), 0.0, axis=0)
    if idle := list(series.index[(series["tests"] == 0) & (series["positives"] == 0)]):
        days = counted(len(idle), "day")
        note(f"{table.source}: {days} had no tests, and carry no weight in the fit: {some_of(idle, 4)}.")
    return series


def between(series: pd.DataFrame, since: date | None, until: date | None) -> pd.DataFrame:
    """Cut a series to these dates, and refuse any that it does not reach."""
    first, last = series.index[0], series.index[-1]
    since, until = since or first, until or last
    if not first <= since <= until <= last:
        raise InputError(f"The series runs from {first} to {last}, so it cannot give {since} to {until}.")
    return series[(series.index >= since) & (series.index <= until)]


def _dated(source: Source, nouns: tuple[str, ...], reading: Reading, flags: Flags) -> tuple[Table, bool]:
    """Read a row for each date and a column for each noun, and whether it was a log, with no row for a quiet day."""
    made = {name: title for name, title in reading.columns.items() if title in (ROWS, DATES) and "cases" in name}
    # Where the user names one form of a count, the others are not looked for.
    columns = [_DATE]
    for noun in nouns:
        columns += [column for column in _FORMS[noun] if column.name in reading.columns] or _FORMS[noun]
    columns = [replace(it, may_be_made=it.name in made) for it in columns] + [_POPULATION] * (nouns == ("cases",))
    table = open_table(source, columns, reading, flags)
    if "date" not in table and nouns == ("cases",) and (dated := date_columns(table)):
        table = with_dates_down(table, dated, next(iter(made), "cases"), add_up=reading.add_up and not flags.prefix)
    table = without_totals(require_columns(_with_only_dates(table), columns), "date")
    if nouns == ("cases",) and (ROWS in made.values() or reading.add_up) and not _form(table, "cases"):
        table = replace(table, reading=replace(reading, add_up=True))
        table = rows_counted(table, replace(_FORMS["cases"][-1], name="new_cases"))
    used = [_form(table, noun) or _ask_for(table, noun) for noun in nouns]
    table = table.ignoring(*(table.located.keys() - {*used, "date", "population"}))
    table.mention_guessed_columns(*(name for name in table.located if table.title(name) != DATES))
    # An --add-up that was meant for a command's main table must not sum a whole state's counties.
    barred = (Kind.PERIOD, *PLACES) if flags.prefix else (Kind.PERIOD,)
    table = _with_whole_dates(table)
    with naming_all_bad_cells(*(partial(table.counts, name, least=-np.inf) for name in used)):
        dates, tally = table.dates("date"), Tally(tuple(used), barred, least=-np.inf)
        by_date = one_row_each(table, dates, dates, "Keep one row a day.", tally)
    if len(by_date.rows) == len(table.rows) or not by_date.reading.add_up:
        return by_date, False
    return by_date, 0 < by_date.counts(used[0], least=-np.inf).min() <= 2


def _with_only_dates(table: Table) -> Table:
    """Take the one column that holds dates as the date, under any header."""
    if "date" in table:
        return table
    top = [cells for _, cells in table.rows[:5]]
    dated = [at for at in table.unused if all(is_date(row[at]) or _MONTH.fullmatch(str(row[at])) for row in top)]
    return table.locating(date=dated[0]) if len(dated) == 1 else table


def _with_whole_dates(table: Table) -> Table:
    """Put its first day in place of a month, or of a week written as `2021-03`."""
    texts = table.texts("date")
    if not all(map(_MONTH.fullmatch, set(texts))):
        return table
    if "week" in simplified(table.title("date")):
        return table.with_cells("date", [text.replace("-", "-W") for text in texts])
    return table.with_cells("date", [f"{text}-01" if text[0].isdigit() else f"1 {text}" for text in texts])


def _form(table: Table, noun: str) -> str | None:
    return next((column.name for column in _FORMS[noun] if column.name in table), None)


def _ask_for(table: Table, noun: str) -> str:
    raise InputError((ask_for_count if noun == "cases" else ask_for)(table, _FORMS[noun][-1]))


def _counts(table: Table, noun: str, is_log: bool) -> "pd.Series[float]":
    name = _form(table, noun) or noun
    values = table.counts(name, least=0 if name.startswith("cumulative") else -np.inf)
    reports = pd.Series(values, pd.Index(table.dates("date"))).dropna().sort_index()
    cumulative, title = _is_cumulative(table, name, noun, reports.to_numpy()), table.title(name)
    try:
        if not cumulative and len(reports) > 1:
            reports = _by_day(table, name, reports, is_log)
        counts, gaps, corrections = daily_counts(list(reports.index), reports.to_numpy(), cumulative=cumulative)
    except AnalysisError as problem:
        raise InputError(f"{table.source}: {problem}") from None
    if gaps:
        remedy = "the rise is spread over them" if cumulative else "they are not taken as zero"
        note(f"{table.source}: {title} is missing on {counted(len(gaps), 'day')} ({some_of(gaps, 4)}); {remedy}.")
    is_dump = (counts >= 30) & (counts.shift().rolling(5).sum() == 0)
    if noun == "cases" and is_dump.any():
        note(
            f"{table.source}: many cases on {some_of(list(counts.index[is_dump]), 3)} follow five days or more with "
            "none. If those days had no report, take out their rows, or the incidence will dip before such a date."
        )
    if corrections:
        days = some_of(corrections, 4)
        note(f"{table.source}: {title} is corrected downward on {days}; that is taken off the days before.")
    return counts


def _is_cumulative(table: Table, name: str, noun: str, values: Counts) -> bool:
    """Tell a running total from new counts. A bare `cases` is the one in some well-known files, the other in others."""
    title, steps = table.title(name), np.diff(values)
    as_total, as_new = (naming(f"{form}_{noun}", [title]) for form in ("cumulative", "new"))
    falls = (steps < 0).sum() / max(len(steps), 1)
    if name.startswith("cumulative") and falls > 0.25:
        problem = f"{table.source}: {title} falls too often to be a running total."
        raise InputError(Question(problem, as_new, "If it is daily, add"))
    if name.startswith("new") and name not in table.reading.columns and not falls and (steps > 0).sum() >= 20:
        note(Question(f"{table.source}: {title} never falls.", as_total, "If it is a running total, add"))
    if name != noun:
        return name.startswith("cumulative")
    if falls > 0.1:
        note(f"{table.source}: {title} often falls, so it is taken as new {noun}, and not as a running total.")
        return False
    # Files with a column for each date are nearly always running totals.
    if title == DATES and (steps > 0).sum() >= max(10, len(steps) / 2):
        said = f"{table.source}: the counts keep rising, so they are taken as a running total."
        note(Question(said, as_new, "If not, add"))
        return True
    offers = as_total + as_new if (steps > 0).any() else as_new + as_total
    raise InputError(Question(f"{table.source}: {title} could be daily or a running total.", offers))


def _by_day(table: Table, name: str, reports: "pd.Series[float]", is_log: bool) -> "pd.Series[float]":
    """Spread each count over the days that it is for, which its date and its neighbours show."""
    title, dates, values = table.title(name), list(reports.index), reports.to_numpy()
    ordinals = np.array([day.toordinal() for day in dates])
    gaps = np.diff(ordinals)
    if is_log:
        step = 7 if np.gcd.reduce(gaps) == 7 else 1
        every = range(ordinals[0], min(ordinals[-1], ordinals[0] + 30_000) + 1, step)
        note(f"{table.source} lists only cases, so a {'week' if step == 7 else 'day'} with no row had none.")
        filled = reports.reindex(sorted({*map(date.fromordinal, every), *dates}), fill_value=0)
        return _by_day(table, name, filled, is_log=False)
    says_first = _NAMES_THE_FIRST_DAY.search(simplified(table.title("date"))) or ISO_WEEK.match(table.texts("date")[0])
    are_firsts = all(day.day == 1 for day in dates)
    is_first_day = bool(says_first) or (gaps.min() >= 28 and are_firsts)
    days = days_covered(-ordinals[::-1], values[::-1])[::-1] if is_first_day else days_covered(ordinals, values)
    if are_firsts and gaps.max() <= 31:
        days = np.array([monthrange(day.year, day.month)[1] for day in dates])
    # A campus that tests on some weekdays did no tests on the others.
    if "cases" not in name and np.median(gaps) < 7:
        return reports
    is_rate = bool(_FOR_ONE_DAY.search(simplified(title)))
    stated = _FOR_SEVERAL_DAYS.search(simplified(title))
    # Mostly zeros are a weekly count in a daily table.
    if stated and not is_rate and (window := int(stated[1] or 7)) > np.median(gaps) + 1 and (values == 0).mean() < 0.7:
        note(f"{table.source}: by its name {title} is a rolling sum of {window} days, and is divided by that.")
        return reports / window
    if days.max() == 1:
        return reports
    if is_rate and (np.median(gaps) > 3 or "daily" not in simplified(title)):
        note(f"{table.source}: the dates are days apart, but by its name {title} is for one day. If not, rename it.")
        return reports
    spans = days[days > 1]
    which = "each count is" if len(spans) == len(days) else f"{len(spans):,} of the {len(days):,} counts are each"
    span = f"{int(np.median(spans))} days{' or so' * (len(set(spans)) > 1)} {'from' if is_first_day else 'up to'}"
    note(f"{table.source}: {which} taken to be for the {span} its date, and spread evenly over them.")
    offsets = np.concatenate([np.arange(length) * (1 if is_first_day else -1) for length in days])
    spread = [date.fromordinal(max(day, 1)) for day in (np.repeat(ordinals, days) + offsets).tolist()]
    return pd.Series(np.repeat(values / days, days), pd.Index(spread)).sort_index()


def county_imports(
    county: TableSource, people: float, start: date | None, county_population: float | None, reading: Reading | None
) -> list[float]:
    """Give infections a day from outside, if the organisation's people have the county's weekly average rate."""
    counts, population = read_county(county, county_population, reading, Flags("county-"))
    series = between(incidence_per_100k(counts, population).to_frame(), start, None)
    return [incidence * people / 100_000 for incidence in series.iloc[:, 0]]
