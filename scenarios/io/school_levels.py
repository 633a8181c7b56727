"""Telling primary schools from secondary ones, by a table's `level` column or by the grades that each school has."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from des.formatting import some_of
from scenarios.io.tables.adding import Counts, divisions_of, grouped
from scenarios.io.tables.cells import is_missing
from scenarios.io.tables.header import simplified, without_remarks, words_of
from scenarios.io.tables.labels import Kind, grade_columns, grade_of, without_decimals
from scenarios.io.tables.table import Table
from scenarios.messages import note

FIRST_SECONDARY_GRADE = 6
_KINDS = {
    0.0: re.compile(r"(primary|elementary|elem|infant|preschool|prekindergarten|es)(school)?"),
    1.0: re.compile(r"(secondary|middle|(junior|senior)?high|ms|hs)(school)?"),
}
_LEVEL = re.compile(r"(school)?level")
_GRADES = re.compile(r"grades?(offered|served|taught|span|range|levels?)?(all)?|grdspan")
_ENDS = (re.compile(r"(low(est)?|first|min)grade.*|gslo"), re.compile(r"(high(est)?|last|max)grade.*|gshi"))
# PK3, K4 and 5K are classes for children of that age.
_BEFORE_FIRST_GRADE = re.compile(r"\b(p?k[2-5]|[2-5]k|pre\W?k|pe)\b")
_FILLER = {"grade", "grades", "st", "nd", "rd", "th", "to", "through", "thru", "and"}


def with_levels(table: Table) -> Table:
    """Give each row its school's `level`, if the table says anything of it.

    A school is secondary if most of its students, or failing that most of its grades, are in grade 6 or above.
    """
    chosen, table = table.located.get("level"), table.ignoring("level")
    names = list(zip(table.texts_or_blank("id"), table.texts("school"), strict=True))
    places = [it.labels for it in divisions_of(table, grouped(names)) if it.kind == Kind.PLACE]
    schools = grouped(list(zip(names, *places, strict=True)))
    students = table.rough_counts(table.located["students"])
    levels, sources = [""] * len(table.rows), []
    for source, older in _shares_in_secondary(table, chosen, has_parts=len(schools) < len(names)):
        for rows in schools if not np.isnan(older).all() else ():
            known = [row for row in rows if not np.isnan(older[row])]
            if known and not levels[rows[0]]:
                share = np.average(older[known], weights=students[known] + 1e-9)
                for row in rows:
                    levels[row] = "secondary" if share > 0.5 + 1e-9 else "primary"
                sources.append(source)
    if not sources:
        if chosen is not None:
            raise table.error(0, f"{table.header.titles[chosen]} must be primary, secondary, or grades such as 6-8")
        return table
    unknown = [table.rows[rows[0]][0] for rows in schools if not levels[rows[0]] and students[rows].any()]
    lacking = f" It is not plain in row {some_of(unknown)}, and is taken to be the scenario's." if unknown else ""
    if lacking or set(sources) != {"'level'"}:
        note(f"{table.source}: read level (primary or secondary) from {' and '.join(dict.fromkeys(sources))}.{lacking}")
    return table.with_cells("level", levels)


def _shares_in_secondary(table: Table, chosen: int | None, *, has_parts: bool) -> Iterator[tuple[str, Counts]]:
    """Give each way to tell, the surest first: its name, and for each row a share or NaN."""

    def titled(pattern: re.Pattern[str]) -> list[int]:
        return [at for at in table.unused if any(map(pattern.fullmatch, table.header.names[at]))]

    def shares(labels: list[str]) -> Counts:
        share_of = {label: _share_in_secondary(label) for label in set(labels)}
        return np.array([share_of[label] for label in labels])

    def labels_in(position: int) -> list[str]:
        return list(map(without_decimals, table.texts(position)))

    titles = table.header.titles
    if chosen is not None:
        yield repr(titles[chosen]), shares(labels_in(chosen))
        return
    # A bare number may be a rating or a code, unless a school has a row for each.
    spelt = {at: labels_in(at) for at in titled(_LEVEL) + titled(_GRADES)}
    telling = [at for at, labels in spelt.items() if any(map(_is_more_than_a_number, set(labels)))]
    for at in (at for at in titled(_LEVEL) if at in telling):
        yield repr(titles[at]), shares(spelt[at])
    if by_grade := _grade_counts(table.added_up or {at: _lower_title(table, at) for at in table.unused}):
        counts = np.array([table.rough_counts(at) for at in by_grade])
        everyone = counts.sum(axis=0)
        yield "the counts by grade", np.array(list(by_grade.values())) @ counts / np.where(everyone, everyone, np.nan)
    for at in (at for at in titled(_GRADES) if has_parts or at in telling):
        yield repr(titles[at]), shares(spelt[at])
    for low, high in zip(*map(titled, _ENDS), strict=False):
        ends = zip(labels_in(low), labels_in(high), strict=True)
        yield f"{titles[low]!r} to {titles[high]!r}", shares([" - ".join(both) * all(both) for both in ends])


def _lower_title(table: Table, position: int) -> str:
    """Of a header in two rows, give the lower, unless the two make a grade or an age together."""
    title, names = table.header.titles[position], table.header.names[position]
    tails = (title[space.end() :] for space in re.finditer(" ", title))
    return title if grade_of(title) else next((tail for tail in tails if simplified(tail) in names), title)


def _is_more_than_a_number(label: str) -> bool:
    return not (label.isdigit() or np.isnan(_share_in_secondary(label)))


def _share_in_secondary(label: str) -> float:
    """Read `High`, `K-8` or `PK,K,1,2`. Any word that is no grade, as in a spreadsheet's `8-Jan`, makes it NaN."""
    for share, pattern in _KINDS.items():
        if pattern.fullmatch(simplified(label)):
            return share
    words = [word for word in words_of(_BEFORE_FIRST_GRADE.sub("k", label.casefold())) if word not in _FILLER]
    grades = [span.first for word in words if (span := grade_of(word))]
    if is_missing(label) or not grades or len(grades) < len(words) or re.fullmatch(r"\d+/\d+(/\d+)?", label):
        return np.nan
    return float(np.mean(np.arange(max(min(grades), 0), max(*grades, 0) + 1) >= FIRST_SECONDARY_GRADE))


def _grade_counts(titles: Mapping[int, str]) -> dict[int, float]:
    """Find the columns that count a grade, and not an age, each with its share in secondary."""
    found = {at: without_remarks(titles[at]) for at in grade_columns(titles)}
    spans = {at: span for at, title in found.items() if (span := grade_of(title))}
    words = {word for at in spans for word in words_of(found[at])}
    may_be_ages = all(map(str.isdigit, words)) and 2 <= min((span.first for span in spans.values()), default=2) <= 5
    if may_be_ages or words & {"age", "ages", "aged"}:
        return {}
    # England's Year 7 is grade 6.
    first = FIRST_SECONDARY_GRADE + bool(words & {"year", "years", "yr", "y"})
    return {at: float(np.mean(np.arange(span.first, span.last + 0.5) >= first)) for at, span in spans.items()}
