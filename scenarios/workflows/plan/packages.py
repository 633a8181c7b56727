"""What a school could be given: the programmes, the combinations of interventions, and what each changes."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any, NamedTuple

from pydantic import ValidationError

from des import Scenario, ScenarioError
from des.formatting import suggestion
from des.settings import Cost, Intervention, dotted, keys_in_common, nested, r0_school, with_r0_as_in
from optimization.curves import Package
from scenarios.messages import InputError

MOST_INTERVENTIONS = 5
PROGRAMMES: dict[str, dict[str, Any]] = {
    "antigen": {"screening.test": "antigen", "screening.result_lag_hours": 0, "screening.pool_size": 1},
    "pcr": {"screening.test": "pcr", "screening.result_lag_hours": 24, "screening.pool_size": 1},
    "pooled-pcr": {
        "screening.test": "pcr",
        "screening.result_lag_hours": 24,
        "screening.pool_size": 10,
        "screening.retest_lag_hours": 24,
    },
}
_GIVE_TESTS_OR_DOSES = {
    "symptomatic_testing",
    "programmes",
    "serial_testing",
    "test_to_release",
    "vaccination",
    "tests",
}
_NOT_FOR_SALE = {
    "screening.share_weekly": "the plan decides each school's screening",
    "screening.tests_per_day": "the plan decides each school's screening",
    "screening.who": "a plan screens students",
    "school.students": "enrolment comes from the table",
    "school.layout": "R0 would mean something else in another layout",
    **dict.fromkeys(
        (f"calendar.{key}" for key in ("start_date", "end_date", "term_days", "run_in_days")),
        "all packages are judged over the same days. To close the school, set calendar.holidays",
    ),
    "draws": "all packages meet the same draws",
    "interventions": "they cannot change each other",
}


class Programme(NamedTuple):
    """A programme's settings, and the price that was given among them under `cost`."""

    settings: dict[str, Any]
    cost: Cost | None


def programme_called(name: str, given: Mapping[str, Any]) -> Programme:
    """Put what was given for a programme on top of any built-in one of its name."""
    if not given and name not in ("", *PROGRAMMES):
        raise InputError(f"The programme {name!r} has no settings, and is not built in. {suggestion(name, PROGRAMMES)}")
    settings = {key: value for key, value in given.items() if key.partition(".")[0] != "cost"}
    try:
        cost = Cost.model_validate(nested(given)["cost"]) if len(settings) < len(given) else None
    except ValidationError:
        keys = ", ".join(f"cost.{key}" for key in Cost.model_fields)
        raise InputError(f"The programme {name!r}: a price is a number of at least 0, under {keys}.") from None
    return Programme(PROGRAMMES.get(name, {}) | settings, cost)


def changes_beyond_screening(base: Scenario, offered: Scenario) -> list[str]:
    """List the sections in which a programme's scenario would differ from the district's, even with no screening."""
    in_use = {part.test for key, part in base.samplings(only_on=True) if not key.startswith("screening")}
    apart = ("screening", "tests", "report", "interventions", "draws")
    sections = (name for name in Scenario.model_fields if name not in apart)
    changed = [name for name in sections if getattr(base, name) != getattr(offered, name)]
    return changed + ["tests"] * any(base.tests[test] != offered.tests.get(test) for test in in_use)


def brings_more(base: Scenario, programme: Programme) -> bool:
    """Tell whether a programme has a price, or changes a school even where it does no screening."""
    return bool(programme.cost or changes_beyond_screening(base, base.changed(programme.settings)))


def costs_to_start(base: Scenario, programme: Programme) -> bool:
    """Tell whether a programme has a price, or tests or doses of its own, even with no screening."""
    changed = changes_beyond_screening(base, base.changed(programme.settings))
    return bool(programme.cost) or not _GIVE_TESTS_OR_DOSES.isdisjoint(changed)


def require_valid_interventions(base: Scenario) -> None:
    """Refuse too many interventions, and one whose settings the scenario cannot take."""
    offered = base.interventions or {}
    if len(offered) > MOST_INTERVENTIONS:
        raise InputError(
            f"There are {len(offered)} interventions, and a plan takes at most {MOST_INTERVENTIONS}, as it simulates "
            "every combination. Leave some out, or join those that go together into one."
        )
    for name, intervention in offered.items():
        for key, reason in _NOT_FOR_SALE.items():
            if any(f"{given}.".startswith(f"{key}.") for given in dotted(nested(intervention.settings))):
                raise InputError(f"The intervention {name} cannot set {key}: {reason}.")
        try:
            base.changed(intervention.settings)
        except ScenarioError as problem:
            raise InputError(f"The intervention {name}: {problem}") from None


def packages_of(name: str, programme: Programme, offered: Mapping[str, Intervention]) -> Iterator[Package]:
    """Yield a programme with each set of interventions in which no key is set twice, from the smallest up."""
    free = [key for key in sorted(offered) if not keys_in_common(offered[key].settings, programme.settings)]
    for names in (chosen for count in range(len(free) + 1) for chosen in combinations(free, count)):
        if not any(
            keys_in_common(offered[one].settings, offered[other].settings) for one, other in combinations(names, 2)
        ):
            yield Package(name).with_names(names)


def settings_of(chosen: list[Intervention]) -> dict[str, Any]:
    """Gather the settings of interventions, by dotted key."""
    return {key: value for intervention in chosen for key, value in dotted(nested(intervention.settings)).items()}


def with_interventions(school: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """Apply interventions' settings to one school. If contacts change, the rate between two people is kept, not R0."""
    changed = school.changed(changes)
    moves_contacts = changed.transmission.r0_in is None and r0_school(changed) != r0_school(school)
    return with_r0_as_in(changed, school) if moves_contacts else changed
