"""Which slot of the day holds at any time, and how much school time has gone by."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import accumulate
from math import floor

from des.settings.calendar import Calendar
from des.settings.fields import WEEKDAYS, seconds_after_midnight
from des.utilities import SECONDS_PER_DAY, to_seconds
from des.vocabulary import HOUSEHOLD

DAYS_OF_CONTACT_OUT_OF_HOURS = 8 / 24
"""A layer that holds out of hours spreads this much contact over each day, however long the school day is."""
Span = tuple[float, float]
"""From one time up to, but not including, another."""


class Timetable:
    """Slots hold from their start up to, but not including, their end. Outside them everyone is at home."""

    def __init__(self, calendar: Calendar, only_layer: str | None = None) -> None:
        """A school that has only one layer uses it in every slot, whatever the slots call it."""
        self.first_day = -calendar.run_in_days
        self.term_days = calendar.term_days
        self.open_share_of_week = len(set(calendar.school_days)) / 7
        opening_day = calendar.day_of(calendar.start_date) if calendar.start_date else 0
        holidays = [range(calendar.day_of(days.first), calendar.day_of(days.last) + 1) for days in calendar.holidays]
        self._open = {
            day
            for day in range(opening_day, self.term_days)
            if WEEKDAYS[day % 7] in calendar.school_days and not any(day in off for off in holidays)
        }
        self.opening_day = opening_day
        self._open_days_before = [0, *accumulate(int(day in self._open) for day in range(self.term_days))]
        self.school_days = self._open_days_before[-1]

        self._starts = [seconds_after_midnight(slot.start) for slot in calendar.timetable]
        self._starts.append(seconds_after_midnight(calendar.timetable[-1].end))
        self._layers = [*(only_layer or slot.layer for slot in calendar.timetable), HOUSEHOLD]
        self.opens_second, self.closes_second = self._starts[0], self._starts[-1]
        self.seconds_per_school_day = self.closes_second - self.opens_second
        self.school_day_in_days = self.seconds_per_school_day / SECONDS_PER_DAY
        self.hours_by_layer: dict[str, float] = {}
        for layer, start, end in zip(self._layers, self._starts, self._starts[1:], strict=False):
            self.hours_by_layer[layer] = self.hours_by_layer.get(layer, 0) + (end - start) / 3600

    def is_school_day(self, day: int) -> bool:
        return day in self._open

    def those_at_school(self, seconds_of_run: Iterable[int]) -> list[tuple[int, str]]:
        """The seconds that fall in a slot, each with its layer."""
        opens, closes, found = self.opens_second, self.closes_second, []
        for second_of_run in seconds_of_run:
            second = second_of_run % SECONDS_PER_DAY
            if opens <= second < closes and second_of_run // SECONDS_PER_DAY in self._open:
                found.append((second_of_run, self._layers[bisect_right(self._starts, second) - 1]))
        return found

    def layer_at(self, second_of_run: int) -> str:
        return next((layer for _, layer in self.those_at_school([second_of_run])), HOUSEHOLD)

    def school_seconds_before(self, time: float) -> int:
        """School time since the start of term. Whole seconds keep sums of absences exact."""
        if time <= 0.0:
            return 0
        if time >= self.term_days:
            return self.school_days * self.seconds_per_school_day
        day, second = divmod(to_seconds(time), SECONDS_PER_DAY)
        if second >= self.closes_second:
            return self._open_days_before[day + 1] * self.seconds_per_school_day
        today = second - self.opens_second if second > self.opens_second and day in self._open else 0
        return self._open_days_before[day] * self.seconds_per_school_day + today

    def slots_between(self, since: float, until: float) -> dict[str, list[Span]]:
        """The school's slots by layer, cut to these times."""
        found: dict[str, list[Span]] = {}
        for day in range(floor(since), floor(until) + 1):
            if day in self._open:
                times = [(day * SECONDS_PER_DAY + second) / SECONDS_PER_DAY for second in self._starts]
                for layer, start, end in zip(self._layers, times, times[1:], strict=False):
                    if max(start, since) < min(end, until):
                        found.setdefault(layer, []).append((max(start, since), min(end, until)))
        return found

    def slots(self) -> Iterator[tuple[float, str]]:
        """The start and layer of every slot of the run. On a day without school there is one, at midnight."""
        for day in range(self.first_day, self.term_days):
            if not self.is_school_day(day) or (day == self.first_day and self.opens_second > 0):
                yield float(day), HOUSEHOLD
            if self.is_school_day(day):
                for second, layer in zip(self._starts, self._layers, strict=True):
                    if second < SECONDS_PER_DAY:
                        yield (day * SECONDS_PER_DAY + second) / SECONDS_PER_DAY, layer
