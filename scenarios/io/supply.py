"""Reading a table of the tests that arrive in each week, and of any wave that is forecast."""

from collections.abc import Mapping
from datetime import date
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from des.formatting import counted
from des.settings import Calendar
from optimization.curves import Floats
from scenarios.io.tables.advice import Flags, with_advice
from scenarios.io.tables.header import Column
from scenarios.io.tables.reader import read_table
from scenarios.io.tables.repeats import Tally, one_row_each
from scenarios.io.tables.sources import Source, TableSource, loaded
from scenarios.io.tables.table import naming_all_bad_cells
from scenarios.io.tables.totals import without_totals
from scenarios.io.weeks import WEEK, read_weeks, require_in_term, term_of, with_dates_settled
from scenarios.messages import InputError
from scenarios.options import Reading

SupplySource: TypeAlias = TableSource | Mapping[int, int]
_FLAGS = Flags("supply-")
_COLUMNS = (
    WEEK,
    Column("tests", ("supply delivery deliveries delivered testsdelivered",), required=True, hints="test"),
    Column("relative_incidence"),
)


class Supply(NamedTuple):
    """The deliveries and the forecast wave, by week of term."""

    deliveries: Floats
    wave: Floats  # What the plan's incidence is multiplied by. The first week's is 1.


def read_supply(
    source: SupplySource, calendar: Calendar, first_monday: date | None, reading: Reading | None = None
) -> Supply:
    """Read each week's deliveries, and any relative incidence, from a table or from a mapping of weeks to tests."""
    if isinstance(source, Mapping):
        source = pd.DataFrame({"week": list(source), "tests": list(source.values())})

    def describe(supply: Supply) -> str:
        weeks = counted(int((supply.deliveries > 0).sum()), "week")
        return f"{counted(round(supply.deliveries.sum()), 'test')} in {weeks}"

    return with_advice(partial(_read, loaded(source), calendar, first_monday), reading, _FLAGS, describe)


def _read(source: Source, calendar: Calendar, first_monday: date | None, reading: Reading) -> Supply:
    table = without_totals(read_table(source, _COLUMNS, reading, _FLAGS), "week")
    if "stock_after" in table.unused.values() and "tests" not in table.reading.columns:
        raise InputError(
            f"{table.source} looks like an update's supply_by_week.csv, whose tests are those to use. The supply must "
            "be the tests that arrive in each week."
        )
    table.mention_guessed_columns()
    with naming_all_bad_cells(partial(table.counts, "tests")):
        weeks = read_weeks(table := with_dates_settled(table, term_of(calendar)), first_monday)
    require_in_term(table, weeks, calendar)
    keys = list(zip(weeks.numbers, weeks.dates, strict=True))
    labels = [when or f"Week {week + 1}" for week, when in keys]
    table = one_row_each(table, keys, labels, "Keep one row for it.", Tally(("tests",)))
    weeks = read_weeks(table, weeks.first_monday)
    count = -(-calendar.term_days // 7)
    tests = np.nan_to_num(table.numbers("tests", most=1e9, whole=True, optional=True))
    wave = pd.Series(1.0, range(count))
    if "relative_incidence" in table:
        given = pd.Series(table.numbers("relative_incidence", least=1e-3, most=1e5, optional=True), weeks.numbers)
        wave = given.groupby(level=0).mean().reindex(wave.index).ffill().fillna(1)
    return Supply(np.bincount(weeks.numbers, tests, count).astype(float), (wave / wave[0]).to_numpy())
