"""Giving compared scenarios one pathogen, so that a change to a school's contacts shows its effect."""

from collections.abc import Mapping

from des import Scenario
from des.preview import rate_per_contact_hour
from des.settings import own_school, r0_school, with_r0_in
from scenarios.machinery.messages import some_of


def with_the_first_rate(scenarios: Mapping[str, Scenario]) -> tuple[dict[str, Scenario], list[str]]:
    """Those with the first one's layout, disease and R0 take its rate, and the rest keep their own. Also says so."""
    (first_name, first), *others = scenarios.items()
    shared, kept, apart = dict(scenarios), [], []
    for name, scenario in others:
        if scenario.transmission.r0_in or own_school(scenario) == r0_school(first):
            continue
        if _pathogen(scenario) == _pathogen(first):
            shared[name] = with_r0_in(scenario, r0_school(first))
            kept.append(name)
        elif scenario.transmission.rate_per_contact_hour is None:
            apart.append(name)
    said = []
    if kept:
        said.append(
            f"The rate of infection between two people in {first_name}, {rate_per_contact_hour(first):.3g} an hour, is "
            f"kept in {some_of(kept)}, so R0 there follows the contacts. --own-r0 calibrates each afresh."
        )
    if apart:
        said.append(
            f"R0 is calibrated afresh in {some_of(apart)}, for a layout, disease or R0 other than that of "
            f"{first_name}. So the comparison does not show what the difference in contacts does."
        )
    return shared, said


def with_own_rates(scenarios: Mapping[str, Scenario]) -> tuple[dict[str, Scenario], list[str]]:
    said = "R0 is calibrated afresh in each scenario, so fewer contacts bring a higher rate between two people."
    return {name: with_r0_in(scenario, None) for name, scenario in scenarios.items()}, [said]


def _pathogen(scenario: Scenario) -> tuple[object, ...]:
    transmission = scenario.transmission
    return scenario.school.layout, scenario.disease, transmission.strength, transmission.r0_assumes
