"""Checking the names that users give to people, roles and groups."""

from collections import Counter
from collections.abc import Iterable, Mapping

from des.population.people import EVERYONE, SCHOOL_ROLES
from des.settings.errors import ScenarioError


def check_selection(key: str, who: Iterable[str], group_counts: Mapping[str, int]) -> None:
    for name in who:
        kind, _, number = name.rpartition("-")
        if name not in (EVERYONE, *SCHOOL_ROLES) and not (
            number.isdecimal() and int(number) < group_counts.get(kind, 0)
        ):
            choices = ", ".join([EVERYONE, *SCHOOL_ROLES, *(_span(*item) for item in group_counts.items())])
            raise ScenarioError(f"{key}: this school has no {name!r}. Choose from: {choices}.", key)


def describe_people(names: Iterable[str]) -> str:
    counts = Counter(name.rpartition("-")[0] for name in names)
    return f"The people are {', '.join(_span(*item) for item in counts.items())}."


def _span(kind: str, count: int) -> str:
    return f"{kind}-0 to {kind}-{count - 1}" if count > 1 else f"{kind}-0"
