"""Settings that are valid, but will not do what their author is likely to expect."""

from collections.abc import Iterator, Mapping

from des.policies.reach import CONTACTS, nearest_kind
from des.population.layouts import layout_of
from des.randomness import Draws
from des.settings.scenario import Scenario
from des.settings.testing import Laboratory
from des.timetable import HOUSEHOLD


def remarks(scenario: Scenario) -> list[str]:
    return [*_on_scopes(scenario, layout_of(scenario.school).group_counts), *_on_idle_settings(scenario)]


def _on_scopes(scenario: Scenario, counts: Mapping[str, int]) -> Iterator[str]:
    quarantined, serial = scenario.quarantine.scope, scenario.serial_testing.scope
    for key, scope in (("quarantine", quarantined), ("serial_testing", serial)):
        for kind in scope:
            if (used := nearest_kind(kind, counts)) != kind:
                instead = "traced contacts" if used == CONTACTS else f"the {used}"
                yield f"{key}.scope: this school has no {kind} groups, so it applies to {instead}."
            elif kind == HOUSEHOLD and kind not in counts:
                yield f"{key}.scope: this school has no households, so that reaches nobody."
    if set(serial) - {HOUSEHOLD} and set(quarantined) - {HOUSEHOLD}:
        yield (
            f"quarantine.scope still sends home the {' and '.join(quarantined)} of a case, who then miss their serial "
            'tests. For test to stay, set it to "household" or "none".'
        )


def _on_idle_settings(scenario: Scenario) -> Iterator[str]:
    calendar, screening, release = scenario.calendar, scenario.screening, scenario.test_to_release
    if (
        calendar.cohorts != "none"
        and (screening.share_weekly or screening.tests_per_day)
        and not screening.tests_off_site
    ):
        yield (
            "Screening draws on the cohort that is in, so a day's tests beyond half the students go unused. To test "
            "those at home too, set screening.tests_off_site."
        )
    if scenario.laboratory != Laboratory() and not any(part.laboratory for _, part in scenario.samplings()):
        yield "The laboratory gets no samples. Send it some, for example with screening.laboratory = true."
    if calendar.holidays and not any(
        calendar.day_of(days.last) >= 0 and calendar.day_of(days.first) < calendar.term_days
        for days in calendar.holidays
    ):
        yield f"None of calendar.holidays falls in the term that starts on {calendar.start_date}."
    stays = {"isolation": scenario.isolation.days, "quarantine": scenario.quarantine.days}
    if release and all(release.after_days >= stays[stay] for stay in release.applies_to):
        yield "test_to_release.after_days is no shorter than the stay, so the test comes too late to shorten it."
    if scenario.vaccination.uptake and not layout_of(scenario.school).draw(Draws(0, 0)).select(
        scenario.vaccination.who
    ):
        yield f"Nobody is vaccinated: this school has no {' or '.join(scenario.vaccination.who)}. Set vaccination.who."
