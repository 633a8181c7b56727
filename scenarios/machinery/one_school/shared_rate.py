"""Giving compared scenarios one school for R0, so that a change to a school's contacts shows its effect."""

from collections.abc import Iterator, Mapping

from des import Scenario, ScenarioError
from des.preview import rate_per_contact_hour, refuse_if_impossible
from des.settings import r0_school, with_r0_in
from des.utilities import as_typed
from scenarios.machinery.messages import InputError, some_of


def with_the_first_rate(scenarios: Mapping[str, Scenario]) -> tuple[dict[str, Scenario], list[str]]:
    """Make each scenario's own R0 hold in the first school of its layout, and say so."""
    first_name, first = next(iter(scenarios.items()))
    shared, apart = dict(scenarios), []
    leaders: dict[str, str] = {}
    followers: dict[str, list[str]] = {}
    for name, scenario in scenarios.items():
        leader = leaders.setdefault(scenario.school.layout, name)
        school, has_r0 = r0_school(scenarios[leader]), scenario.transmission.rate_per_contact_hour is None
        if not has_r0 or (r0_school(scenario) == school and (leader != name or school == r0_school(first))):
            continue
        if leader == name or scenario.transmission.r0_in:
            apart.append(name)
            continue
        shared[name] = with_r0_in(scenario, school)
        followers.setdefault(leader, []).append(name)
        _require_within_reach(shared[name], name, leader)
    sentences = [text for leader, names in followers.items() for text in _on_keeping(leader, names, shared)]
    if apart:
        sentences.append(
            f"R0 is calibrated afresh in {some_of(apart)}, for a layout or r0_in other than that of {first_name}. So "
            "the comparison with it does not show what the difference in contacts does."
        )
    return shared, sentences


def _require_within_reach(scenario: Scenario, name: str, leader: str) -> None:
    try:
        refuse_if_impossible(scenario)
    except ScenarioError as problem:
        raise InputError(
            f"The R0 of {name} cannot hold in the school of {leader}: {problem} Put {name} first, or add "
            f"{as_typed('own_r0', True)}"
        ) from None


def _on_keeping(leader: str, names: list[str], shared: Mapping[str, Scenario]) -> Iterator[str]:
    rate = rate_per_contact_hour(shared[leader])
    if kept := [name for name in names if rate_per_contact_hour(shared[name]) == rate]:
        yield (
            f"The rate of infection between two people in {leader}, {rate:.3g} an hour, is kept in "
            f"{some_of(kept)}, so R0 there follows the contacts. --own-r0 calibrates each afresh."
        )
    if adjusted := [name for name in names if name not in kept]:
        yield (
            f"The rate of infection between two people in {some_of(adjusted)} is the one that gives its own R0 in the "
            f"school of {leader}, so R0 there follows the contacts. A network's rate is for its own average link. "
            "--own-r0 calibrates each afresh."
        )


def with_own_rates(scenarios: Mapping[str, Scenario]) -> tuple[dict[str, Scenario], list[str]]:
    said = "R0 is calibrated afresh in each scenario, so fewer contacts bring a higher rate between two people."
    return {name: with_r0_in(scenario, None) for name, scenario in scenarios.items()}, [said]
