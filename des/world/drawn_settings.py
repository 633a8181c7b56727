"""The settings that a replicate draws once for its whole run: a row of a table, and values from distributions."""

from typing import Any

from des.population.layouts import layout_of
from des.randomness import Draws
from des.settings.distributions import Distribution, Fixed
from des.settings.errors import ScenarioError
from des.settings.scenario import R0_IN, Scenario, without_draws


def row_count(scenario: Scenario) -> int:
    """Count the rows of a scenario's draws."""
    return len(next(iter(scenario.draws.values()))) if scenario.draws else 0


def at_row(scenario: Scenario, row: int) -> Scenario:
    """Give the scenario with one row of its draws, from 0, in their place."""
    try:
        return without_draws(scenario).changed(_values(scenario, row))
    except ScenarioError as problem:
        raise ScenarioError(f"Draw {row + 1:,}: {problem}", "draws") from None


def for_replicate(scenario: Scenario, seed: int, replicate: int) -> Scenario:
    """Give the scenario that a replicate runs."""
    return at_row(scenario, _row_for(scenario, seed, replicate)) if scenario.draws else scenario


def drawn_once_a_run(scenario: Scenario) -> dict[str, Distribution]:
    """Give the settings that, if they are distributions, have one value for a whole run."""
    disease, (key, strength) = scenario.disease, scenario.transmission.strength
    return {
        "disease.symptomatic_share.student": disease.symptomatic_share.student,
        "disease.asymptomatic_infectiousness": disease.asymptomatic_infectiousness,
        f"transmission.{key}": strength,
        "disease.symptomatic_share.adult": disease.symptomatic_share.adult,
        "school.household_attack_rate": layout_of(scenario.school).household_attack_rate,
        "community.incidence_per_100k": scenario.community.incidence_per_100k or Fixed(0),
    }


def drawn_settings(scenario: Scenario, seed: int, replicates: range) -> dict[str, list[Any]]:
    """Give the value that each replicate draws for each setting that is drawn, by key."""
    table = {key: values for key, values in (scenario.draws or {}).items() if not key.startswith(R0_IN)}
    rows = [_row_for(scenario, seed, replicate) for replicate in replicates] if table else []
    found = {key: [values[row] for row in rows] for key, values in table.items()}
    for key, setting in drawn_once_a_run(scenario).items():
        if not isinstance(setting, Fixed):
            # The table may give the distribution's own parameters.
            varies = any(drawn.startswith(f"{key}.") for drawn in table)
            settings = (
                drawn_once_a_run(for_replicate(scenario, seed, at))[key] if varies else setting for at in replicates
            )
            pairs = zip(settings, replicates, strict=True)
            found[key] = [it.quantile(chance_for(Draws(seed, replicate), key)) for it, replicate in pairs]
    return found


def chance_for(draws: Draws, key: str) -> float:
    """Draw the uniform number that picks a setting's value for a replicate."""
    return draws.uniform("parameter", key)


def _row_for(scenario: Scenario, seed: int, replicate: int) -> int:
    rows = row_count(scenario)
    return int(chance_for(Draws(seed, replicate), "draws") * rows) if scenario.draws_at_random else replicate % rows


def _values(scenario: Scenario, row: int) -> dict[str, Any]:
    return {key: values[row] for key, values in (scenario.draws or {}).items()}
