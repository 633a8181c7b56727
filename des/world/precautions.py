"""Transmission that is lowered or raised, in some places, for some people, for some time.

Lowering it stops some of a case's meetings, each on a draw of its own. Raising it brings in further tiers of meetings.
So runs with and without a precaution differ only in what it does.
"""

import math
from collections.abc import Mapping, Set
from typing import NamedTuple

from des.world.cases import Case, Meeting
from des.world.world import World


class Change(NamedTuple):
    """A factor on transmission in some layers, for a time."""

    factor: float
    layers: Set[str]
    people: Set[int] | None  # It applies once to a meeting with either person among these. `None` is everyone.
    until: float


class Precautions:
    """The factors on transmission that hold in one run."""

    def __init__(self, world: World, layer_factor: Mapping[str, float]) -> None:
        self._world, self._layer_factor = world, layer_factor
        self._changes: list[Change] = []
        self.tiers = math.ceil(max([1, *layer_factor.values()]))
        """How many of them a case needs, so that no factor yet seen could let more through."""

    def highest_factor_with(self, change: Change, now: float) -> float:
        changes = [other for other in (*self._changes, change) if other.until > now and other.factor > 1]
        raises = {layer: [other for other in changes if layer in other.layers] for layer in change.layers}
        return max((self._layer_factor.get(name, 1) * _most_for_one_pair(raises[name]) for name in raises), default=1)

    def add(self, change: Change, now: float) -> None:
        if change.factor > 1:
            self.tiers = max(self.tiers, math.ceil(self.highest_factor_with(change, now)))
        self._changes = [other for other in (*self._changes, change) if other.until > now]

    def let_through(self, source: int, meeting: Meeting) -> bool:
        factor = self._layer_factor.get(meeting.setting, 1)
        for change in self._changes:
            concerns_them = change.people is None or source in change.people or meeting.other in change.people
            if concerns_them and meeting.time < change.until and meeting.setting in change.layers:
                factor *= change.factor
        chance = factor - meeting.tier
        purpose = f"precautions/{meeting.tier}/{meeting.other}"
        return chance >= 1 or (chance > 0 and self._world.draw_at[purpose, source, meeting.time] < chance)

    def further_meetings(self, person: int, case: Case, first_tier: int = 1) -> list[Meeting]:
        course, drawn = case.course, self._world.further_meetings
        tiers = (drawn[person, course.infected_at, case.protected, tier] for tier in range(first_tier, self.tiers))
        # A dose may have cut the course short.
        meetings = (meeting for tier in tiers for meeting in tier if meeting.time < course.recovered_at)
        return sorted(meetings, key=lambda meeting: meeting.time)


def _most_for_one_pair(raises: list[Change]) -> float:
    """A bound: all that apply to everyone, and all that apply to each of the two people with the most."""
    by_person: dict[int, float] = {}
    for change in raises:
        for person in change.people or ():
            by_person[person] = by_person.get(person, 1) * change.factor
    for_some = math.prod(change.factor for change in raises if change.people is not None)
    for_all = math.prod(change.factor for change in raises if change.people is None)
    return for_all * min(for_some, math.prod(sorted(by_person.values())[-2:]))
