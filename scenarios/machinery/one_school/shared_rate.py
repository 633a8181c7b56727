"""Giving compared scenarios one pathogen, so that a change to a school's contacts shows its effect."""

from collections.abc import Mapping

from des import Scenario
from des.preview import rate_per_contact_hour
from des.settings import r0_school, with_r0_in
from scenarios.machinery.messages import some_of


def with_the_first_rate(scenarios: Mapping[str, Scenario]) -> tuple[dict[str, Scenario], list[str]]:
    """Those with the first one's layout, disease and R0 take its rate, and the rest keep their own. Also says so."""
    (first_name, first), *others = scenarios.items()
    shared, rate, where = dict(scenarios), rate_per_contact_hour(first), r0_school(first)
    kept: list[str] = []
    adjusted: list[str] = []
    apart: list[str] = []
    for name, scenario in others:
        if r0_school(scenario) == where:
            continue
        if _pathogen(scenario) == _pathogen(first) and not scenario.transmission.r0_in:
            shared[name] = with_r0_in(scenario, where)
            (kept if rate_per_contact_hour(shared[name]) == rate else adjusted).append(name)
        elif scenario.transmission.rate_per_contact_hour is None:
            apart.append(name)
    sentences = [
        (
            kept,
            f"The rate of infection between two people in {first_name}, {rate:.3g} an hour, is kept in "
            f"{some_of(kept)}, so R0 there follows the contacts. --own-r0 calibrates each afresh.",
        ),
        (
            adjusted,
            f"R0 holds in the school of {first_name} for {some_of(adjusted)} too. The recorded rate differs only "
            "through individual_cv, or as it is for a network's own average link. --own-r0 calibrates each afresh.",
        ),
        (
            apart,
            f"R0 is calibrated afresh in {some_of(apart)}, for a layout, disease, R0 or r0_in other than that of "
            f"{first_name}. So the comparison does not show what the difference in contacts does.",
        ),
    ]
    return shared, [sentence for names, sentence in sentences if names]


def with_own_rates(scenarios: Mapping[str, Scenario]) -> tuple[dict[str, Scenario], list[str]]:
    said = "R0 is calibrated afresh in each scenario, so fewer contacts bring a higher rate between two people."
    return {name: with_r0_in(scenario, None) for name, scenario in scenarios.items()}, [said]


def _pathogen(scenario: Scenario) -> tuple[object, ...]:
    """Susceptibility and adults' symptoms act on the rate, and play no part in finding it."""
    transmission = scenario.transmission
    disease = scenario.disease.model_dump(exclude={"susceptibility": True, "symptomatic_share": {"adult"}})
    return scenario.school.layout, disease, transmission.strength, transmission.r0_assumes
