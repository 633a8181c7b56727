"""The slots of one layer as they come round, for policies that act at them."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from simpy.events import ProcessGenerator

from des.engine.clock import Phase
from des.engine.state import State
from des.timetable import OwnDays, time_on
from des.world.world import World


class GroupInSlot(NamedTuple):
    """One bus, class or other group, in one slot of one day."""

    group: str
    people: list[str]
    """Its members who are due there and are not kept home."""
    start: float
    end: float


class Sitting(NamedTuple):
    start: float
    end: float
    days: set[OwnDays]
    """The own days that have it."""


def at_each_slot(
    state: State, names: Sequence[str], layer: str, call: Callable[[None, GroupInSlot], None], *, at_end: bool
) -> ProcessGenerator:
    for sitting in sittings(state.world, layer, state.world.days_of, state.clock.now, at_end=at_end):
        yield state.clock.at(sitting.end if at_end else sitting.start, Phase.OTHER)
        for group, due in _groups_at(state.world, layer, sitting):
            if there := [names[person] for person in due if person not in state.attendance.away]:
                call(None, GroupInSlot(group, there, sitting.start, sitting.end))


def sittings(world: World, layer: str, days: Sequence[OwnDays], since: float, *, at_end: bool) -> Iterator[Sitting]:
    """Those that start, or end, at `since` or later, in that order."""
    kinds = set(days)
    for day in range(max(int(since) - 1, 0), world.timetable.term_days):
        today: dict[float, Sitting] = {}
        for own in kinds:
            for stretch in own.on(day):
                if stretch.layer == layer:
                    start, end = time_on(day, stretch.start), time_on(day, stretch.end)
                    # Those who start together are one sitting, though some may leave early; and likewise at the end.
                    others = today.get(time := end if at_end else start, Sitting(start, end, set()))
                    today[time] = Sitting(min(start, others.start), max(end, others.end), others.days | {own})
        yield from (today[time] for time in sorted(today) if time >= since)


def _groups_at(world: World, layer: str, sitting: Sitting) -> Iterator[tuple[str, list[int]]]:
    """Each group that is due, and its people. A layer with no groups is one group, under its own name."""
    population = world.population
    if layer in population.groups:
        groups = population.groups[layer]
        due = [(f"{layer}-{number}", groups.members(number)) for number in range(groups.count)]
    else:
        due = [(layer, list(range(population.at_school)))]
    for name, people in due:
        if own := [person for person in people if world.days_of[person] in sitting.days]:
            yield name, own
