"""Giving compared scenarios one pathogen, so that a change to a school's contacts shows its effect."""

from collections.abc import Iterator, Mapping
from typing import Any

from des import Scenario
from des.preview import rate_per_contact_hour
from des.settings import r0_school, with_r0_in
from scenarios.machinery.messages import some_of


def with_the_first_rate(scenarios: Mapping[str, Scenario]) -> tuple[dict[str, Scenario], list[str]]:
    """Those with the same layout, disease and R0 take the rate of the first of them. Also says so."""
    first_name, first = next(iter(scenarios.items()))
    where, shared, apart = r0_school(first), dict(scenarios), []
    # Where one of them has the first scenario's school, R0 was stated for that.
    in_order = sorted(scenarios, key=lambda name: r0_school(scenarios[name]) != where)
    keeping: dict[str, list[str]] = {}
    for name in in_order:
        scenario = scenarios[name]
        leader = next((own for own in keeping if _pathogen(scenarios[own]) == _pathogen(scenario)), name)
        keeping.setdefault(leader, [])
        if leader != name and r0_school(scenario) == r0_school(scenarios[leader]):
            continue
        if leader != name and not scenario.transmission.r0_in:
            shared[name] = with_r0_in(scenario, r0_school(scenarios[leader]))
            keeping[leader].append(name)
        elif r0_school(scenario) != where and scenario.transmission.rate_per_contact_hour is None:
            apart.append(name)
    sentences = [text for leader, names in keeping.items() for text in _on_keeping(leader, names, shared)]
    if apart:
        sentences.append(
            f"R0 is calibrated afresh in {some_of(apart)}, for a layout, disease, R0 or r0_in other than that of "
            f"{first_name}. So the comparison with it does not show what the difference in contacts does. Within a "
            "layout, --r0-in makes every R0 hold in one school."
        )
    return shared, sentences


def _on_keeping(leader: str, names: list[str], shared: Mapping[str, Scenario]) -> Iterator[str]:
    rate = rate_per_contact_hour(shared[leader])
    if kept := [name for name in names if rate_per_contact_hour(shared[name]) == rate]:
        yield (
            f"The rate of infection between two people in {leader}, {rate:.3g} an hour, is kept in "
            f"{some_of(kept)}, so R0 there follows the contacts. --own-r0 calibrates each afresh."
        )
    if adjusted := [name for name in names if name not in kept]:
        yield (
            f"R0 holds in the school of {leader} for {some_of(adjusted)} too. The recorded rate differs only "
            "through individual_cv, or as it is for a network's own average link. --own-r0 calibrates each afresh."
        )


def with_own_rates(scenarios: Mapping[str, Scenario]) -> tuple[dict[str, Scenario], list[str]]:
    said = "R0 is calibrated afresh in each scenario, so fewer contacts bring a higher rate between two people."
    return {name: with_r0_in(scenario, None) for name, scenario in scenarios.items()}, [said]


def _pathogen(scenario: Scenario) -> tuple[object, ...]:
    """Susceptibility and adults' symptoms act on the rate, and play no part in finding it."""
    transmission = scenario.transmission
    left_out: Any = {"susceptibility": True, "symptom_days": True, "symptomatic_share": {"adult"}}
    disease = scenario.disease.model_dump(exclude=left_out)
    return scenario.school.layout, disease, transmission.strength, transmission.r0_assumes
