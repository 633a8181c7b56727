"""The changing state of one run, which processes and policies act on."""

from collections.abc import Callable, Container, Sequence, Set
from dataclasses import dataclass, field

import simpy
from simpy.events import ProcessGenerator

from des.engine.attendance import Attendance
from des.engine.clock import Clock
from des.engine.observer import Observer
from des.engine.orders import Orders
from des.engine.policy_log import PolicyLog
from des.engine.records import Cause, PassedOver, Repeats, Result, Tally
from des.settings.scenario import Scenario
from des.world.cases import Case
from des.world.precautions import Precautions
from des.world.world import World

ResultHandler = Callable[["State", Result], None]


@dataclass(slots=True)
class State:
    """All that changes during one run, and the handlers that respond to its events."""

    scenario: Scenario
    world: World
    clock: Clock
    observer: Observer
    attendance: Attendance
    policy_log: PolicyLog
    onsets_matter: bool
    """Whether a person wakes for their symptoms: for a trace, or for a policy in Python that may be listening."""
    precautions: Precautions | None = None  # `None` while nothing scales transmission.
    orders: Orders | None = None  # In a run under weekly control, these take the place of `screening.share_weekly`.
    custom_outcomes: dict[str, float] = field(default_factory=dict)  # What a user's policy has recorded.
    infections: dict[int, Case] = field(default_factory=dict)
    not_worth_meeting: Container[int] = ()
    """Nobody is infected twice, so a case sleeps through meeting these. A trace wants every meeting."""
    vaccinated: Set[int] = frozenset()
    protected: Set[int] = frozenset()
    """Those of them in whom it works. They are the world's own sets, until a dose is given."""
    doses_work_at: dict[int, float] = field(default_factory=dict)
    """For each dose given in the run, whether or not it will work."""
    days_to_stop_an_infection: float = 0.0  # Above 0 only in a run where a dose could.
    stoppable: set[int] = field(default_factory=set)
    """The infected who are still within that time, and whose processes have not started."""
    carriers: set[int] = field(default_factory=set)
    """The infected, less those whom a sample has shown to be past the reach of every test."""
    tally: Tally = field(default_factory=Tally)
    laboratory: simpy.Resource | None = None
    repeats: Repeats = field(default_factory=Repeats)
    tested_on: dict[tuple[str, int], set[int]] = field(default_factory=dict)
    """Who had serial testing's kind of test, by `screening` or `serial` and day, so that nobody has it for both."""
    positives: dict[int, list[Result]] = field(default_factory=dict)
    """Each person's positive results that stand, oldest first."""
    passed_over: list[PassedOver] = field(default_factory=list)
    responses_to_symptoms: Sequence[Callable[["State", int, float], ProcessGenerator]] = ()
    """Processes that start at infection, knowing the time of onset, and sleep until after it."""
    on_symptoms: list[Callable[["State", int, Cause], None]] = field(default_factory=list)
    on_new_case: list[ResultHandler] = field(default_factory=list)
    on_known_case: list[ResultHandler] = field(default_factory=list)  # For a positive result that is no new case.
    on_settled_case: list[ResultHandler] = field(default_factory=list)
    """For a new case once it can no longer be withdrawn."""
    on_positive: list[ResultHandler] = field(default_factory=list)
    on_early_return: list[Callable[["State", str, list[int], float], None]] = field(default_factory=list)
    """These learn the reason for a hold that was lifted, whom it held, and the time from which it counts as void."""
    on_withdrawal: list[Callable[["State", Result, Cause], None]] = field(default_factory=list)
    on_dose: list[Callable[["State", int, Cause], None]] = field(default_factory=list)
    on_any_result: list[ResultHandler] = field(default_factory=list)
