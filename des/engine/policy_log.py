"""What a user's policies leave behind besides their effects: their columns, and warnings for their author."""

import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from des.formatting.phrases import suggestion


@dataclass
class PolicyLog:
    """The columns and warnings of a user's policies. It spans replicates, so a rare reason is not taken for a slip."""

    columns: dict[str, float] = field(default_factory=dict)  # The value of each in a run that does not record it.
    notes: dict[str, None] = field(default_factory=dict)
    waits_unused: Counter[str] = field(default_factory=Counter)  # By the note to give if any are left.
    reasons_used: set[str] = field(default_factory=set)
    reasons_released: set[str] = field(default_factory=set)

    def warn(self) -> None:
        for note in [*self.notes, *+self.waits_unused]:
            warnings.warn(note, stacklevel=1)
        for reason in sorted(self.reasons_released - self.reasons_used):
            advice = suggestion(reason, sorted(self.reasons_used))
            warnings.warn(f"release() had no effect: nobody was ever away for {reason!r}. {advice}", stacklevel=1)


def merged_logs(logs: Iterable[PolicyLog]) -> PolicyLog:
    """Join the logs of several batches."""
    merged = PolicyLog()
    for log in logs:
        merged.columns |= log.columns
        merged.notes |= log.notes
        merged.waits_unused += log.waits_unused
        merged.reasons_used |= log.reasons_used
        merged.reasons_released |= log.reasons_released
    return merged
