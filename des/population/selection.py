"""Checking the names that users give to people, roles and groups."""

from collections.abc import Iterable, Mapping

from des.formatting.phrases import suggestion
from des.population.people import Layout
from des.settings.errors import ScenarioError
from des.vocabulary import EVERYONE, HOUSEHOLD, SCHOOL_ROLES, UNVACCINATED, VACCINATED, span_of


def check_selection(key: str, who: Iterable[str], group_counts: Mapping[str, int], *, by_vaccine: bool = False) -> None:
    plain = [EVERYONE, *SCHOOL_ROLES, *(VACCINATED, UNVACCINATED) * by_vaccine]
    for name in who:
        kind, _, number = name.rpartition("-")
        if name not in (*plain, *group_counts.keys() - {HOUSEHOLD}) and not (
            number.isdecimal() and int(number) < group_counts.get(kind, 0)
        ):
            choices = ", ".join([*plain, *(span_of(*item) for item in group_counts.items() if item[1])])
            raise ScenarioError(f"{key}: this school has no {name!r}. Choose from: {choices}.", key)


def require_layer(key: str, name: str, layout: Layout) -> None:
    layers = [*layout.contacts, *layout.group_counts.keys() & {HOUSEHOLD}]
    if name not in layers:
        raise ScenarioError(f"{key}: this school has no layer called {name!r}. {suggestion(name, layers)}", key)
