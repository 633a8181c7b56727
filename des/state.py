"""The changing state of one run, which processes and policies act on."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import simpy

from des.attendance import Attendance
from des.clock import Clock
from des.disease.course import Course
from des.recorder import Cause, Recorder
from des.settings.scenario import Scenario
from des.world import Contact, World

COMMUNITY = "community"
Handler = Callable[["State", int, Cause], None]


class Infection(NamedTuple):
    course: Course
    contacts: list[Contact]
    on_campus: bool
    event: Cause


class Samples(NamedTuple):
    time: float
    programme: str
    people: int


@dataclass(slots=True)
class State:
    scenario: Scenario
    world: World
    clock: Clock
    recorder: Recorder | None
    attendance: Attendance
    infections: dict[int, Infection] = field(default_factory=dict)
    samples: list[Samples] = field(default_factory=list)
    watched: dict[int, simpy.Process] = field(default_factory=dict)
    """The processes of those who walk every slot of the timetable."""
    on_symptoms: list[Handler] = field(default_factory=list)
    on_positive_result: list[Handler] = field(default_factory=list)
