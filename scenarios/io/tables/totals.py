"""Rows that are the sum of others, found by their words and by their sums."""

import re
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scenarios.io.tables.adding import Counts
from scenarios.io.tables.advice import Question, keeping
from scenarios.io.tables.cells import Cell, first_text
from scenarios.io.tables.table import Table
from scenarios.messages import note

_TOTAL = re.compile(
    r"(\S+ ){0,4}(sub-?)?totals?( \(.*\))?|totals? (for|of|all|g[ée]n[ée]ral|enrol+ment|students|schools|district)\b.*"
    r"|all( schools| districts| campuses)?|sum|summe|gesamt|insgesamt|ensemble|totale|totaal"
    r"|average|mean|\[?(state|city|district)[ -]?wide\]?"
)
_SAYS_TOTAL = re.compile(r"^(?!.*\b(academy|institute|college)\b).*\b((sub)?totals?|(zwischen)?summe|gesamt)\b")
_MAY_BE_TOTAL = re.compile(
    rf"{_SAYS_TOTAL.pattern}|^$|\b(total|sum|overall|combined|district|region|network|cluster|schools|campuses|[iu]sd)\b"
    r"|^all (elem|prim|mid|sec|high|grade)|^(elementary|primary|middle|secondary|high)$"
)
_ENOUGH_FOR_A_GRAND_TOTAL = 6
_LONGEST_BLOCK = 1000
Marks = NDArray[np.bool_]


def is_total(label: str) -> bool:
    """Tell whether a label's words leave no doubt that its row is a total."""
    return bool(_TOTAL.fullmatch(label.casefold().strip(" :*")))


def without_totals(table: Table, label: str, spared: Marks | bool = False) -> Table:
    """Leave out rows that are totals by their words, which may be in the first filled cell and not under the name."""
    names = table.texts(label)
    labels = [name or first_text(cells) for name, (_, cells) in zip(names, table.rows, strict=True)]
    totals = set(filter(is_total, set(labels)))
    says_total = np.array([text in totals for text in labels], dtype=bool)
    return table.without(list(says_total & np.logical_not(spared)), "a total", label)


def without_subtotals(table: Table, label: str, counts: Counts, has_own_id: Marks) -> Table:
    """Leave out totals that only their sums give away. One sum can be chance, so each rule asks for more than that."""
    names = [name.casefold() for name in table.texts(label)]
    found = _named_and_summing(names, counts)
    if is_irregular := _is_irregular(counts):
        found |= _closing_every_block(counts)
        for position in table.unused:
            found |= _one_in_most_groups(table.cells(position), counts)
    rest = np.where(found, 0, np.nan_to_num(counts))
    is_half = (2 * rest == rest.sum()) & ((rest > 0).sum() > 3)
    if is_irregular and (rest > 0).sum() > _ENOUGH_FOR_A_GRAND_TOTAL:
        found |= is_half
    for row, name in enumerate(table.texts(label)):
        if has_own_id[row] and is_total(name) and (found[row] or counts[row] == np.nanmax(counts)):
            found[row] = True
        elif has_own_id[row] and found[row]:
            found[row] = False
            note(f"{table.source}: {name} is the sum of other rows, but has its own ID, and so is kept as a school.")
        elif not found[row] and rest[row] and (is_half[row] or _SAYS_TOTAL.search(names[row])):
            doubt = "is as large as all the others together" if is_half[row] else "is not the sum of other rows"
            offers = keeping(f"{table.title(label)}!", [name])
            note(Question(f"{table.source}: {name} {doubt}, and is kept.", offers, "If it is a total, add"))
    return table.without(list(found), "the sum of other rows", label)


def _named_and_summing(names: list[str], counts: Counts) -> Marks:
    """Mark names such as `Total Elementary` with the sum of the rows beside them, or of all; or that share all."""
    suspect = np.array([bool(_MAY_BE_TOTAL.search(name)) for name in names]) & (counts > 0)
    says_total = np.array([bool(_SAYS_TOTAL.search(name)) for name in names]) & suspect
    found, alone = np.zeros((2, len(names)), dtype=bool)
    for row in np.flatnonzero(suspect):
        above, below = np.arange(row)[:-_LONGEST_BLOCK:-1], np.arange(row + 1, len(names))[:_LONGEST_BLOCK]
        # Another row that says Total may be one, or may be a school.
        for side, is_wary in product((above, below), (True, False)):
            beside = counts[side[~(found[side] | (says_total[side] & is_wary))]]
            gaps, withheld = counts[row] - np.nancumsum(beside), np.cumsum(np.isnan(beside))
            # Fractions are rounded, and a count that is withheld is a small one.
            fits = (gaps > -0.51) & (gaps < 0.51 + 15 * withheld * says_total[row])
            found[row] |= (fits & (np.cumsum(beside > 0) > 1)).any()
            alone[row] |= is_wary and fits[:1].any()
    for sort in (says_total, suspect & ~says_total):
        # A block of one school proves little. And where many names are such, as districts' are, a few fit by chance.
        if (found & sort).any() or (sort is says_total and (alone & sort).sum() > 1):
            found |= alone & sort
        if sort is not says_total and (found & sort).sum() < sort.sum() / 4:
            found &= ~sort
    plain = np.nansum(counts[~(found | says_total)])
    for group in (says_total, says_total & ~found):
        if abs(counts[group].sum() - plain) < 0.51:
            found |= group
    return found | (says_total & (abs(counts - plain) < 0.51))


def _is_irregular(counts: Counts) -> bool:
    """Tell whether sums can be evidence. Among round numbers, such as 200, 400 and 600, a sum shows nothing."""
    whole = np.round(counts[counts > 0]).astype(int)
    return bool(len(whole) and np.median(whole) >= 12 * max(np.gcd.reduce(whole), 1))


def _closing_every_block(counts: Counts) -> Marks:
    """Mark the sums, whatever their names, if the whole table is blocks that each end in theirs, or each begin so."""
    rows = np.flatnonzero(counts > 0).tolist()
    for order in (rows, rows[::-1]):
        # The first or the last row may be the sum of all.
        for inner in (order, order[:-1], order[1:]):
            sizes = _blocks(counts[inner].tolist())
            closers, outer = [inner[end - 1] for end in np.cumsum(sizes, dtype=int)], list(set(order) - set(inner))
            sums = {counts[row] for row, size in zip(closers, sizes, strict=True) if size > 2}
            if len(sums) > 1 and all(counts[outer] == counts[closers].sum()):
                return np.isin(np.arange(len(counts)), closers + outer)
    return np.zeros(len(counts), dtype=bool)


def _blocks(counts: list[float]) -> list[int]:
    """Give the lengths of runs that each end in their own sum and together are the whole list, if there are any."""
    start_at, start_of, running = {0.0: 0}, {}, 0.0
    for end, count in enumerate(counts, 1):
        if running - count in start_at:
            start_of[end] = start_at[running - count]
            start_at[running + count] = end
        running += count
    sizes, end = [], len(counts)
    while end in start_of:
        sizes.append(end - start_of[end])
        end = start_of[end]
    return sizes[::-1]


def _one_in_most_groups(labels: list[Cell], counts: Counts) -> Marks:
    """Mark each group's own total, as a state's file may have a row for each district among those for its schools."""
    groups, filled = pd.factorize(np.array(labels, dtype=object))[0], counts > 0
    sizes = np.bincount(groups, filled)
    is_half = filled & (2 * counts == np.bincount(groups, np.nan_to_num(counts))[groups])
    found: Marks = is_half & (sizes[groups] > 2)
    if found.sum() < max(2, 0.6 * (sizes > 2).sum()):
        return np.zeros(len(counts), dtype=bool)
    # Where a district has one school, its row is the first or the last as in the others.
    is_first = filled & ~pd.Series(np.where(filled, groups, -1)).duplicated().to_numpy()
    found |= is_half & (sizes[groups] == 2) & (is_first == (is_first[found].mean() > 0.5))
    return found
