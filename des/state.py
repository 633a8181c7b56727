"""The changing state of one run, which processes and policies act on."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import simpy

from des.attendance import Attendance, Hold
from des.clock import Clock
from des.recorder import Cause, Recorder
from des.settings.scenario import Scenario
from des.world.cases import Case
from des.world.replicate import World


@dataclass(slots=True, eq=False)
class Result:
    person: int
    programme: str
    sampled_at: float
    positive: bool
    correct: bool
    holds: list[Hold]
    """What the result has set off, to be undone if it is withdrawn."""
    event: Cause = None
    """The sample's event until the result is returned, and then the result's."""
    found_at_home: bool = False
    withdrawn: bool = False


ResultHandler = Callable[["State", Result], None]


@dataclass(slots=True)
class Tally:
    samples: list[tuple[float, str, int]] = field(default_factory=list)
    """Time, programme and number of each batch."""
    tests_run: defaultdict[str, int] = field(default_factory=lambda: defaultdict(int))
    pools: int = 0
    retests: int = 0
    false_positives: int = 0


@dataclass(slots=True)
class State:
    scenario: Scenario
    world: World
    clock: Clock
    recorder: Recorder | None
    attendance: Attendance
    onsets_matter: bool
    """Whether a person wakes for their symptoms: for a trace, or for a policy in Python that may be listening."""
    infections: dict[int, Case] = field(default_factory=dict)
    carriers: set[int] = field(default_factory=set)
    """The infected, less those whom a sample has shown to be past the reach of every test."""
    tally: Tally = field(default_factory=Tally)
    watched: dict[int, simpy.Process] = field(default_factory=dict)
    """The processes of those who walk every slot of the timetable."""
    laboratory: simpy.Resource | None = None
    screened: dict[tuple[float, str], set[int]] = field(default_factory=dict)
    """Who was screened, by time and test, so that serial testing does not repeat the same test."""
    on_symptoms_ahead: Sequence[Callable[["State", int, float], None]] = ()
    """These learn the time of onset at infection, and only set timers for after it. That saves an event a case."""
    on_symptoms: list[Callable[["State", int, Cause], None]] = field(default_factory=list)
    on_positive: list[ResultHandler] = field(default_factory=list)
    on_any_result: list[ResultHandler] = field(default_factory=list)
