"""Checking the names that users give to people, roles and groups."""

from collections.abc import Iterable, Mapping

from des.settings.errors import ScenarioError
from des.vocabulary import EVERYONE, SCHOOL_ROLES, span_of


def check_selection(key: str, who: Iterable[str], group_counts: Mapping[str, int]) -> None:
    for name in who:
        kind, _, number = name.rpartition("-")
        if name not in (EVERYONE, *SCHOOL_ROLES) and not (
            number.isdecimal() and int(number) < group_counts.get(kind, 0)
        ):
            choices = ", ".join([EVERYONE, *SCHOOL_ROLES, *(span_of(*item) for item in group_counts.items())])
            raise ScenarioError(f"{key}: this school has no {name!r}. Choose from: {choices}.", key)
