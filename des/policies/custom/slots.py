"""The slots of one layer as they come round, for policies that act at them."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from simpy.events import ProcessGenerator

from des.engine.clock import Phase
from des.engine.state import State
from des.timetable import PersonalTimetable, Span, time_on
from des.world.world import World


class GroupInSlot(NamedTuple):
    """One bus, class or other group, in one slot of one day.

    Attributes:
        group: Its name, such as `bus-3`.
        people: Its members who are due there and are not kept home.
        start: The earliest time of any of them, though some may come late from another slot.
        end: The latest time, though some may leave early.
    """

    group: str
    people: list[str]
    start: float
    end: float


class Sitting(NamedTuple):
    """The slots that start together, or that end together."""

    time: float
    spans: dict[PersonalTimetable, Span]  # By the personal timetables that have one.


def at_each_slot(
    state: State, names: Sequence[str], layer: str, call: Callable[[None, GroupInSlot], None], *, at_end: bool
) -> ProcessGenerator:
    """Call a handler for each group of a layer, as its slots start or end."""
    for sitting in sittings(state.world, layer, state.world.days_of, state.clock.now, at_end=at_end):
        yield state.clock.at(sitting.time, Phase.OTHER)
        for group, due in _groups_at(state.world, layer, sitting):
            if there := [person for person in due if person not in state.attendance.away]:
                starts, ends = zip(*{sitting.spans[state.world.days_of[person]] for person in there}, strict=True)
                call(None, GroupInSlot(group, [names[person] for person in there], min(starts), max(ends)))


def sittings(
    world: World, layer: str, days: Sequence[PersonalTimetable], since: float, *, at_end: bool
) -> Iterator[Sitting]:
    """Yield in order a layer's slots that start, or end, at `since` or later."""
    kinds = set(days)
    for day in range(max(int(since) - 1, 0), world.timetable.term_days):
        today: dict[float, Sitting] = {}
        for kind in kinds:
            for stretch in kind.on(day):
                if stretch.layer == layer:
                    start, end = time_on(day, stretch.start), time_on(day, stretch.end)
                    time = end if at_end else start
                    today.setdefault(time, Sitting(time, {})).spans[kind] = start, end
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
        if present := [person for person in people if world.days_of[person] in sitting.spans]:
            yield name, present
