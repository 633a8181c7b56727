"""Each person's own days, as a trace gives them."""

from analysis.traces.words import Event
from des.timetable import OwnDays, Timetable


def own_days(timetable: Timetable, enrolled: Event) -> OwnDays:
    """Where days do not differ, a trace lists no slots."""
    places = enrolled.get("slots")
    if not isinstance(places, list):
        return timetable.of_all_slots
    return timetable.own[tuple(place for place in range(len(timetable.slots)) if place in places)]
