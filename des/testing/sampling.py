"""Taking samples and returning results: the one rule that every kind of testing uses."""

from collections.abc import Callable, Iterable, Mapping, Set

from des.clock import Phase, snap
from des.recorder import Cause, Recorder
from des.settings.distributions import Fixed
from des.settings.scenario import Scenario
from des.settings.testing import Programme, Sampling
from des.state import Result, ResultHandler, State
from des.testing.laboratory import queue_batch
from des.testing.pooling import pooled_sensitivity
from des.testing.sensitivity import sensitivity_of

_NOBODY: frozenset[int] = frozenset()


def act_on(state: State, result: Result) -> None:
    """Let the school's policies respond to a result, if it is positive."""
    if result.positive:
        result.found_at_home = state.attendance.is_confined(result.person)
        for handler in state.on_positive:
            handler(state, result)


class Sampler:
    """One programme's way of testing. It keeps nothing of a run, so all replicates share it."""

    def __init__(
        self, scenario: Scenario, programme: str, settings: Sampling, *, negatives_matter: bool = False
    ) -> None:
        """Negative results are returned only if something waits for them."""
        self._programme, self._negatives_matter = programme, negatives_matter
        self._test, self._laboratory, self._lag = settings.test, settings.laboratory, settings.result_lag_hours
        assay = scenario.tests[settings.test]
        self._sensitivity, self._dilution_loss = sensitivity_of(assay), assay.dilution_loss
        self._false_positive_chance = 1 - assay.specificity
        self._longest_test_curve_days = scenario.longest_test_curve_days
        self._pool_size, self._retest_lag_hours = (
            (settings.pool_size, settings.retest_lag_hours) if isinstance(settings, Programme) else (1, 0.0)
        )
        self._fixed_lag_days = self._lag / 24 if isinstance(self._lag, Fixed) else None

    def take(
        self, state: State, people: set[int], cause: Cause | Mapping[int, Cause], deliver: ResultHandler = act_on
    ) -> None:
        """Results depend on the moment of the sample."""
        if not people:
            return
        now, tally = state.clock.now, state.tally
        detectable = {}
        for person in state.carriers & people:
            course = state.infections[person].course
            if (chance := self._sensitivity(course, now)) is not None:
                detectable[person] = chance
            elif now >= course.recovered_at and now - course.infected_at >= self._longest_test_curve_days:
                state.carriers.remove(person)

        tested_alone: Set[int]
        if self._pool_size == 1:
            pools, retested, tested_alone = 0, _NOBODY, people
        else:
            pools, retested, tested_alone = self._test_pools(state, people, detectable)
            tally.pools += pools
            tally.retests += len(retested)
        tally.samples.append((now, self._programme, len(people)))
        tally.tests_run[self._test] += pools + len(tested_alone)

        positives = set()
        for person, chance in detectable.items():
            if person in tested_alone and (chance == 1.0 or state.world.luck_at[self._test, person, now] < chance):
                positives.add(person)
        if self._false_positive_chance:
            for person in state.world.false_positives[self._test, now, self._false_positive_chance] & tested_alone:
                if person not in detectable:
                    positives.add(person)

        returned = people if self._negatives_matter or state.recorder or state.on_any_result else positives
        if not (returned or self._laboratory):
            return
        results = []
        for person in sorted(returned):
            positive = person in positives
            results.append(Result(person, self._programme, now, positive, positive == (person in detectable), []))
        if state.recorder:
            self._record(state, state.recorder, results, cause, pools, retested, pools + len(tested_alone))
        if self._laboratory:
            self._send_to_laboratory(state, people, results, retested, deliver)
        elif self._fixed_lag_days is None or retested:
            self._send(state, results, retested, deliver, None)
        else:
            state.clock.call_at(
                snap(now + self._fixed_lag_days), Phase.RESULT, _return_results, state, results, deliver
            )

    def _test_pools(
        self, state: State, people: Set[int], detectable: Mapping[int, float]
    ) -> tuple[int, frozenset[int], Set[int]]:
        """Dorfman's two stages: the number of pools, those retested, and all who are tested singly."""
        now, world, test = state.clock.now, state.world, f"pooled {self._test}"
        pools = _pools(people, self._pool_size)
        left_over = pools.pop() if len(pools[-1]) == 1 else []
        false_alarms = world.false_positives[test, now, self._false_positive_chance]
        retested: list[int] = []
        for pool in pools:
            if cases := [person for person in pool if person in detectable]:
                strongest = max(detectable[person] for person in cases)
                chance = pooled_sensitivity(strongest, float(len(pool) - len(cases)), self._dilution_loss)
                positive = world.luck_at[test, cases[0], now] < chance
            else:
                positive = pool[0] in false_alarms
            if positive:
                retested += pool
        return len(pools), frozenset(retested), {*retested, *left_over}

    def _send_to_laboratory(
        self, state: State, people: Set[int], results: list[Result], retested: Set[int], deliver: ResultHandler
    ) -> None:
        place = _places_in_queue(people, self._pool_size, retested)

        def send(done_at: Callable[[int], float]) -> None:
            self._send(state, results, retested, deliver, lambda person: done_at(place[person]))

        state.clock.process(queue_batch(state, max(place.values()), send))

    def _send(
        self,
        state: State,
        results: list[Result],
        retested: Set[int],
        deliver: ResultHandler,
        processed_at: Callable[[int], float] | None,
    ) -> None:
        by_time: dict[float, list[Result]] = {}
        for result in results:
            start = processed_at(result.person) if processed_at else result.sampled_at
            by_time.setdefault(snap(start + self._lag_hours(state, result, retested) / 24), []).append(result)
        for time, due in by_time.items():
            state.clock.call_at(time, Phase.RESULT, _return_results, state, due, deliver)

    def _lag_hours(self, state: State, result: Result, retested: Set[int]) -> float:
        if isinstance(self._lag, Fixed):
            hours = float(self._lag)
        else:
            hours = self._lag.quantile(state.world.luck_at[f"lag/{self._test}", result.person, result.sampled_at])
        return hours + self._retest_lag_hours if result.person in retested else hours

    def _record(
        self,
        state: State,
        recorder: Recorder,
        results: list[Result],
        cause: Cause | Mapping[int, Cause],
        pools: int,
        retested: Set[int],
        tests_run: int,
    ) -> None:
        about = {"programme": self._programme, "test": self._test}
        if pools:
            recorder.add("pools_tested", None, None, **about, pools=pools, retests=len(retested), tests_run=tests_run)
        for result in results:
            result.event = recorder.add(
                "sample_taken",
                result.person,
                cause[result.person] if isinstance(cause, Mapping) else cause,
                **about,
                lag_hours=self._lag_hours(state, result, retested),
                laboratory=self._laboratory,
                pooled=pools > 0,
            )


def _pools(people: Set[int], size: int) -> list[list[int]]:
    order = sorted(people)
    return [order[first : first + size] for first in range(0, len(order), size)]


def _places_in_queue(people: Set[int], pool_size: int, retested: Set[int]) -> dict[int, int]:
    """How many of the batch's tests the laboratory must run before each person's result is known."""
    place, tests = {}, 0
    for pool in _pools(people, pool_size):
        tests += 1 + len(pool) * (pool[0] in retested)
        place.update(dict.fromkeys(pool, tests))
    return place


def _return_results(state: State, results: Iterable[Result], deliver: ResultHandler) -> None:
    for result in results:
        if state.recorder:
            result.event = state.recorder.add(
                "result_returned",
                result.person,
                result.event,
                programme=result.programme,
                positive=result.positive,
                correct=result.correct,
            )
        if result.positive and not result.correct:
            state.tally.false_positives += 1
        deliver(state, result)
        for handler in state.on_any_result:
            handler(state, result)
