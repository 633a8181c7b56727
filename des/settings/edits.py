"""What a user changed on the way to a scenario, so that notes can speak of that and not of a preset's own values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from des.settings.merging import dotted, nested
from des.settings.transmission import STRENGTH_KEYS, R0School

_SHAPE_CONTACTS = ("school.", "calendar.school_days", "calendar.timetable")


@dataclass(frozen=True)
class Edits:
    """No result depends on these, and scenarios are equal whatever their edits."""

    keys: frozenset[str] = field(default=frozenset(), compare=False)
    r0_stated_in: R0School | None = field(default=None, compare=False)
    """The school for which R0 was last stated, if contacts have been changed since."""
    r0_source: str = field(default="", compare=False)
    """The preset or file that describes that school, if one does."""

    def after(self, changes: Mapping[str, object], before: Callable[[], R0School | None], source: str = "") -> "Edits":
        """`before` gives the school as it was ahead of these changes, and `source` names it."""
        keys = {key for key, value in dotted(nested(changes)).items() if value is not None}
        if any(key.split(".")[:2] == ["transmission", name] for key in keys for name in STRENGTH_KEYS):
            return Edits(self.keys | keys)
        if self.r0_stated_in is None and any(key.startswith(_SHAPE_CONTACTS) for key in keys):
            return Edits(self.keys | keys, before(), source)
        return Edits(self.keys | keys, self.r0_stated_in, self.r0_source)
