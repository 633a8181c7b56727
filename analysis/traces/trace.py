"""The questions that can be asked of one run's events."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis.traces.audit import Finding, audit
from analysis.traces.own_days import own_days
from analysis.traces.recount import recount
from analysis.traces.schema import KINDS, TraceError, fault_in
from analysis.traces.viewer import View, view_of
from analysis.traces.words import Event, clock_time, groups_in, line, sentence
from des import Scenario, ScenarioError
from des.timetable import Timetable
from des.utilities import Displayed, Part, Table, suggestion
from des.vocabulary import COMMUNITY, HOUSEHOLD, INITIAL, STUDENT, TRACE_FORMAT_VERSION, describe_people

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.figure import Figure

# These follow from other events, and not every trace has them.
_BOOKKEEPING = ("slot_started", "outcome_recorded", "case_found", "result_withdrawn")
_MOST_SHOWN = 10


@dataclass(frozen=True, repr=False)
class Answer(Displayed):
    """What `Trace.why_home` and `Trace.how_infected` return. Print it to read it.

    Attributes:
        headline: The answer in a sentence.
        chains: Lists of events, each from its first cause to its last effect.
    """

    headline: str
    chains: list[list[Event]] = field(default_factory=list)

    def __str__(self) -> str:
        return "\n\n".join(
            [self.headline, *("\n".join(f"  {line(event)}" for event in chain) for chain in self.chains)]
        )

    def _parts(self) -> list[Part]:
        return [self.headline, *map(_in_words, self.chains)]


@dataclass(frozen=True, repr=False)
class Difference(Displayed):
    """What `Trace.diff` returns. Print it to read it. Each pair has the first trace's side, then the second's.

    Attributes:
        first_apart: The first events that differ, or `None` if none do.
        infected_only_here: The infections of people who were infected in only one of the runs.
    """

    first_apart: tuple[Event, Event] | None
    infected_only_here: tuple[list[Event], list[Event]]

    def __str__(self) -> str:
        if self.first_apart is None:
            return "The two runs have the same events."
        parts = [
            "The runs part here:\n"
            + "\n".join(
                f"  {side}: {line(event)}" for side, event in zip(("first ", "second"), self.first_apart, strict=True)
            )
        ]
        for side, events in zip(("first", "second"), self.infected_only_here, strict=True):
            parts.append(
                "\n".join(
                    [f"Infected only in the {side} run: {len(events)}", *(f"  {line(event)}" for event in events)]
                )
            )
        return "\n\n".join(parts)

    def _parts(self) -> list[Part]:
        if self.first_apart is None:
            return [str(self)]
        parts: list[Part] = [
            "The runs part here: the first's next event, and the second's.",
            _in_words(self.first_apart),
        ]
        for side, events in zip(("first", "second"), self.infected_only_here, strict=True):
            earliest = f"; the earliest {_MOST_SHOWN} are below" * (len(events) > _MOST_SHOWN)
            parts.append(f"Infected only in the {side} run: {len(events):,}{earliest}.")
            parts += [_in_words(events[:_MOST_SHOWN])] * bool(events)
        return parts


class Trace(Displayed):
    """The events of one whole run. Get one from `scenarios.trace` or `scenarios.read_trace`.

    Args:
        events: Such as `Simulation.events`. They are kept as `.events`, and their settings as `.scenario`.
        source: What to call the trace in an error.
    """

    def __init__(self, events: Sequence[Event], source: str = "The trace") -> None:
        if (
            events
            and isinstance(events[0], dict)
            and isinstance(version := events[0].get("format_version"), int)
            and version > TRACE_FORMAT_VERSION
        ):
            raise TraceError(
                f"{source} is in format {version}, and this Homeroom reads up to format {TRACE_FORMAT_VERSION}."
            )
        for number, event in enumerate(events, 1):
            if fault := fault_in(event):
                raise TraceError(f"{source}, line {number}, is damaged: {fault}.")
        if not events or events[0]["kind"] != "run_started":
            raise TraceError(f"{source} does not begin with a run_started event, in line 1.")
        if events[-1]["kind"] != "run_ended":
            raise TraceError(f"{source} is cut off after line {len(events):,}: it has no run_ended event.")
        try:
            self.scenario = Scenario.from_settings(events[0]["settings"])
        except ScenarioError as problem:
            raise TraceError(f"{source}, line 1, is damaged: {problem}") from None
        self.events, self._source = list(events), source

    def table(self, **filters: Any) -> pd.DataFrame:
        """A row for each event that passes the `filters`, which are those of `select`."""
        return as_table(self.select(**filters))

    def select(
        self,
        *,
        person: str | Iterable[str] | None = None,
        group: str | None = None,
        kind: str | Iterable[str] | None = None,
        since: float = -math.inf,
        until: float = math.inf,
    ) -> list[Event]:
        """The events that pass every filter.

        Args:
            person: One name, or several. An event is about a person if they are its subject or its source.
            group: Such as `class-3`; or `bus`, for all buses.
            kind: One kind of event, or several.
            since: From this time on, in days.
            until: Before this time.
        """
        events = [event for event in self.events if since <= event["time"] < until]
        if kind is not None:
            kinds = {kind} if isinstance(kind, str) else set(kind)
            for unknown in kinds - KINDS.keys():
                raise TraceError(f"There is no kind of event called {unknown!r}. {suggestion(unknown, KINDS)}")
            events = [event for event in events if event["kind"] in kinds]
        for names in (None if person is None else self._known(person), None if group is None else self._members(group)):
            if names is not None:
                wanted = set(names)
                events = [event for event in events if event["person"] in wanted or event.get("source") in wanted]
        return events

    def why_home(self, person: str, day: int) -> Answer:
        """Every reason that kept `person` home during `day`, each traced back to its first cause."""
        (person,), timetable = self._known(person), Timetable(self.scenario.calendar)
        if not timetable.first_day <= day < timetable.term_days:
            raise TraceError(f"The day must be from {timetable.first_day} to {timetable.term_days - 1}, not {day}.")
        timers: dict[str, Event] = {}
        for event in self.select(person=person, until=day + 1):
            if event["kind"] == "absence_ended" and event["time"] <= day:
                timers.pop(event["reason"], None)
            elif event["kind"].startswith("absence_"):
                timers[event["reason"]] = event
        when = f"day {day} ({clock_time(day).replace(' 00:00', '')})"
        closed = "" if timetable.is_school_day(day) else " There was no school that day."
        if not closed and not own_days(timetable, self._people[person]).comes_in(day):
            closed = " They had no slot at school that day."
        if not timers:
            return Answer(f"{person} was not kept home on {when}.{closed}")
        return Answer(
            f"{person} was kept home on {when} for {' and '.join(timers)}.{closed}",
            [self.causes(event) for event in timers.values()],
        )

    def how_infected(self, person: str) -> Answer:
        """The chain of infections that led to that of `person`."""
        (person,) = self._known(person)
        if person in self._infections:
            chain = self.causes(self._infections[person])
            return Answer(f"{person} was case {len(chain)} in a chain from outside.", [chain])
        escapes = [event for event in self.select(person=person, kind="contact_blocked") if event["person"] == person]
        return Answer(f"{person} was never infected.", [[event] for event in escapes])

    def causes(self, event: Event) -> list[Event]:
        """All the events that led to `event`, and then that one."""
        chain = [event]
        while (cause := chain[-1]["cause"]) is not None:
            if not 0 <= cause < chain[-1]["id"] < len(self.events) or self.events[cause]["id"] != cause:
                raise TraceError(
                    f"{self._source} is damaged: the cause of event {chain[-1]['id']} is not where it should be."
                )
            chain.append(self.events[cause])
        return chain[::-1]

    def tree(self) -> "nx.DiGraph":
        """Who infected whom. Nodes have `time`, `role`, `setting` and `recovered`; edges have `generation_days`."""
        import networkx as nx

        tree = nx.DiGraph()
        recovered = {event["person"] for event in self.events if event.get("stage") == "recovered"}
        for person, event in self._infections.items():
            tree.add_node(
                person, time=event["time"], role=event["role"], setting=event["setting"], recovered=person in recovered
            )
            if event["source"] is not None:
                tree.add_edge(event["source"], person, generation_days=event["time"] - self.causes(event)[-2]["time"])
        return tree

    def spread(self) -> dict[str, float]:
        """Offspring are counted only for cases that had recovered by the end: the others are not done.

        `reproduction_number` is over all of those, in all settings. Index cases are the students among them who were
        infected outside the school, once the term had begun.
        """
        tree = self.tree()
        offspring = pd.Series(
            [tree.out_degree(person) for person, done in tree.nodes(data="recovered") if done], dtype=float
        )
        days = pd.Series([days for _, _, days in tree.edges(data="generation_days")], dtype=float)
        of_index_cases = pd.Series(
            [
                sum(tree.nodes[other]["setting"] != HOUSEHOLD for other in tree.successors(person))
                for person, case in tree.nodes(data=True)
                if case["recovered"]
                and case["role"] == STUDENT
                and case["time"] >= 0
                and case["setting"] in (COMMUNITY, INITIAL, HOUSEHOLD)
            ],
            dtype=float,
        )
        return {
            "infections": len(tree),
            "from_outside": len(tree) - len(days),
            "reproduction_number": offspring.mean(),
            "mean_generation_days": days.mean(),
            "median_generation_days": days.median(),
            "index_cases": len(of_index_cases),
            "infected_at_school_per_index_case": of_index_cases.mean(),
        }

    def diff(self, other: "Trace") -> Difference:
        """Where `other`, another policy's run of the same replicate, parts from this one, and with what result."""
        runs = [(trace.events[0]["seed"], trace.events[0]["replicate"]) for trace in (self, other)]
        if runs[0] != runs[1]:
            raise TraceError(f"Traces are compared on one seed and replicate, but these have {runs[0]} and {runs[1]}.")
        pairs = zip_longest(
            *([e for e in trace.events[1:] if e["kind"] not in _BOOKKEEPING] for trace in (self, other))
        )
        apart = next((pair for pair in pairs if _happening(pair[0]) != _happening(pair[1])), None)
        only = [
            [e for person, e in one._infections.items() if person not in two._infections]
            for one, two in ((self, other), (other, self))
        ]
        return Difference(None if apart is None else (apart[0], apart[1]), (only[0], only[1]))

    def audit(self) -> list[Finding]:
        """The rules that the events break: none, for a sound run."""
        return audit(self.events, self.scenario)

    def recount(self) -> dict[str, float]:
        """The run's row of `runs.csv`, from the events alone."""
        return recount(self.events, self.scenario)

    def timeline(self, person: str | Iterable[str] | None = None, *, group: str | None = None) -> "Figure":
        """A picture of stages, tests, results and absences, for `person` (one or several) or `group`.

        By default it shows the first school members to be infected.
        """
        from analysis.figures.traces import MOST_ROWS, timeline

        names = [*(self._known(person) if person else ()), *(self._members(group) if group else ())]
        if len(names) > MOST_ROWS:
            raise TraceError(f"A timeline has room for {MOST_ROWS} people, not {len(names):,}.")
        first_cases = [name for name, event in self._infections.items() if event["role"] != "household_adult"]
        return timeline(self.events, list(dict.fromkeys(names)) or first_cases[:30] or list(self._people)[:10])

    def plot(self) -> "Figure":
        """The `timeline` of the first school members to be infected."""
        return self.timeline()

    def view(
        self,
        other: "Trace | None" = None,
        *,
        person: str | Iterable[str] | None = None,
        group: str | None = None,
        kind: str | Iterable[str] | None = None,
        since: float = -math.inf,
        until: float = math.inf,
    ) -> View:
        """A page on which to click through the run. `other` is another policy's run of the same replicate.

        A page holds up to 150,000 events. `person`, `group`, `kind`, `since` and `until` cut it down, as in `select`.
        """
        people, kinds = (own if own is None or isinstance(own, str) else list(own) for own in (person, kind))
        filters = {"person": people, "group": group, "kind": kinds, "since": since, "until": until}
        return view_of([self] if other is None else [self, other], filters)

    def tree_figure(self) -> "Figure":
        """A picture of who infected whom."""
        from analysis.figures.traces import transmission_tree

        return transmission_tree(self.tree())

    def to_chrome_format(self) -> dict[str, Any]:
        """For Perfetto, once saved as JSON. One second there is one simulated day."""
        from analysis.traces.chrome import chrome_trace

        return chrome_trace(self.events)

    def write_events(self, path: str | Path) -> None:
        """Write the events to `path`, one line of JSON each."""
        with Path(path).open("w", encoding="utf-8", newline="\n") as file:
            encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode
            file.writelines(encode(event) + "\n" for event in self.events)

    def _parts(self) -> list[Part]:
        start, outcome = self.events[0], self.events[-1]["outcome"]
        counts = Counter(event["kind"] for event in self.events[1:-1])
        return [
            f"Replicate {start['replicate']}, seed {start['seed']}: {len(self.events):,} events. Students infected: "
            f"{outcome['students_infected']:,}, of whom {outcome['students_infected_on_campus']:,} on campus.",
            Table(["Kind of event", "Events"], [(kind, f"{counts[kind]:,}") for kind in KINDS if kind in counts]),
            "To look closer: .view(), .table(), .how_infected(person) or .why_home(person, day).",
        ]

    @cached_property
    def _people(self) -> dict[str, Event]:
        return {event["person"]: event for event in self.events if event["kind"] == "enrolled"}

    @cached_property
    def _infections(self) -> dict[str, Event]:
        return {event["person"]: event for event in self.events if event["kind"] == "infected"}

    def _known(self, people: str | Iterable[str]) -> list[str]:
        names = [people] if isinstance(people, str) else list(people)
        for name in names:
            if name not in self._people:
                raise TraceError(f"There is no person called {name!r}. {describe_people(self._people)}")
        return names

    def _members(self, group: str) -> list[str]:
        """`class-3` is one group, and `choir` is everyone in a choir."""
        kind, _, number = group.rpartition("-")
        if number.isdecimal():
            members = [name for name, event in self._people.items() if event.get(kind) == group]
        else:
            members = [name for name, event in self._people.items() if str(event.get(group)).startswith(f"{group}-")]
        if members:
            return members
        groups = {group for event in self._people.values() for group in groups_in(event)}
        raise TraceError(
            f"There is no group called {group!r}. {describe_people(sorted(groups)).replace('people', 'groups')}"
        )


def as_table(events: list[Event]) -> pd.DataFrame:
    table = pd.DataFrame(events)
    return table.reindex(columns=list(dict.fromkeys(["id", "time", "kind", "person", "cause", *table]))).astype(
        {"cause": "Int64"}
    )


def _in_words(events: Iterable[Event]) -> Table:
    return Table(["", ""], [(clock_time(event["time"]), sentence(event)) for event in events], text_columns=2)


def _happening(event: Event) -> dict[str, Any]:
    """What took place, without the numbering or the plans for later."""
    return {key: value for key, value in event.items() if key not in ("id", "cause", "lag_hours", "outcome", "slots")}
