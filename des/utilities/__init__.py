"""Small tools that know nothing of schools."""

from des.utilities.memo import Memo
from des.utilities.rounding import DAY, SECONDS_PER_DAY, nearest_whole, snap, to_seconds
from des.utilities.spelling import suggestion
from des.utilities.whole_files import write_together

__all__ = [
    "DAY",
    "SECONDS_PER_DAY",
    "Memo",
    "nearest_whole",
    "snap",
    "suggestion",
    "to_seconds",
    "write_together",
]
