"""Rows that are totals, and tables that are several tables stacked."""

import re
from collections.abc import Hashable, Sequence

from scenarios.machinery.files.tables.cells import as_text
from scenarios.machinery.files.tables.header import simplified
from scenarios.machinery.files.tables.reader import Table
from scenarios.machinery.messages import InputError, as_argument, some_of

_TOTAL = re.compile(
    r"(\S+ ){0,4}(sub-?)?totals?( \(.*\))?|totals? (for|of|all|g[ée]n[ée]ral|enrol+ment|students|schools|district)\b.*"
    r"|all( schools| districts| campuses)?|sum|summe|gesamt|insgesamt|ensemble|totale|totaal"
    r"|average|mean|(state|city|district)wide"
)
_PERIODS = ("year", "annee", "rentree", "term", "semester", "period", "jahr", "date", "week")


def is_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(label.casefold().strip(" :*")))


def without_totals(table: Table, label: str) -> Table:
    """The word may stand in the first filled cell, and not under the name."""
    names = table.texts(label)
    labels = [
        name or next(filter(None, map(as_text, cells)), "") for name, (_, cells) in zip(names, table.rows, strict=True)
    ]
    return table.without(list(map(is_total, labels)), "a total", label)


def require_unique(
    table: Table, keys: Sequence[Hashable], labels: Sequence[object], advice: str, flag: str = "--where"
) -> None:
    """If a column such as the year tells the repeats apart, the error offers the `--where` that picks one."""
    first_seen: dict[Hashable, int] = {}
    for index, key in enumerate(keys):
        if first_seen.setdefault(key, index) != index:
            rows = f"rows {table.rows[first_seen[key]][0]} and {table.rows[index][0]}"
            offer = _offer(table, keys, flag)
            raise InputError(f"{table.source}: {labels[index]} appears more than once, in {rows}. {offer or advice}")


def _offer(table: Table, keys: Sequence[Hashable], flag: str) -> str | None:
    found = []
    for position, title in enumerate(table.header.titles):
        if not title or position in table.located.values():
            continue
        cells = [cells[position] for _, cells in table.rows]
        is_period = any(word in simplified(title) for word in _PERIODS)
        distinct = set(cells)
        if (is_period or len(distinct) <= min(30, len(cells) / 2)) and len(set(zip(keys, cells, strict=True))) == len(
            keys
        ):
            found.append(
                (not is_period, len(distinct), title, sorted({as_text(cell) for cell in distinct}, reverse=True))
            )
    if not found:
        return None
    _, _, title, values = min(found)
    return (
        f"The column {title} tells them apart. Add one of: "
        f"{some_of([f'{flag} ' + as_argument(f'{title}={value}') for value in values])}"
    )
