"""The value types that settings are made of."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from des.formatting.phrases import joined


class Section(BaseModel):
    """A table of settings: frozen, and strict about unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Copy it without its cached properties, which were worked out from the old values."""
        copy = super().model_copy(update=update, deep=deep)
        for name in vars(self).keys() - type(self).model_fields.keys():
            del vars(copy)[name]
        return copy


def _refuse_booleans(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def _clock_time(value: Any) -> str:
    match = re.fullmatch(r"(\d{1,2}):([0-5]\d)(?::00|(:[0-5]\d))?", str(value).strip())
    if not match or (int(match[1]), int(match[2]), match[3] or "") > (24, 0, ""):
        raise ValueError('must be a time of day such as "07:30"')
    return f"{int(match[1]):02}:{match[2]}{match[3] or ''}"


def _weekday(value: Any) -> Any:
    names = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
    text = str(value).strip().lower()
    return text[:3].title() if any(text in (name, name[:3]) for name in names) else value


def listed(value: Any) -> Any:
    """Let one name stand for a list of one."""
    return [value] if isinstance(value, str) else value


def _in_week_order(days: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(day for day in WEEKDAYS if day in days)


def seconds_after_midnight(clock_time: str) -> int:
    """Convert a time such as `07:30` to seconds."""
    hours, minutes, seconds = map(int, f"{clock_time}:00".split(":")[:3])
    return hours * 3600 + minutes * 60 + seconds


MAX_DAYS = 3660
MAX_STUDENTS = 100_000

Number = Annotated[float, BeforeValidator(_refuse_booleans)]
Whole = Annotated[int, BeforeValidator(_refuse_booleans)]
NonNegative = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Days = Annotated[Number, Field(ge=0, le=MAX_DAYS)]
Hours = Annotated[Number, Field(ge=0, le=24 * MAX_DAYS)]
ClockTime = Annotated[str, BeforeValidator(_clock_time)]
WeekdayName = Literal["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
Weekday = Annotated[WeekdayName, BeforeValidator(_weekday)]
WEEKDAYS: tuple[WeekdayName, ...] = get_args(WeekdayName)
GroupSize = Annotated[Whole, Field(ge=1, le=MAX_STUDENTS)]
Selection = Annotated[tuple[str, ...], BeforeValidator(listed), Field(min_length=1)]
Weekdays = Annotated[tuple[Weekday, ...], BeforeValidator(listed), Field(min_length=1), AfterValidator(_in_week_order)]


class SharesByAge(Section):
    """A share for students, and one for adults."""

    student: Share = 1.0
    adult: Share = 1.0


def require_one_of(section: Section, *keys: str) -> None:
    """Refuse a section that does not have exactly one of these keys."""
    if sum(getattr(section, key) is not None for key in keys) != 1:
        raise ValueError(f"needs exactly one of {joined(keys)}")
