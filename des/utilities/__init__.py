"""Small tools that know nothing of schools."""

from des.utilities.dates import dates_from
from des.utilities.display import Displayed, Part, Table, as_text, parts_of, printable
from des.utilities.flags import as_argument, as_literal, as_typed, flag_or, speaking_of_flags
from des.utilities.memo import Memo
from des.utilities.rounding import DAY, SECONDS_PER_DAY, nearest_whole, snap, to_seconds
from des.utilities.spelling import suggestion
from des.utilities.whole_files import clear_drafts, write_together

__all__ = [
    "DAY",
    "SECONDS_PER_DAY",
    "Displayed",
    "Memo",
    "Part",
    "Table",
    "as_argument",
    "as_literal",
    "as_text",
    "as_typed",
    "clear_drafts",
    "dates_from",
    "flag_or",
    "nearest_whole",
    "parts_of",
    "printable",
    "snap",
    "speaking_of_flags",
    "suggestion",
    "to_seconds",
    "write_together",
]
