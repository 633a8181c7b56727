"""A whole scenario: one school, its disease and its policies."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property, partial, reduce
from typing import Any, Self

from pydantic import Field, PrivateAttr, ValidationError, model_validator
from pydantic.json_schema import SkipJsonSchema

from des.formatting.display import Displayed
from des.formatting.phrases import suggestion
from des.settings.calendar import Calendar
from des.settings.disease import Community, Disease, Initial, OtherIllness
from des.settings.draws import DRAWS, DrawsTable, columns_of, split_off_draws
from des.settings.edits import Edits, merged
from des.settings.errors import ScenarioError, explain
from des.settings.fields import Section
from des.settings.interventions import Intervention
from des.settings.responses import (
    ClassClosure,
    Closure,
    Isolation,
    Quarantine,
    SerialTesting,
    SymptomReports,
    TestToRelease,
    Tracing,
)
from des.settings.schools import SchoolSettings
from des.settings.testing import Assay, Laboratory, Programme, Sampling, SymptomaticTesting
from des.settings.transmission import R0School, Transmission
from des.settings.vaccination import Vaccination
from des.vocabulary import CONFIRMATORY, CUSTOM_POLICY, RELEASE, SCOPES, SCREENING, SERIAL, SYMPTOMATIC

R0_IN = "transmission.r0_in"
_PATHS_IN_AN_R0_SCHOOL = {
    "school.": f"{R0_IN}.school.",
    "calendar.school_days": f"{R0_IN}.school_days",
    "calendar.timetable": f"{R0_IN}.timetable",
}


class Report(Section):
    """The labels of a plan's report and workbook."""

    district: str | None = Field(default=None, max_length=200, description="The district's name.")
    disease: str | None = Field(
        default=None, max_length=80, description="The disease's name. By default that of the preset with its course."
    )
    currency: str | None = Field(
        default=None,
        min_length=1,
        max_length=12,
        description="What prices are in. By default the budget's currency, or else USD. Nothing is converted.",
    )


class Scenario(Displayed, Section):
    """One school, its disease and its policies, as frozen settings. Get one from `scenarios.load_scenario`.

    The manual's page Settings explains the keys of each section.

    Attributes:
        school: Who is there and how they mix.
        calendar: The term, its holidays and the timetable.
        disease: The course of an infection.
        transmission: R0, or the rate between two people.
        community: Infection from outside.
        initial: The state when the run starts.
        other_illness: Colds that look like the disease.
        vaccination: Who is vaccinated, and what it does.
        tests: Kinds of test, by name.
        symptomatic_testing: Tests for those with symptoms.
        symptom_reports: Responses to symptoms alone.
        screening: The programme whose tests `plan` shares out.
        programmes: Further programmes, by name.
        laboratory: Its capacity and hours.
        isolation: How long a case stays home.
        quarantine: Who else does.
        tracing: How contacts are found.
        serial_testing: Test to stay.
        test_to_release: Ending an absence with a negative test.
        closure: When the school closes.
        class_closure: When a class or a year closes.
        interventions: What `plan` may buy, by name. A run has none of them.
        report: Labels for a plan.
        draws: A table of settings by dotted key, such as a posterior. Each replicate takes a row in place of the
            values above.
        draws_at_random: Whether it takes any row, and not the next in turn.
        policies: Those in Python, added by `with_policy`.
    """

    school: SchoolSettings = Field(description="Who is there and how they mix.")
    calendar: Calendar
    disease: Disease
    transmission: Transmission
    community: Community = Field(description="Infection from outside.")
    initial: Initial = Field(default=Initial(), description="The state when the run starts.")
    other_illness: OtherIllness | None = Field(default=None, description="Off unless given.")
    vaccination: Vaccination = Vaccination()
    tests: dict[str, Assay] = Field(default={}, description="Kinds of test, by name.")
    symptomatic_testing: SymptomaticTesting = SymptomaticTesting()
    symptom_reports: SymptomReports = Field(
        default=SymptomReports(), description="Responses to symptoms alone: all that a positive result would set off."
    )
    screening: Programme = Field(
        default=Programme(share_weekly=0), description="The programme whose tests `plan` shares out."
    )
    programmes: dict[str, Programme] = Field(default={}, description="Further programmes, by name, with the same keys.")
    laboratory: Laboratory = Laboratory()
    isolation: Isolation = Isolation()
    quarantine: Quarantine = Quarantine()
    tracing: Tracing = Tracing()
    serial_testing: SerialTesting = Field(default=SerialTesting(), description="Test to stay.")
    test_to_release: TestToRelease | None = Field(default=None, description="Off unless given.")
    closure: Closure | None = Field(default=None, description="Off unless given.")
    class_closure: ClassClosure | None = Field(default=None, description="Off unless given.")
    interventions: dict[str, Intervention] | None = Field(
        default=None, description="What `plan` may buy for each school, by name. Other commands run with none of them."
    )
    report: Report | None = Field(default=None, description="Labels for a plan. They change no result.")
    draws: DrawsTable | None = Field(
        default=None, description="A list of values for each of some settings. Replicates take them in turn."
    )
    draws_at_random: bool | None = Field(default=None, description="Take a random row of them, as `plan` always does.")
    policies: SkipJsonSchema[tuple[Callable[..., Any], ...]] = Field(default=(), exclude=True)
    _edits: Edits = PrivateAttr(default_factory=Edits)

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        """A part that is switched off refuses nothing."""
        for key, sampling in self.samplings(only_on=True):
            if fault := fault_in_test(self, sampling.test):
                raise ScenarioError(f"{key}.test: {fault}", f"{key}.test")
        for name in self.programmes.keys() & {SCREENING, SYMPTOMATIC, SERIAL, RELEASE, CONFIRMATORY, CUSTOM_POLICY}:
            raise ScenarioError(f"programmes.{name}: that name is taken; choose another.", f"programmes.{name}")
        for name in self.interventions or ():
            if not re.fullmatch(r"\w[\w -]*(?<! )", name) or name.casefold() in (SCREENING, "none"):
                message = "a name has letters, digits, spaces, - and _, and is neither screening nor none."
                raise ScenarioError(f"interventions.{name}: {message}", f"interventions.{name}")
        for key, programme in self.samplings(only_on=True):
            if isinstance(programme, Programme):
                self._check_days(key, programme)
        scopes = (*SCOPES, *(self.school.groups or ()))
        closable = ("class", "year", *(self.school.groups or ()))
        if self.class_closure and self.class_closure.scope not in closable:
            message = f"class_closure.scope must be one of {', '.join(closable)}, not {self.class_closure.scope!r}."
            raise ScenarioError(message, "class_closure.scope")
        for key, scope in scopes_of(self).items():
            for unknown in set(scope).difference(scopes):
                raise ScenarioError(
                    f"{key} must be none, {', '.join(scopes)} or a list of these, not {unknown!r}.", key
                )
        if (other := self.transmission.r0_in) and other.school.layout != self.school.layout:
            raise ScenarioError(
                f"transmission.r0_in names a school of layout {other.school.layout!r}, whose rate of infection means "
                f"nothing in one of layout {self.school.layout!r}.",
                "transmission.r0_in",
            )
        return self

    def _check_days(self, key: str, programme: Programme) -> None:
        for weekdays in (programme.weekdays, *programme.weekdays_by_group.values()):
            if not programme.tests_off_site and not set(weekdays) <= set(self.calendar.school_days):
                days = ", ".join(self.calendar.school_days)
                message = f"{key}.weekdays must be school days ({days}), unless {key}.tests_off_site is true."
                raise ScenarioError(message, f"{key}.weekdays")
            if (programme.share_weekly or 0) > len(weekdays):
                raise ScenarioError(
                    f"{key}.share_weekly must be at most {len(weekdays)}, not {programme.share_weekly:g}: it is a "
                    f"fraction, and each of {key}.weekdays allows one test a person.",
                    f"{key}.share_weekly",
                )
        if programme.days_before_term > self.calendar.run_in_days:
            message = f"{key}.days_before_term must be at most calendar.run_in_days, {self.calendar.run_in_days}."
            raise ScenarioError(message, f"{key}.days_before_term")

    @cached_property
    def longest_test_curve_days(self) -> float:
        """How long after infection a test may still be positive, whether or not the person has recovered."""
        curves = [
            (a.sensitivity_since_infection or (), a.clearance_speed_without_symptoms) for a in self.tests.values()
        ]
        return max((len(curve) / min(speed, 1) for curve, speed in curves), default=0)

    def samplings(self, *, only_on: bool = False) -> Iterator[tuple[str, Sampling]]:
        """Yield every part that can take samples, with its key; or with `only_on`, those that are switched on."""
        parts: dict[str, Sampling | None] = {
            "symptomatic_testing": self.symptomatic_testing,
            "screening": self.screening,
            **{f"programmes.{name}": programme for name, programme in self.programmes.items()},
            "serial_testing": self.serial_testing,
            "test_to_release": self.test_to_release,
        }
        for key, part in parts.items():
            if part and (part.is_on or not only_on):
                yield key, part
                if confirm := getattr(part, "confirm", None):
                    yield f"{key}.confirm", confirm

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "Scenario":
        """Build a scenario from complete nested `settings`, such as those in a `summary.json`."""
        try:
            return cls.model_validate(settings)
        except ValidationError as failure:
            raise explain(failure, settings, _schema()) from None

    def settings(self) -> dict[str, Any]:
        """Give every setting in force, as nested dictionaries fit for JSON. Policies in Python are left out."""
        return self.model_dump(mode="json", exclude_none=True)

    def changed(self, changes: Mapping[str, Any]) -> "Scenario":
        """Make a copy with these `changes`: `scenario.changed({"screening.share_weekly": 0.25})`."""
        draws, steps = split_off_draws(self.draws, changes)
        touched = {key for step in steps for key in step}
        # Sections that stay are shared, not validated again: a plan makes thousands of these copies.
        kept = {name: getattr(self, name) for name in type(self).model_fields if name not in touched}
        before = self.model_dump(mode="json", exclude_none=True, include=touched)
        edits = reduce(lambda so_far, step: so_far.after(step, partial(school_for_r0, self)), steps, self._edits)
        return with_edits(self.from_settings(kept | reduce(merged, steps, before) | {DRAWS: draws}), edits)

    def with_policy(self, policy: Callable[..., Any]) -> "Scenario":
        """Make a copy that also runs `policy(school)`, a SimPy generator or a function that registers handlers."""
        if not callable(policy):
            raise ScenarioError(f"A policy must be a function that takes a school, not {policy!r:.60}.")
        return self.model_copy(update={"policies": (*self.policies, policy)})

    def policy_names(self) -> list[str]:
        """List the names of its policies in Python."""
        return [getattr(policy, "__name__", type(policy).__name__) for policy in self.policies]


@cache
def _schema() -> dict[str, Any]:
    return Scenario.model_json_schema()


def has_quarantine(scenario: Scenario) -> bool:
    """Tell whether anyone can be quarantined: a case's contacts, or those who decline test to stay."""
    return bool(scenario.quarantine.scope) or scenario.serial_testing.some_decline


def fault_in_test(scenario: Scenario, test: str) -> str | None:
    """Say why a kind of test cannot be used, if it cannot."""
    if test not in scenario.tests:
        advice = suggestion(test, scenario.tests) if scenario.tests else "This scenario has none under tests."
        return f"there is no test called {test!r}. {advice}"
    if scenario.tests[test].limit_log10 is not None and not scenario.disease.viral_load:
        return f"tests.{test}.limit_log10 needs disease.viral_load. Without one, give the test a sensitivity."
    return None


def tests_in_use(scenario: Scenario) -> list[str]:
    """List the kinds of test that get columns of their own. A policy in Python may use any."""
    named = {sampling.test for _, sampling in scenario.samplings()}
    named.update(test for key, tests in (scenario.draws or {}).items() if key.endswith(".test") for test in tests)
    return sorted(test for test in scenario.tests if scenario.policies or test in named)


def scopes_of(scenario: Scenario) -> dict[str, tuple[str, ...]]:
    """Give whom each response to a new case reaches, by key."""
    doses = scenario.vaccination.after_exposure
    return {
        "quarantine.scope": scenario.quarantine.scope,
        "serial_testing.scope": scenario.serial_testing.scope,
        "vaccination.after_exposure.scope": doses.scope if doses else (),
    }


def school_for_r0(scenario: Scenario) -> R0School:
    """Give all of a scenario's school that R0 depends on."""
    return R0School.of(scenario.school, scenario.calendar)


def r0_school(scenario: Scenario) -> R0School:
    """Give the school in which the scenario's R0 holds."""
    return scenario.transmission.r0_in or school_for_r0(scenario)


def with_r0_in(scenario: Scenario, school: R0School | None) -> Scenario:
    """Make R0 hold in `school`, which has the scenario's layout; or with `None`, in the scenario's own."""
    draws = {key: values for key, values in (scenario.draws or {}).items() if not key.startswith(R0_IN)}
    transmission = scenario.transmission.model_copy(update={"r0_in": school})
    return scenario.model_copy(update={"transmission": transmission, DRAWS: draws or None})


def with_r0_as_in(scenario: Scenario, other: Scenario, students: int | None = None) -> Scenario:
    """Make R0 hold where it does in `other`, at its size or with so many `students`, and in each row of its draws."""
    school = r0_school(other) if students is None else r0_school(other).with_students(students)
    paths = {R0_IN: R0_IN} if other.transmission.r0_in else _PATHS_IN_AN_R0_SCHOOL
    scenario = with_r0_in(scenario, school)
    draws = dict(scenario.draws or {})
    for key, values in (other.draws or {}).items():
        draws |= {path + key.removeprefix(part): values for part, path in paths.items() if key.startswith(part)}
    return scenario.model_copy(update={DRAWS: columns_of(draws) or None})


def without_draws(scenario: Scenario) -> Scenario:
    """Leave each drawn setting at its median."""
    return scenario.model_copy(update={DRAWS: None, "draws_at_random": None})


def edits_of(scenario: Scenario) -> Edits:
    """Give the keys that the user set on the way to a scenario."""
    return scenario._edits


def with_edits(scenario: Scenario, edits: Edits) -> Scenario:
    """Record the edits of a scenario that has just been built."""
    scenario._edits = edits
    return scenario
