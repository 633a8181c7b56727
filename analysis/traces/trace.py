"""The questions that can be asked of one run's events."""

import json
import math
from collections import Counter
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis.traces.absences import why_home
from analysis.traces.audit import Finding, audit
from analysis.traces.event_log import Answer, EventLog
from analysis.traces.recount import recount
from analysis.traces.schema import KINDS, TraceError
from analysis.traces.viewer import View, view_of
from analysis.traces.viral_loads import limits_of_detection, load_curves, load_in_words
from analysis.traces.words import line, sentence
from des.formatting import Part, Table
from des.vocabulary import COMMUNITY, HOUSEHOLD, INITIAL, STUDENT

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.figure import Figure


class Trace(EventLog):
    """The events of one whole run. Get one from `scenarios.trace` or `scenarios.read_trace`.

    Args:
        events: Such as `Simulation.events`. They are kept as `.events`, and their settings as `.scenario`.
        source: What to call the trace in an error.
    """

    def why_home(self, person: str, day: int | date) -> Answer:
        """Give every reason that kept `person` home during `day`, each traced back to its first cause.

        `day` is a number, with 0 for the first Monday, or a date if the term has dates.
        """
        (person,), calendar = self._known(person), self.scenario.calendar
        if isinstance(day, date) and calendar.start_date is None:
            raise TraceError("This run's term has no dates, so give the day's number. Day 0 is the first Monday.")
        number = calendar.day_of(day) if isinstance(day, date) else day
        ends = -calendar.run_in_days, calendar.term_days - 1
        if not ends[0] <= number <= ends[1]:
            first, last = map(calendar.date_of, ends) if isinstance(day, date) else ends
            raise TraceError(f"The day must be from {first} to {last}, not {day}.")
        return why_home(self, self._people[person], number)

    def how_infected(self, person: str) -> Answer:
        """Give the chain of infections that led to that of `person`, with any dose and viral load of theirs."""
        (person,) = self._known(person)
        theirs = [event for event in self.events if event["person"] == person]
        remarks = ["They were vaccinated before the run."] * bool(self._people[person].get("is_vaccinated"))
        remarks += [line(event) for event in theirs if event["kind"] in ("dose_given", "protection_started")]
        if person not in self._infections:
            escapes = [[event] for event in theirs if event["kind"] == "contact_blocked"]
            return Answer("\n".join([f"{person} was never infected.", *remarks]), escapes)
        if curve := load_curves(theirs).get(person):
            remarks += load_in_words(curve, limits_of_detection(self.scenario))
        chain = self.causes(self._infections[person])
        place = f" That made them case {len(chain)} in a chain from outside the school." * (len(chain) > 1)
        return Answer("\n".join([sentence(chain[-1]) + place, *remarks]), [chain])

    def tree(self) -> "nx.DiGraph":
        """Find who infected whom. Nodes have `time`, `role`, `setting` and `recovered`; edges, `generation_days`."""
        import networkx as nx

        tree = nx.DiGraph()
        recovered = {event["person"] for event in self.events if event.get("stage") == "recovered"}
        for person, event in self._infections.items():
            details = {key: event[key] for key in ("time", "role", "setting")}
            tree.add_node(person, **details, recovered=person in recovered)
            if event["source"] is not None:
                tree.add_edge(event["source"], person, generation_days=event["time"] - self.causes(event)[-2]["time"])
        return tree

    def spread(self) -> dict[str, float]:
        """Measure the reproduction number and the generation time.

        Offspring are counted only for cases that had recovered by the end: the others are not done.
        `reproduction_number` is over all of those, in all settings. Index cases are the students among them who were
        infected outside the school, once the term had begun.
        """
        tree = self.tree()
        recovered = {person: case for person, case in tree.nodes(data=True) if case["recovered"]}
        offspring = pd.Series([tree.out_degree(person) for person in recovered], dtype=float)
        days = pd.Series([days for _, _, days in tree.edges(data="generation_days")], dtype=float)
        of_index_cases = [
            sum(tree.nodes[other]["setting"] != HOUSEHOLD for other in tree.successors(person))
            for person, case in recovered.items()
            if case["role"] == STUDENT and case["time"] >= 0 and case["setting"] in (COMMUNITY, INITIAL, HOUSEHOLD)
        ]
        return {
            "infections": len(tree),
            "from_outside": len(tree) - len(days),
            "reproduction_number": offspring.mean(),
            "mean_generation_days": days.mean(),
            "median_generation_days": days.median(),
            "index_cases": len(of_index_cases),
            "infected_at_school_per_index_case": pd.Series(of_index_cases, dtype=float).mean(),
        }

    def audit(self) -> list[Finding]:
        """List the rules that the events break: none, for a sound run."""
        return audit(self.events, self.scenario)

    def recount(self) -> dict[str, float]:
        """Count the run's row of `runs.csv`, from the events alone."""
        return recount(self.events, self.scenario)

    def timeline(self, person: str | Iterable[str] | None = None, *, group: str | None = None) -> "Figure":
        """Draw stages, tests, results and absences, for `person` (one or several) or `group`.

        By default it shows the first school members to be infected.
        """
        from analysis.traces.figures import MOST_ROWS, timeline

        names = [*(self._known(person) if person else ()), *(self._members(group) if group else ())]
        if len(names) > MOST_ROWS:
            raise TraceError(f"A timeline has room for {MOST_ROWS} people, not {len(names):,}.")
        first_cases = [name for name, event in self._infections.items() if event["role"] != "household_adult"]
        return timeline(self.events, list(dict.fromkeys(names)) or first_cases[:30] or list(self._people)[:10])

    def plot(self) -> "Figure":
        """Draw the `timeline` of the first school members to be infected."""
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
        """Make a page on which to click through the run. `other` is another policy's run of the same replicate.

        A page holds up to 150,000 events. `person`, `group`, `kind`, `since` and `until` cut it down, as in `select`.
        """
        people, kinds = (names if isinstance(names, str | None) else list(names) for names in (person, kind))
        filters = {"person": people, "group": group, "kind": kinds, "since": since, "until": until}
        return view_of([self] if other is None else [self, other], filters)

    def tree_figure(self) -> "Figure":
        """Draw who infected whom."""
        from analysis.traces.figures import transmission_tree

        return transmission_tree(self.tree())

    def to_chrome_format(self) -> dict[str, Any]:
        """Export the run for Perfetto, to be saved as JSON. One second there is one simulated day."""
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
