"""Settings for how readily the pathogen passes between two people, and the school in which that was stated."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from des.settings.calendar import Calendar, Date, Slot
from des.settings.distributions import Distribution, RandomShare, within
from des.settings.fields import NonNegative, Section, Weekdays, Whole, require_one_of
from des.settings.schools import CustomNetworkSchool, SchoolSettings

STRENGTH_KEYS = ("r0", "chance_per_contact", "rate_per_contact_hour")
MOST_FACTOR = 100


class R0School(Section):
    """All of a school that R0 depends on."""

    school: SchoolSettings
    school_days: Weekdays
    timetable: tuple[Slot, ...] = Field(min_length=1)
    start_date: Date | None = None
    term_days: Whole | None = None
    """These two are needed only by slots with dates, which count by their share of the term."""

    @classmethod
    def of(cls, school: SchoolSettings, calendar: Calendar) -> "R0School":
        slots = tuple(calendar.slots_that_can_hold()) or calendar.timetable
        dated = any(slot.dates for slot in slots)
        return cls.model_construct(
            school=school,
            school_days=calendar.school_days,
            timetable=slots,
            start_date=calendar.start_date if dated else None,
            term_days=calendar.term_days if dated else None,
        )

    @model_validator(mode="after")
    def _slots_fit(self) -> Self:
        self.calendar()
        return self

    def calendar(self) -> Calendar:
        days = self.term_days or 7
        return Calendar(
            term_days=days, start_date=self.start_date, school_days=self.school_days, timetable=self.timetable
        )

    def with_students(self, students: int) -> "R0School":
        """Give the same school at another enrolment. A user's network has only the one size."""
        if isinstance(self.school, CustomNetworkSchool):
            return self
        return self.model_copy(update={"school": self.school.model_copy(update={"students": students})})


class Transmission(Section):
    """R0, or the rate between two people, and what scales it."""

    r0: Annotated[Distribution, within(1000, on_average=True)] | None = Field(
        default=None, description="People whom one student would infect at school, with no testing at all."
    )
    chance_per_contact: RandomShare | None = Field(
        default=None, description="Or: the chance of infecting one day's contact."
    )
    rate_per_contact_hour: Annotated[Distribution, within(100, on_average=True)] | None = Field(
        default=None, description="Or: the hourly rate at which a case with symptoms infects one person beside them."
    )
    r0_in: R0School | None = Field(
        default=None,
        description="The preset or file in whose school `r0` or `chance_per_contact` holds, if not in this one.",
    )
    r0_assumes: Literal["timetable", "daily attendance"] = Field(
        default="timetable",
        description="With `daily attendance`, R0 is for a case with symptoms who comes in every day.",
    )
    layer_factor: dict[str, Annotated[NonNegative, Field(le=MOST_FACTOR)]] | None = Field(
        default=None, description="By layer: multiplies transmission there, after R0 has set the rate. 1 if left out."
    )
    individual_cv: NonNegative = Field(
        default=0, le=10, description="Spread of infectiousness between people: the CV of a gamma distribution."
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        require_one_of(self, *STRENGTH_KEYS)
        return self

    @property
    def strength(self) -> tuple[str, Distribution]:
        """Whichever of the three alternatives is given, and its value."""
        return next((key, value) for key in STRENGTH_KEYS if (value := getattr(self, key)) is not None)
