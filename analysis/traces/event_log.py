"""One run's events: checking them, selecting among them, and setting them against another run's."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from typing import Any

import pandas as pd

from analysis.traces.schema import KINDS, TraceError, fault_in
from analysis.traces.words import Event, clock_time, groups_in, line, sentence
from des import Scenario, ScenarioError
from des.formatting import Displayed, Part, Table, suggestion
from des.vocabulary import TRACE_FORMAT_VERSION, describe_people

# These follow from other events, and not every trace has them.
_BOOKKEEPING = ("slot_started", "outcome_recorded", "case_found", "result_withdrawn", "absence_continued")
_MOST_SHOWN = 10


@dataclass(frozen=True, repr=False)
class Answer(Displayed):
    """What `Trace.why_home` and `Trace.how_infected` return. Print it to read it.

    Attributes:
        headline: The answer in a sentence, and any remarks.
        chains: Lists of events, each from its first cause to its last effect.
    """

    headline: str
    chains: list[list[Event]] = field(default_factory=list)

    def __str__(self) -> str:
        chains = ("\n".join(f"  {line(event)}" for event in chain) for chain in self.chains)
        return "\n\n".join([self.headline, *chains])

    def _parts(self) -> list[Part]:
        return [*self.headline.split("\n"), *map(_in_words, self.chains)]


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
        first, second = self.first_apart
        parts = [f"The runs part here:\n  first : {line(first)}\n  second: {line(second)}"]
        for side, events in zip(("first", "second"), self.infected_only_here, strict=True):
            lines = "".join(f"\n  {line(event)}" for event in events)
            parts.append(f"Infected only in the {side} run: {len(events)}{lines}")
        return "\n\n".join(parts)

    def _parts(self) -> list[Part]:
        if self.first_apart is None:
            return [str(self)]
        parts: list[Part] = ["The runs part here: the first's next event, and the second's."]
        parts.append(_in_words(self.first_apart))
        for side, events in zip(("first", "second"), self.infected_only_here, strict=True):
            earliest = f"; the earliest {_MOST_SHOWN} are below" * (len(events) > _MOST_SHOWN)
            parts.append(f"Infected only in the {side} run: {len(events):,}{earliest}.")
            parts += [_in_words(events[:_MOST_SHOWN])] * bool(events)
        return parts


class EventLog(Displayed):
    """The events of one whole run, checked, with their settings as `scenario`."""

    def __init__(self, events: Sequence[Event], source: str = "The trace") -> None:
        version = events[0].get("format_version") if events and isinstance(events[0], dict) else None
        if isinstance(version, int) and version > TRACE_FORMAT_VERSION:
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
        """Tabulate the events that pass the `filters`, which are those of `select`."""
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
        """List the events that pass every filter.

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

    def causes(self, event: Event) -> list[Event]:
        """List all the events that led to `event`, and then that one."""
        chain = [event]
        while (cause := chain[-1]["cause"]) is not None:
            effect = chain[-1]["id"]
            if not 0 <= cause < effect < len(self.events) or self.events[cause]["id"] != cause:
                raise TraceError(f"{self._source} is damaged: the cause of event {effect} is not where it should be.")
            chain.append(self.events[cause])
        return chain[::-1]

    def diff(self, other: "EventLog") -> Difference:
        """Find where `other`, another policy's run of the same replicate, parts from this one, and with what result."""
        runs = [(trace.events[0]["seed"], trace.events[0]["replicate"]) for trace in (self, other)]
        if runs[0] != runs[1]:
            raise TraceError(f"Traces are compared on one seed and replicate, but these have {runs[0]} and {runs[1]}.")
        sides = ([event for event in trace.events[1:] if event["kind"] not in _BOOKKEEPING] for trace in (self, other))
        apart = next(((one, two) for one, two in zip_longest(*sides) if _happening(one) != _happening(two)), None)
        return Difference(apart, (self._infections_not_in(other), other._infections_not_in(self)))

    def _infections_not_in(self, other: "EventLog") -> list[Event]:
        return [event for person, event in self._infections.items() if person not in other._infections]

    @cached_property
    def _people(self) -> dict[str, Event]:
        return {event["person"]: event for event in self.events if event["kind"] == "enrolled"}

    @cached_property
    def _infections(self) -> dict[str, Event]:
        return {event["person"]: event for event in self.events if event["kind"] == "infected"}

    def _known(self, people: str | Iterable[str]) -> list[str]:
        names = [people] if isinstance(people, str) else list(people)
        for name in names:
            if _hyphenated(name) not in self._people:
                raise TraceError(f"There is no person called {name!r}. {describe_people(self._people)}")
        return list(map(_hyphenated, names))

    def _members(self, group: str) -> list[str]:
        """List a group's members: `class-3` is one group, and `choir` is everyone in a choir."""
        kind, _, number = _hyphenated(group).rpartition("-")
        members = [name for name, event in self._people.items() if str(event.get(group)).startswith(f"{group}-")]
        if number.isdecimal() and not members:
            members = [name for name, event in self._people.items() if event.get(kind) == f"{kind}-{number}"]
        if members:
            return members
        groups = {group for event in self._people.values() for group in groups_in(event)}
        raise TraceError(f"There is no group called {group!r}. {describe_people(sorted(groups), 'groups')}")


def as_table(events: list[Event]) -> pd.DataFrame:
    """Tabulate events, with the columns that all kinds share first."""
    table = pd.DataFrame(events)
    columns = list(dict.fromkeys(["id", "time", "kind", "person", "cause", *table]))
    return table.reindex(columns=columns).astype({"cause": "Int64"})


def _hyphenated(name: object) -> str:
    """Take `class 22` for `class-22`."""
    return re.sub(r"(?<=\w) +(?=\d+$)", "-", str(name))


def _in_words(events: Iterable[Event]) -> Table:
    return Table(["", ""], [(clock_time(event["time"]), sentence(event)) for event in events], text_columns=2)


def _happening(event: Event) -> dict[str, Any]:
    """Give what took place, without the numbering or the plans for later."""
    return {key: value for key, value in event.items() if key not in ("id", "cause", "lag_hours", "outcome", "slots")}
