"""Settings for when school is open, and what happens in each part of the day."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError, model_validator

from des.settings.errors import NoStartDateError, ScenarioError
from des.settings.fields import MAX_DAYS, ClockTime, Section, Selection, Weekdays, Whole
from des.vocabulary import USUAL_LAYERS


def _refuse_numbers(value: Any) -> Any:
    # pydantic would read a number as seconds since 1970.
    if not isinstance(value, date) and "-" not in str(value)[1:]:
        raise ValueError("must be a date such as 2021-01-04")
    return value


Date = Annotated[date, BeforeValidator(_refuse_numbers)]


def _date(calendar: dict[str, Any], key: str) -> date:
    try:
        return TypeAdapter(Date).validate_python(calendar[key])
    except ValidationError:
        message = f"calendar.{key} must be a date such as 2021-01-04, not {calendar[key]!r:.40}."
        raise ScenarioError(message, f"calendar.{key}") from None


def _listed_dates(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class Slot(Section):
    """One part of the school day, and the layer in which people then meet."""

    layer: str = Field(
        description=(
            "`bus`, `class` or `break` in the classrooms layout, and `school` in the others, which take those three to "
            "mean it; or a name under `school.groups`."
        )
    )
    start: ClockTime
    end: ClockTime
    weekdays: Weekdays | None = Field(default=None, description="It holds only on these days of the week...")
    dates: Annotated[tuple[Date, ...], BeforeValidator(_listed_dates), Field(min_length=1)] | None = Field(
        default=None, description="...or only on these dates."
    )
    who: Selection | None = Field(default=None, description="It holds only for these roles and groups.")
    replaces: bool | None = Field(default=None, description="It takes the place of any ordinary slot that it overlaps.")

    @property
    def is_for_all_and_always(self) -> bool:
        return not (self.weekdays or self.dates or self.who or self.replaces)

    def __str__(self) -> str:
        return f"{self.layer} from {self.start} to {self.end}"

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start >= self.end:
            raise ValueError("must start before it ends")
        if self.weekdays and self.dates:
            raise ValueError("takes weekdays or dates, not both")
        return self


class Holiday(Section):
    """A span of days with no school."""

    first: Date
    last: Date

    @model_validator(mode="before")
    @classmethod
    def _one_day(cls, given: Any) -> Any:
        return given if isinstance(given, dict | Holiday) else {"first": given, "last": given}

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.first > self.last:
            raise ValueError("must not end before it begins")
        return self


class Calendar(Section):
    """The term, its holidays and the timetable."""

    term_days: Whole = Field(
        ge=1,
        le=MAX_DAYS,
        description="Days from the first Monday, weekends included. Or give `end_date`, the last day of school.",
    )
    run_in_days: Whole = Field(default=0, ge=0, le=MAX_DAYS, description="Days of spread outside school before term.")
    start_date: Date | None = Field(
        default=None, description="The first day of school. Day 0 is the Monday of its week."
    )
    holidays: tuple[Holiday, ...] = Field(
        default=(), description="Dates, or tables of `first` and `last`, with no school."
    )
    school_days: Weekdays = Field(
        default=("Mon", "Tue", "Wed", "Thu", "Fri"), description="Days on which school is open."
    )
    timetable: tuple[Slot, ...] = Field(min_length=1, max_length=500, description="The slots of a school day.")
    cohorts: Literal["none", "daily", "weekly"] = Field(default="none", description="Two halves take turns to come in.")

    @model_validator(mode="before")
    @classmethod
    def _counted_to_the_end_date(cls, given: Any) -> Any:
        if not isinstance(given, dict) or "end_date" not in given:
            return given
        if given.get("start_date") is None or "term_days" in given:
            message = "calendar.end_date needs a calendar.start_date, and no term_days."
            raise NoStartDateError(message, "calendar.end_date")
        first, last = _date(given, "start_date"), _date(given, "end_date")
        days = (last - first).days + first.weekday() + 1
        if last < first or days > MAX_DAYS:
            fault = "before" if last < first else f"more than {MAX_DAYS:,} days after"
            raise ScenarioError(f"The term would end on {last}, {fault} its start on {first}.", "calendar.end_date")
        return {key: value for key, value in given.items() if key != "end_date"} | {"term_days": days}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        # Where days differ, gaps are natural, and overlaps are judged for each person.
        alike = all(slot.is_for_all_and_always and slot.layer in USUAL_LAYERS for slot in self.timetable)
        for earlier, later in pairwise(self.timetable if alike else ()):
            if later.start != earlier.end:
                fault = "overlaps" if earlier.start < later.end and later.start < earlier.end else "is followed by"
                raise ScenarioError(
                    f"calendar.timetable: each slot must start as the one before ends, but {earlier} {fault} {later}.",
                    "calendar.timetable",
                )
        if self.start_date is None and (dated := [slot for slot in self.timetable if slot.dates]):
            raise ScenarioError(
                f"calendar.timetable: the dates of {dated[0]} need a calendar.start_date.", "calendar.timetable"
            )
        if self.holidays and self.start_date is None:
            raise ScenarioError("calendar.holidays needs a calendar.start_date.", "calendar.holidays")
        return self

    def slots_that_can_hold(self) -> Iterator[Slot]:
        """Yield the slots, without the dates that fall in a holiday or outside the term."""
        for slot in self.timetable:
            dates = tuple(
                when
                for when in slot.dates or ()
                if self.start_date and self.start_date <= when and self.day_of(when) < self.term_days
                if not any(off.first <= when <= off.last for off in self.holidays)
            )
            if dates or not slot.dates:
                yield slot.model_copy(update={"dates": dates}) if dates else slot

    def day_of(self, when: date) -> int:
        """Give the number of a date, with 0 for the Monday of the first week."""
        assert self.start_date is not None
        return (when - self.start_date).days + self.start_date.weekday()

    def date_of(self, day: int) -> date | None:
        """Give the date of a day, or `None` in a term with no dates."""
        return self.start_date and self.start_date + timedelta(day - self.start_date.weekday())
