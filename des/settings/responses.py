"""Settings for what follows symptoms and positive results."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainSerializer

from des.settings.distributions import Fixed, RandomDays
from des.settings.fields import MAX_DAYS, ClockTime, Days, Positive, Section, Share, Whole, listed
from des.settings.testing import Sampling


def _scope(value: Any) -> Any:
    return [] if value == "none" else listed(value)


def _as_written(scope: tuple[str, ...]) -> str | list[str]:
    return list(scope) if len(scope) > 1 else (*scope, "none")[0]


Scope = Annotated[tuple[str, ...], BeforeValidator(_scope), PlainSerializer(_as_written)]
CountedFrom = Literal["result", "sample"]


class Isolation(Section):
    days: Days = Field(default=10, description="How long a person stays home after a positive result.")
    counted_from: CountedFrom = Field(default="result", description="When that timer starts.")
    until_recovered: bool = Field(default=False, description="Stay home until recovery, if that is later.")
    compliance: Share = Field(default=1, description="Chance that a positive result is followed by isolation.")
    on_symptoms_share: Share = Field(default=0, description="Share of people with symptoms who isolate without a test.")
    symptom_delay_days: RandomDays = Field(default=Fixed(0), description="From onset until they do.")


class Quarantine(Section):
    scope: Scope = Field(
        default=(),
        description="Who else stays home: `none`, or any of household, class, bus, year, contacts and named groups.",
    )
    with_household: bool = Field(default=True, description="Whether any scope but `none` takes in the household too.")
    days: Days = Field(default=10, description="How long they stay home.")
    counted_from: CountedFrom = Field(default="result", description="When that timer starts.")
    whole_days: bool = Field(default=False, description="Start and end at the next midnight, not on the minute.")
    restart: bool = Field(
        default=True, description="Whether a new case restarts the timer of those already in quarantine."
    )
    only_if_case_attending: bool = Field(
        default=True, description="A case who was confined when sampled sends only its household home."
    )
    compliance: Share = Field(default=1, description="Share of people who ever agree to quarantine.")


class Tracing(Section):
    days: Positive = Field(default=2, le=30, description="How far back from a positive result contacts are sought.")
    efficiency: Share = Field(default=1, description="Chance of finding each of them.")


class SerialTesting(Sampling):
    scope: Scope = Field(default=(), description="Who is tested daily after a case, instead of staying home.")
    days: Whole = Field(default=7, ge=1, le=MAX_DAYS, description="Until this many days after the case's sample.")
    time: ClockTime = Field(default="08:00", description="Time of the samples, on school days.")
    home_on_days_off: bool = Field(
        default=False, description="Whether they quarantine on days with no school, and so no test."
    )
    confirm: Sampling | None = Field(default=None, description="A second test of each positive.")

    @property
    def is_on(self) -> bool:
        return bool(self.scope)


class TestToRelease(Sampling):
    after_days: Positive = Field(
        default=5, le=MAX_DAYS, description="Days at home before the test; a negative one ends the stay."
    )
    applies_to: Annotated[tuple[Literal["isolation", "quarantine"], ...], BeforeValidator(listed)] = Field(
        default=("quarantine",), description="The stays that it can end."
    )


class Closure(Section):
    positives: Whole = Field(
        ge=1, description="Close at this many new cases among school members, confirmed if need be..."
    )
    within_days: Positive = Field(default=7, le=MAX_DAYS, description="...within this many days.")
    days: Positive = Field(default=14, le=MAX_DAYS, description="The shortest closure.")
    reopen_below: Whole | None = Field(
        default=None, ge=1, description="Stay closed, a day at a time, until the count is lower."
    )
