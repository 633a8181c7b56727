"""What one cell says: text, a number or a date, in the usual spellings."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta

from dateutil.parser import parse

from des.formatting import printable, some_of
from scenarios.messages import InputError

Cell = str | float | date
_MISSING = {
    *("", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "<null>", "(null)", "none", "nil", "missing"),
    *("-", "--", "\u2013", "\u2014", ".", "..", "...", "?", "*", "**", "\\n", "nd", "n.d.", "unknown", "no data"),
    *("suppressed", "not available", "not applicable", "not reported", "redacted", "masked", "†", "‡", "***"),
}
# These mean nothing as a number, but could be the name of a class or a person.
_WITHHELD = re.compile(
    r"[\[(]?([cdmnsuxz]|n[cepr]|n/[cdr]|ds|ps|sp|supp|low|conf|secret|withheld|data suppressed|[-*^~#:/†‡§.]+)[\])]?"
)
_BELOW = re.compile(r"(?:n ?)?(?:(<=|≤)|<|(?:less|fewer) than|under) ?(\d{1,3})\*?")
_BETWEEN = re.compile(r"([01]) ?(?:-|\u2013|to) ?(\d{1,2})")
FORMULA_STARTS = ("=", "+", "-", "@")
NO_VALUE = "#NO VALUE "  # Stands before a formula that was saved without its value.
_NUMBER = re.compile(r"([+-]?)([\d.,]*\d[.,]?)(e[+-]?\d{1,3})?(%?)")
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{2,3}})*\{mark}\d{{3}}") for mark in ".,"}
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '\u2019_](?=\d{3}(?!\d))")
_MOST_ROWS_LISTED, _MOST_FAULTS_LISTED = 50, 20


class CellError(InputError):
    """Cells that cannot be used. Each of the `faults` is a row's number, and what is wrong there."""

    def __init__(self, source: str, faults: Iterable[tuple[int, str]] = ()) -> None:
        self.source, self.faults, rows_with = source, sorted(set(faults)), defaultdict(list)
        for row, fault in self.faults:
            rows_with[fault, row if len(self.faults) <= _MOST_FAULTS_LISTED else 0].append(row)
        lines = [f"row {some_of(rows, _MOST_ROWS_LISTED)}: {fault}." for (fault, _), rows in rows_with.items()]
        lines[_MOST_FAULTS_LISTED:] = ["and more."] * (len(lines) > _MOST_FAULTS_LISTED)
        several = f" has {len(self.faults):,} cells that cannot be used:" + "".join(f"\n  {line}" for line in lines)
        super().__init__(source + (f", {lines[0]}" if len(lines) == 1 else several))


def as_text(cell: Cell) -> str:
    """Give a cell's text, without the `.0` of a spreadsheet's whole number or a guard against formulas."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    if isinstance(cell, date):
        return cell.isoformat()[:10]
    text = cell.strip()
    if not (text.isascii() and text.isprintable()) or "  " in text:
        text = " ".join(unicodedata.normalize("NFC", printable(text).replace("\u200b", "")).split())
    if text.startswith("'") and (text[1:].lstrip("'").startswith(FORMULA_STARTS) or text[1:].isdigit()):
        return text[1:]
    return text[2:-1] if re.fullmatch(r'="[\w.-]*"', text) else text


def first_text(cells: Iterable[Cell]) -> str:
    """Give the text of the first cell that has any."""
    return next(filter(None, map(as_text, cells)), "")


def is_missing(cell: Cell) -> bool:
    """Tell whether a cell is empty or has a mark for a missing value, such as `NA`."""
    return isinstance(cell, str) and as_text(cell).casefold() in _MISSING


def is_withheld(cell: Cell) -> bool:
    """Tell whether a cell that should hold a number has a mark for a missing or suppressed one."""
    return is_missing(cell) or (isinstance(cell, str) and bool(_WITHHELD.fullmatch(as_text(cell).casefold())))


def hidden_count(cell: Cell) -> int | None:
    """Give the middle, rounded down, of the range that stands for a small count: 2 for `<5`, and for `1-4`."""
    text = as_text(cell).casefold() if isinstance(cell, str) else ""
    if below := _BELOW.fullmatch(text):
        return (int(below[2]) + bool(below[1])) // 2
    between = _BETWEEN.fullmatch(text)
    return (int(between[1]) + int(between[2])) // 2 if between else None


def _parts(cell: str) -> re.Match[str] | None:
    text = unicodedata.normalize("NFKC", as_text(cell)).replace("\u2212", "-").lower()
    return _NUMBER.fullmatch(_SPACED_THOUSANDS.sub("", text).replace(" %", "%"))


def is_number(cell: Cell) -> bool:
    """Tell whether a cell is written as a number, with any decimal mark."""
    return isinstance(cell, float) or (isinstance(cell, str) and _parts(cell) is not None)


def decimal_marks_shown(cells: Iterable[Cell]) -> set[str]:
    """Give the marks that must be decimal ones somewhere among these cells. `1,234` alone shows nothing."""
    marks = set()
    for cell in set(cells):
        if isinstance(cell, str) and ("." in cell or "," in cell) and (parts := _parts(cell)):
            digits = parts[2]
            last = max(".,", key=digits.rfind)
            if digits.count(last) > 1:
                marks |= {".,".replace(last, "")} if _GROUPED[last].fullmatch(digits) else set()
            elif parts[3] or not _GROUPED[last].fullmatch(digits):
                marks.add(last)
    return marks


def as_number(cell: Cell, decimal_mark: str | None, *, whole: bool = False, percent: bool = False) -> float:
    """Read a cell as a number, or raise a `ValueError` that says what would be right.

    `decimal_mark` is `None` if the file does not show it.
    """
    if isinstance(cell, float):
        return cell
    if isinstance(cell, str) and cell.isascii() and cell.isdigit():
        return float(cell)
    parts = _parts(cell) if isinstance(cell, str) else None
    if parts is None or (parts[4] and not percent):
        raise ValueError("it must be a number")
    sign, digits, exponent, per_cent = parts.groups("")
    if decimal_mark is None and (mark := next((mark for mark in ".," if mark in digits), None)):
        # A count has no decimals; and few people write a thousand as 1.000 in a file that shows no decimal comma.
        if whole and not digits.endswith(".000"):
            decimal_mark = ".,".replace(mark, "")
        elif mark == "." and not whole:
            decimal_mark = "."
        else:
            small = digits.replace(",", ".").rstrip("0").rstrip(".")
            raise ValueError(f"it could be {small} or {digits.replace(mark, '')}. Write it as one of those")
    before, _, after = digits.partition(decimal_mark or ".")
    thousands = ".,".replace(decimal_mark or ".", "")
    if (thousands in before and not _GROUPED[thousands].fullmatch(before)) or (after and not after.isdigit()):
        raise ValueError(f"it must be a number with {decimal_mark or '.'!r} as its decimal mark, like the others")
    return float(f"{sign}{before.replace(thousands, '') or 0}.{after or 0}{exponent}") / (100 if per_cent else 1)


_CLOCK = re.compile(
    r"(?:T|[ ,]+(?:at )?)\d\d?(?:(?::\d\d){1,2}(?:[.,]\d+)?(?: ?[ap]\.?m\.?)?| ?[ap]\.?m\.?)"
    r"(?: ?(?:z|utc|gmt|[a-z]{1,3}[sde]?t|\w+/\w+)\b)?(?: ?[+-]\d\d?(?::?\d\d)?)?(?: \([\w ]+\))?",
    re.IGNORECASE,
)
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_WEEKDAY = re.compile(rf"[ ,(]*\b({'|'.join(_WEEKDAYS)})(?:s|rs?|(?:s|nes|rs|ur)?day)?\b[ .,)]*", re.IGNORECASE)
_MONTH = re.compile("jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ]+(\d{1,2})[-/. ]+(\d{1,2})\.?|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})[-/.] ?(\d{4}|\d\d)")
ISO_WEEK = re.compile(r"(\d{4})-?W(\d\d)")
_SPREADSHEET_EPOCH = date(1899, 12, 30)


def as_date(cell: Cell, *, day_first: bool) -> date:
    """Read a cell as the date that is written there, whatever its time or zone, or raise a `ValueError`."""
    if isinstance(cell, date):
        return cell.date() if isinstance(cell, datetime) else cell
    weekday = _WEEKDAY.search(as_text(cell))
    text = _WEEKDAY.sub(" ", _CLOCK.sub("", as_text(cell))).strip()
    if match := _YEAR_FIRST.fullmatch(text):
        return date(*(int(part) for part in match.groups() if part))
    if match := ISO_WEEK.fullmatch(text):
        return date.fromisocalendar(int(match[1]), int(match[2]), 1)
    if match := _YEAR_LAST.fullmatch(text):
        day, month = (match[1], match[3]) if day_first or match[2] == "." else (match[3], match[1])
        found = date(int(match[4]) + 2000 * (len(match[4]) == 2), int(month), int(day))
        if not weekday or weekday[1].lower() == _WEEKDAYS[found.weekday()]:
            return found
    if re.fullmatch(r"[34]\d{4}(\.\d+)?", text):
        return _SPREADSHEET_EPOCH + timedelta(int(float(text)))
    if _MONTH.search(text):
        # Two different defaults show whether the text names a whole date.
        first, second = (parse(text, default=datetime(2000 + n, n, n), dayfirst=True, ignoretz=True) for n in (1, 3))
        if first == second:
            return date(first.year, first.month, first.day)
    raise ValueError


def is_date(cell: Cell) -> bool:
    """Tell whether a cell is a date. A spreadsheet's serial number does not count, as a postal code looks the same."""
    if not re.search(r"\d.*\D|\D.*\d|^20\d{6}$", as_text(cell)) or len(as_text(cell)) > 40:
        return False
    for day_first in (False, True):
        with suppress(ValueError, OverflowError):
            return bool(as_date(cell, day_first=day_first))
    return False
