"""Whom a case is linked to: a group that they are in, or the contacts that tracing finds."""

from collections.abc import Collection, Iterable

from des.engine.state import State
from des.policies.contact_tracing import traced_contacts
from des.vocabulary import CONTACTS, HOUSEHOLD, SCHOOL


def nearest_kind(kind: str, kinds_of_group: Collection[str]) -> str:
    """Name the kind of group to use. A school with no such groups uses its classes, years, or else tracing."""
    if kind in (HOUSEHOLD, SCHOOL, CONTACTS) or kind in kinds_of_group:
        return kind
    return next((other for other in ("class", "year") if other in kinds_of_group and kind != "bus"), CONTACTS)


def resolved_scope(scope: Iterable[str], kinds_of_group: Collection[str]) -> list[str]:
    """List the kinds of group that a scope comes to in this school."""
    kinds = dict.fromkeys(nearest_kind(kind, kinds_of_group) for kind in scope)
    return [kind for kind in kinds if kind != HOUSEHOLD or kind in kinds_of_group]


def reach(state: State, person: int, kind: str) -> list[int]:
    """List those whom a response to this case reaches. Before term, a case has met nobody at school."""
    if kind != HOUSEHOLD and state.clock.now < state.world.timetable.opening_day:
        return []
    return linked_to(state, person, kind)


def reach_of_scope(state: State, person: int, scope: Iterable[str]) -> set[int]:
    """Gather those whom a response reaches, over all the kinds of group in its scope."""
    kinds = resolved_scope(scope, state.world.population.groups)
    return {other for kind in kinds for other in reach(state, person, kind)}


def linked_to(state: State, person: int, kind: str) -> list[int]:
    """List the others in a person's group of this kind, or their traced contacts."""
    population = state.world.population
    if kind == SCHOOL:
        return [*range(person), *range(person + 1, population.at_school)] if person < population.at_school else []
    return traced_contacts(state, person) if kind == CONTACTS else population.groups[kind].fellows(person)
