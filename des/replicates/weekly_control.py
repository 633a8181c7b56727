"""Weekly control: a term that is run one week at a time, by someone who sees only what the school would report."""

from collections.abc import Sequence
from typing import NamedTuple

from des.disease.infectiousness import Profile
from des.engine.orders import Orders
from des.outcomes import column_types, outcome_row
from des.population.layers import NO_GROUP
from des.rules import Rules
from des.settings.scenario import Scenario, tests_in_use
from des.vocabulary import SCREENING
from des.world.blueprint import Blueprint
from des.world.drawn_settings import for_replicate
from des.world.world import World


class WeekReport(NamedTuple):
    """A school's counts of students, by the week of the sample. True and false positives look alike."""

    tests: int
    positives: int
    reported_cases: int  # Found by any other test.
    classes: list[int]  # The class of each of those cases, where the school has classes.


class ControlledSchool:
    """What all terms of one school share."""

    def __init__(self, scenario: Scenario, profile: tuple[Profile, float] | None = None) -> None:
        self._blueprint = Blueprint(scenario.changed({"screening.share_weekly": 1}), profile)
        self._rules = Rules(self._blueprint.scenario, self._blueprint)

    def terms(self, seed: int, replicate: int, copies: int) -> list["ControlledTerm"]:
        """Start the same term several times, to be controlled in different ways."""
        if (scenario := self._blueprint.scenario).draws:
            return ControlledSchool(for_replicate(scenario, seed, replicate)).terms(seed, replicate, copies)
        world = World(self._blueprint, seed, replicate)
        return [ControlledTerm(self._rules, world) for _ in range(copies)]


class ControlledTerm:
    """One run, whose screening is ordered a week at a time."""

    def __init__(self, rules: Rules, world: World) -> None:
        self._state, self._orders = rules.new_state(world), Orders()
        self._state.orders = self._orders
        self._classes = world.population.groups.get("class")
        self._weeks_run = 0
        rules.start(self._state)

    def run_week(self, tests: int, classes_first: Sequence[int] = ()) -> None:
        """Run to the end of Sunday. Rounds in the weeks before the first Monday get no tests."""
        clock, world = self._state.clock, self._state.world
        if clock.now < 0:
            clock.run(until=0.0)
        members = (
            (person for group in classes_first for person in self._classes.members(group)) if self._classes else ()
        )
        self._orders.place(tests, [person for person in members if person < world.population.students])
        self._weeks_run += 1
        clock.run(until=float(min(7 * self._weeks_run, world.timetable.term_days)))

    def reports(self) -> list[WeekReport]:
        """Report every week so far, as known now: a result can come late, or be withdrawn."""
        state, weeks = self._state, self._weeks_run
        tests, positives, reported = [0] * weeks, [0] * weeks, [0] * weeks
        classes: list[list[int]] = [[] for _ in range(weeks)]
        for time, programme, count in state.tally.samples:
            if programme == SCREENING and time >= 0:
                tests[int(time // 7)] += count
        for person, results in state.positives.items():
            for result in results if person < state.world.population.students else ():
                if result.is_new_case and result.sampled_at >= 0:
                    week = int(result.sampled_at // 7)
                    (positives if result.programme == SCREENING else reported)[week] += 1
                    if self._classes and (group := self._classes.group(person)) != NO_GROUP:
                        classes[week].append(group)
        return list(map(WeekReport, tests, positives, reported, classes))

    def outcome(self) -> dict[str, float]:
        """Give the true outcomes, once every week has been run."""
        state = self._state
        state.clock.discard_future()
        return dict(zip(column_types(state.scenario), outcome_row(state, tests_in_use(state.scenario)), strict=True))
