"""One replicate that can be run step by step, inspected and traced."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from des.outcomes import column_types, outcome_row
from des.rules import Rules
from des.settings.errors import ScenarioError
from des.settings.run_limits import MAX_REPLICATES, require_seed, require_whole
from des.settings.scenario import Scenario, tests_in_use
from des.trace_recorder import Recorder
from des.utilities import snap
from des.version import __version__
from des.vocabulary import TRACE_FORMAT_VERSION, describe_people
from des.world.blueprint import Blueprint
from des.world.drawn_settings import drawn_settings, for_replicate
from des.world.validation import refuse_if_impossible
from des.world.world import World

if TYPE_CHECKING:
    import pandas as pd

# An event takes about half a kilobyte.
MAX_WATCHED_SLOTS = 5_000_000


class Simulation:
    """One run, which can be taken a step at a time. It is the same as that row of `simulate`, traced or not.

    Args:
        scenario: From `scenarios.load_scenario`.
        seed: Fixes every random number.
        replicate: The run's number in `runs.csv`, from 0.
        trace: Record its events.
        watch: People, such as `student-12`, whose every slot of the timetable is recorded too.
        all_agents: Do that for everyone.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        seed: int = 1,
        replicate: int = 0,
        trace: bool = False,
        watch: Iterable[str] = (),
        all_agents: bool = False,
    ) -> None:
        seed, replicate = require_seed(seed), require_whole("replicate", replicate, 0, MAX_REPLICATES - 1)
        drawn = drawn_settings(scenario, seed, range(replicate, replicate + 1))
        self._drawn = {key: value for key, (value,) in drawn.items()}
        refuse_if_impossible(scenario := for_replicate(scenario, seed, replicate))
        blueprint = Blueprint(scenario)
        world = World(blueprint, seed, replicate)
        self._names = world.population.names()
        watched = (
            range(world.population.size) if all_agents else self._numbered([watch] if isinstance(watch, str) else watch)
        )
        slots = len(watched) * sum(1 for _ in world.days_of[0].slots())
        if slots > MAX_WATCHED_SLOTS:
            raise ScenarioError(
                f"Watching {len(watched):,} people would record up to {slots:,} slots, and the limit is "
                f"{MAX_WATCHED_SLOTS:,}. Watch a few people, or shorten the term."
            )
        rules = Rules(scenario, blueprint)
        self._state = rules.new_state(world, traced=trace or bool(watched))
        if isinstance(recorder := self._state.observer, Recorder):
            self._record_opening(recorder)
            for person in watched:
                self._state.clock.start(recorder.walk_every_slot(person))
        rules.start(self._state)

    @property
    def now(self) -> float:
        """Days since midnight before the first Monday of term."""
        return self._state.clock.now

    @property
    def finished(self) -> bool:
        """Whether the term has ended."""
        return self.now >= self._state.world.timetable.term_days

    @property
    def events(self) -> list[dict[str, Any]]:
        """The events so far, as they are written to `events.jsonl`."""
        if not isinstance(self._state.observer, Recorder):
            raise ScenarioError("This run keeps no events. Create it with trace=True.")
        return self._state.observer.events

    def run(self, until: float | None = None) -> "Simulation":
        """Go on to day `until`, or to the end of term. What happens at that very second is left for the next step."""
        end = self._state.world.timetable.term_days
        if until is not None and not self.now - 1e-9 <= until <= end:
            raise ScenarioError(f"until must be from {self.now:g}, where the run now is, to {end}, not {until!r}.")
        stop = float(end) if until is None else snap(until)
        if stop > self.now:
            self._state.clock.run(until=stop)
            if self.finished:
                self._state.policy_log.warn()
            if self.finished and self._state.observer.is_recording:
                self._state.observer.add("run_ended", None, 0, outcome=self.outcome())
        return self

    def people(self) -> "pd.DataFrame":
        """Tabulate everyone's role, groups, stage and reasons to be away, at this moment."""
        import pandas as pd

        state, rows = self._state, []
        for person, name in enumerate(self._names):
            infection, holds = state.infections.get(person), state.attendance.holds(person)
            before_infection = "immune" if person in state.world.immune else "susceptible"
            rows.append(
                {
                    "person": name,
                    **self._description(person),
                    "stage": infection.course.stage_at(self.now) if infection else before_infection,
                    "away_for": ", ".join(dict.fromkeys(hold.reason for hold in holds)),
                    "away_until": max((hold.until for hold in holds), default=None),
                }
            )
        return pd.DataFrame(rows).set_index("person")

    def outcome(self) -> dict[str, float]:
        """Give the run's row of `runs.csv`, running to the end first if need be."""
        self.run()
        scenario = self._state.scenario
        values = outcome_row(self._state, tests_in_use(scenario))
        row = {name: kind(value) for (name, kind), value in zip(column_types(scenario).items(), values, strict=True)}
        custom = dict(sorted(self._state.custom_outcomes.items()))
        return {"replicate": self._state.world.replicate, **row, **custom, **self._drawn}

    def _description(self, person: int) -> dict[str, Any]:
        population = self._state.world.population
        description: dict[str, Any] = {"role": population.role(person), **population.groups_of(person)}
        if population.labels:
            description["label"] = population.labels[person]
        return description

    def _record_opening(self, recorder: Recorder) -> None:
        """Enough for the trace to be read, and checked, with nothing else at hand."""
        scenario, world = self._state.scenario, self._state.world
        recorder.add(
            "run_started",
            None,
            None,
            format_version=TRACE_FORMAT_VERSION,
            homeroom_version=__version__,
            seed=world.seed,
            replicate=world.replicate,
            settings=scenario.settings(),
            policies=scenario.policy_names(),
            drawn=self._drawn,
            rate_per_contact_hour=world.parameters.rate_per_contact_hour,
        )
        for person in range(world.population.size):
            traits = {"immune": person in world.immune, "protected": person in world.protected}
            traits["is_vaccinated"] = person in world.population.vaccinated
            details = self._description(person) | {name: True for name, has_it in traits.items() if has_it}
            if world.days_differ and person < world.population.at_school:
                details["slots"] = list(world.days_of[person].places)
            if rooms := [classes.group(person) for classes in world.population.periods if classes.weight(person)]:
                details["classes_by_period"] = rooms
            recorder.add("enrolled", person, 0, **details)

    def _numbered(self, names: Iterable[str]) -> list[int]:
        numbers = {name: number for number, name in enumerate(self._names)}
        for name in (names := list(names)):
            if name not in numbers:
                raise ScenarioError(f"There is no person called {name!r}. {describe_people(self._names)}")
        return sorted({numbers[name] for name in names})
