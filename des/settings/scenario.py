"""Every setting of a scenario. Values come from a preset: the engine has no model of its own."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from des.settings.distributions import Distribution, Gamma
from des.settings.errors import ScenarioError, explain, suggestion
from des.settings.fields import MAX_DAYS, ClockTime, Days, Hours, NonNegative, Section, Share, Weekday, Whole

MAX_STUDENTS = 100_000
GroupSize = Annotated[Whole, Field(ge=1, le=MAX_STUDENTS)]


class School(Section):
    students: GroupSize = Field(description="Students who attend in person.")
    class_size: GroupSize = Field(description="Usual number of students in a class, which has one teacher.")
    bus_size: GroupSize = Field(description="Usual number of students on a bus, which has one driver.")
    break_group_size: GroupSize = Field(description="Usual number of students who spend the break together.")
    break_adults: Whole = Field(ge=0, le=10, description="Teachers and staff whom each student meets at break.")
    staff_per_100_students: NonNegative = Field(le=100, description="Staff other than teachers and drivers.")


class Household(Section):
    two_adult_share: Share = Field(description="Share of students who live with two adults; the others have one.")
    attack_rate: Share = Field(description="Chance that a case infects each susceptible person in the household.")


class Slot(Section):
    layer: Literal["bus", "class", "break"]
    start: ClockTime
    end: ClockTime

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start >= self.end:
            raise ValueError("must start before it ends")
        return self


class Calendar(Section):
    term_days: Whole = Field(ge=1, le=MAX_DAYS, description="Length of the term, weekends included.")
    run_in_days: Whole = Field(ge=0, le=MAX_DAYS, description="Days of community and household spread before term.")
    school_days: tuple[Weekday, ...] = Field(min_length=1, description="Days of the week on which school is open.")
    timetable: tuple[Slot, ...] = Field(min_length=1, description="The slots of a school day, in order.")

    @model_validator(mode="after")
    def _slots_follow_each_other(self) -> Self:
        for earlier, later in pairwise(self.timetable):
            if later.start != earlier.end:
                raise ScenarioError(
                    f"calendar.timetable: each slot must start as the one before it ends, "
                    f"but one ends at {earlier.end} and the next starts at {later.start}.",
                    "calendar.timetable",
                )
        return self


class SharesByAge(Section):
    student: Share
    adult: Share


class Disease(Section):
    incubation_days: Distribution = Field(description="From infection to onset, with or without symptoms.")
    latent_share_of_incubation: Distribution = Field(description="The part of incubation that is not infectious.")
    days_after_onset: Distribution = Field(description="From onset to recovery.")
    symptomatic_share: SharesByAge = Field(description="Share of infections that bring symptoms.")
    asymptomatic_infectiousness: NonNegative = Field(le=10, description="Relative to a case with symptoms.")
    infectiousness: Gamma = Field(description="Shape of infectiousness over the days since it began.")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.latent_share_of_incubation.quantile(1.0) > 1:
            key = "disease.latent_share_of_incubation"
            raise ScenarioError(f"{key} must stay between 0 and 1.", key)
        if self.days_after_onset.mean == 0:
            key = "disease.days_after_onset"
            raise ScenarioError(f"{key} must be more than 0.", key)
        return self


class Transmission(Section):
    r0: NonNegative = Field(description="People whom one student would infect at school, with no testing at all.")


class Community(Section):
    incidence_per_100k: NonNegative = Field(le=100_000, description="New infections each day in the community.")
    school_day_factor: Share = Field(description="What is left of that risk for those at school, on school days.")


class Assay(Section):
    sensitivity_with_symptoms: Share
    sensitivity_without_symptoms: Share
    specificity: Share


class SymptomaticTesting(Section):
    share: Share = Field(description="Share of people with symptoms who get a test, outside the budget.")
    delay_days: Distribution = Field(description="From onset to the sample.")
    test: str = Field(description="A name under `tests`.")
    result_lag_hours: Hours = Field(description="From the sample to the result.")


class Screening(Section):
    share_weekly: Share = Field(description="Share of students whose turn it is each week.")
    test: str = Field(description="A name under `tests`.")
    result_lag_hours: Hours = Field(description="From the sample to the result.")
    weekday: Weekday = Field(description="The day of the samples.")
    time: ClockTime = Field(description="The time of the samples.")


class Isolation(Section):
    days: Days = Field(description="How long a person stays home after a positive result.")


class Quarantine(Section):
    scope: Literal["class", "household", "none"] = Field(description="Who else stays home; `class` has both.")
    days: Days = Field(description="How long they stay home.")


class Scenario(Section):
    """One school, its disease and its policies. Get one from `scenarios.load_scenario`."""

    school: School
    household: Household
    calendar: Calendar
    disease: Disease
    transmission: Transmission
    community: Community
    tests: dict[str, Assay] = Field(description="Kinds of test, by name.")
    symptomatic_testing: SymptomaticTesting
    screening: Screening
    isolation: Isolation
    quarantine: Quarantine

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        for key, name in (
            ("screening.test", self.screening.test),
            ("symptomatic_testing.test", self.symptomatic_testing.test),
        ):
            if name not in self.tests:
                raise ScenarioError(f"{key}: there is no test called {name!r}. {suggestion(name, self.tests)}", key)
        if self.screening.weekday not in self.calendar.school_days:
            days = ", ".join(self.calendar.school_days)
            raise ScenarioError(f"screening.weekday must be a school day: {days}.", "screening.weekday")
        return self

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "Scenario":
        """Build a scenario from complete nested settings, such as those in a `summary.json`."""
        try:
            return cls.model_validate(settings)
        except ValidationError as failure:
            raise explain(failure, settings, cls.model_json_schema()) from None

    def settings(self) -> dict[str, Any]:
        """Every setting, as nested dictionaries fit for JSON."""
        return self.model_dump(mode="json")

    def changed(self, changes: Mapping[str, Any]) -> "Scenario":
        """A copy with some settings replaced: `scenario.changed({"screening.share_weekly": 0.25})`."""
        return self.from_settings(merged(self.settings(), changes))


def merged(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Lay `changes`, whose keys may be dotted, over `settings`. Tables merge; lists and values are replaced."""
    result = dict(settings)
    for key, value in changes.items():
        key, dot, rest = str(key).partition(".")
        if dot:
            value = {rest: value}
        if isinstance(value, Mapping):
            old = result.get(key)
            # Another distribution has other parameters, so none of the old ones may stay.
            keep = isinstance(old, Mapping) and old.get("distribution") == value.get(
                "distribution", old.get("distribution")
            )
            value = merged(result[key] if keep else {}, value)
        result[key] = value
    return result
