"""Taking samples and returning results: the one rule that every kind of testing uses."""

from collections.abc import Callable, Iterable, Mapping, Set
from functools import partial

from des.clock import Phase, snap
from des.recorder import Cause
from des.settings.distributions import Fixed
from des.settings.testing import Assay, Programme, Sampling
from des.state import Result, ResultHandler, State
from des.testing.laboratory import queue_batch
from des.testing.pooling import pooled_sensitivity
from des.testing.sensitivity import sensitivity

_NOBODY: frozenset[int] = frozenset()


def act_on(state: State, result: Result) -> None:
    """Let the school's policies respond to a result, if it is positive."""
    if result.positive:
        result.found_at_home = state.attendance.is_confined(result.person)
        for handler in state.on_positive:
            handler(state, result)


def take_samples(
    state: State,
    people: set[int],
    programme: str,
    settings: Sampling,
    cause: Cause | Mapping[int, Cause],
    deliver: ResultHandler = act_on,
    *,
    negatives_matter: bool = False,
) -> None:
    """Results depend on the moment of the sample. Negative ones are returned only if something waits for them."""
    if not people:
        return
    now, tally, assay = state.clock.now, state.tally, state.scenario.tests[settings.test]
    detectable = {}
    for person in state.carriers & people:
        course = state.infections[person].course
        if (chance := sensitivity(assay, course, now)) is not None:
            detectable[person] = chance
        elif now >= course.recovered_at and now - course.infected_at >= state.scenario.longest_test_curve_days:
            state.carriers.remove(person)

    pool_size = settings.pool_size if type(settings) is Programme else 1
    tested_alone: Set[int]
    if pool_size == 1:
        pools, retested, tested_alone = 0, _NOBODY, people
    else:
        pools, retested, tested_alone = _test_pools(state, people, pool_size, detectable, settings.test, assay)
    positives = _test_singly(state, tested_alone, detectable, settings.test, assay)
    tally.samples.append((now, programme, len(people)))
    tally.tests_run[settings.test] += pools + len(tested_alone)
    if pools:
        tally.pools += pools
        tally.retests += len(retested)

    results = []
    for person in sorted(people if negatives_matter or state.recorder or state.on_any_result else positives):
        positive = person in positives
        results.append(Result(person, programme, now, positive, positive == (person in detectable), None))
    if recorder := state.recorder:
        if pools:
            recorder.add(
                "pools_tested",
                None,
                None,
                programme=programme,
                test=settings.test,
                pools=pools,
                retests=len(retested),
                tests_run=pools + len(tested_alone),
            )
        for result in results:
            result.event = recorder.add(
                "sample_taken",
                result.person,
                cause[result.person] if isinstance(cause, Mapping) else cause,
                programme=programme,
                test=settings.test,
                lag_hours=_lag_hours(state, settings, result, retested),
                laboratory=settings.laboratory,
                pooled=pools > 0,
            )
    if settings.laboratory:
        place = _places_in_queue(people, pool_size, retested)
        send = partial(_send_results, state, settings, results, retested, deliver)
        state.clock.process(queue_batch(state, max(place.values()), lambda done_at: send(lambda p: done_at(place[p]))))
    elif results:
        _send_results(state, settings, results, retested, deliver, None)


def _test_singly(state: State, people: Set[int], detectable: Mapping[int, float], test: str, assay: Assay) -> set[int]:
    now, world = state.clock.now, state.world
    positives = set()
    for person, chance in detectable.items():
        if person in people and (chance == 1 or world.draws.uniform(test, f"{person}/{now}") < chance):
            positives.add(person)
    if assay.specificity < 1:
        for person in world.false_positives(test, now, 1 - assay.specificity) & people:
            if person not in detectable:
                positives.add(person)
    return positives


def _test_pools(
    state: State, people: Set[int], size: int, detectable: Mapping[int, float], test: str, assay: Assay
) -> tuple[int, frozenset[int], Set[int]]:
    """Dorfman's two stages: the number of pools, those retested, and all who are tested singly."""
    now, world = state.clock.now, state.world
    pools = _pools(people, size)
    left_over = pools.pop() if len(pools[-1]) == 1 else []
    false_alarms = world.false_positives(f"pooled {test}", now, 1 - assay.specificity)
    retested: list[int] = []
    for pool in pools:
        if cases := [person for person in pool if person in detectable]:
            strongest = max(detectable[person] for person in cases)
            chance = pooled_sensitivity(strongest, float(len(pool) - len(cases)), assay.dilution_loss)
            positive = world.draws.uniform(f"pooled {test}", f"{cases[0]}/{now}") < chance
        else:
            positive = pool[0] in false_alarms
        if positive:
            retested += pool
    return len(pools), frozenset(retested), {*retested, *left_over}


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


def _lag_hours(state: State, settings: Sampling, result: Result, retested: Set[int]) -> float:
    lag = settings.result_lag_hours
    if isinstance(lag, Fixed):
        hours = float(lag)
    else:
        hours = lag.quantile(state.world.draws.uniform("lag", f"{settings.test}/{result.person}/{result.sampled_at}"))
    return hours + settings.retest_lag_hours if result.person in retested and isinstance(settings, Programme) else hours


def _send_results(
    state: State,
    settings: Sampling,
    results: list[Result],
    retested: Set[int],
    deliver: ResultHandler,
    processed_at: Callable[[int], float] | None,
) -> None:
    by_time: dict[float, list[Result]] = {}
    for result in results:
        start = processed_at(result.person) if processed_at else result.sampled_at
        by_time.setdefault(snap(start + _lag_hours(state, settings, result, retested) / 24), []).append(result)
    for time, due in by_time.items():
        state.clock.call_at(time, Phase.RESULT, _return_results, state, due, deliver)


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
