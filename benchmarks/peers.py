"""Homeroom beside Covasim and epiworldpy, on one core, at the same population, days and number of infections.

python benchmarks/peers.py [covasim | epiworldpy]

Needs `pip install ".[peers,dev]"`, and takes half an hour. For Covasim 4, install that in its place and run it again.
The peers have no continuing introductions, so they start with all of ours, and their transmission is scaled until
infections match. There are two measures: the time of one run, and the time to know a difference between two policies.
"""

import sys
from collections.abc import Mapping
from functools import cache, partial
from math import log
from statistics import fmean
from time import perf_counter
from typing import NamedTuple

import numpy as np
from measuring import replicates, report, seconds
from peer_models import PEERS, covasim_model, epiworld_model
from scipy.optimize import brentq

from des import Scenario, Simulation
from des.outcomes import outcome_row
from des.replicates.batch import Batch, collector_paused, run_batch
from des.rules import Rules
from des.settings.scenario import tests_in_use
from des.world.blueprint import Blueprint
from des.world.world import World
from scenarios import load_scenario

ONLY = "".join(sys.argv[1:]).lower()
PRECISION, Z_95 = 0.01, 1.96
MOST_TESTS = 0.5  # Each person's further chance of one each day.
EVERYONE_INFECTED = "students_infected", "school_adults_infected", "household_adults_infected"


class Race(NamedTuple):
    """A workload. We take turns with each peer, so that both meet the same load on the machine."""

    name: str
    scenario: Scenario
    changes: Mapping[str, Mapping[str, float]]  # The settings of a `small` and a `large` rise in screening.
    rounds: int
    runs_per_round: int
    covasim_runs_per_round: int


def mean_infections(model, tries, more_tests=0):
    return fmean(model(seed, more_tests)() for seed in range(1, tries + 1))


def matched_strength(sized, infections, tries):
    """The strength at which the peer has as many infections as we do, on the first seeds that it is then timed on."""
    return brentq(lambda it: log(mean_infections(partial(sized, it), tries) / infections), 0, 12, rtol=0.01)


def matched_tests(model, falls, tries, *, is_slow):
    """By size of change, the further tests that lower the peer's infections by the same share as ours fall.

    A slow peer has too few runs to show the small change, which is then in proportion to the large.
    """
    infections = cache(partial(mean_infections, model, tries))

    def tests_for(fall):
        wanted = (1 - fall) * infections(0)
        if infections(MOST_TESTS) > wanted:
            return MOST_TESTS
        return brentq(lambda more: infections(more) - wanted, 0, MOST_TESTS, rtol=0.1)

    large = tests_for(falls["large"])
    return {"small": large * falls["small"] / falls["large"] if is_slow else tests_for(falls["small"]), "large": large}


def our_outbreak(scenario, count):
    """People, and the mean number of infections and of introductions among them, in the runs that are timed."""
    people, infections, introductions = [], [], []
    for index in range(count):
        run = Simulation(scenario, replicate=index, trace=True).run()
        sources = [event["source"] for event in run.events if event["kind"] == "infected"]
        people.append(sum(event["kind"] == "enrolled" for event in run.events))
        infections.append(len(sources))
        introductions.append(sources.count(None))
    return round(fmean(people)), fmean(infections), round(fmean(introductions))


def share_left_with_cases_given(scenario, count):
    """What would remain of a replicate's time if drawing its cases cost nothing: it is run again in the same world."""
    blueprint = Blueprint(scenario)
    rules, tests, times = Rules(scenario, blueprint), tests_in_use(scenario), []
    for index in range(count):
        with collector_paused():
            started = perf_counter()
            worlds = [World(blueprint, 1, index) for _ in range(2)]
            making = (perf_counter() - started) / 2
            worlds[1].cases = worlds[0].cases
            times.append(
                [making + seconds(lambda own=own: outcome_row(rules.run_to_end(own), tests)) for own in worlds]
            )
    first, again = np.sum(times, axis=0)
    return again / first


def time_single_runs(race, label, model, count, left):
    """Each time includes building the population."""
    times, reached = [], []
    for turn in range(race.rounds):
        started = perf_counter()
        reached += [model(turn * count + index + 1)() for index in range(count)]
        theirs = (perf_counter() - started) / count
        ours = seconds(partial(replicates, race.scenario, race.runs_per_round, turn * race.runs_per_round))
        times.append((theirs, ours / race.runs_per_round))
    theirs, ours = np.mean(times, axis=0) * 1000
    report(
        f"  {label}: {fmean(reached):,.0f} cases",
        f"{theirs:,.1f} ms, ours {ours:,.1f}",
        f"theirs over ours: {theirs / ours:.2f}; if our cases cost nothing to draw, {theirs / ours / left:.2f}",
    )


def our_pairs(race, size, turn):
    """Infections without and with the change, and the seconds for both, by replicate."""
    count, started = race.runs_per_round, perf_counter()
    pair = [race.scenario, race.scenario.changed(race.changes[size])]
    arms = run_batch(Batch(pair, 1, range(turn * count, (turn + 1) * count), False))
    each = np.full(count, (perf_counter() - started) / count)
    return np.column_stack([*(sum(map(arm.column, EVERYONE_INFECTED)) for arm in arms), each])


def timed_run(model, seed, more_tests):
    """A peer may build its people once for all runs, so that is not timed."""
    run, started = model(seed, more_tests), perf_counter()
    return run(), perf_counter() - started


def seconds_to_an_answer(pairs):
    """The time for the pairs that bring the 95% half-width within 1% of the baseline's infections; at least two."""
    before, after, each = np.moveaxis(pairs, -1, 0)
    needed = (Z_95 * (after - before).std(axis=-1, ddof=1) / (PRECISION * before.mean(axis=-1))) ** 2
    return np.maximum(needed, 2) * each.mean(axis=-1)


def time_answers(race, model, count, more_tests):
    """Both arms have the same seed."""
    sides = {size: ([], []) for size in more_tests}
    for turn in range(race.rounds):
        seeds = range(turn * count + 1, (turn + 1) * count + 1)
        before = np.array([timed_run(model, seed, 0) for seed in seeds])
        for size, more in more_tests.items():
            after = np.array([timed_run(model, seed, more) for seed in seeds])
            sides[size][0].extend(np.column_stack([before[:, 0], after[:, 0], before[:, 1] + after[:, 1]]))
            sides[size][1].extend(our_pairs(race, size, turn))
    generator = np.random.default_rng(1)
    for size, both in sides.items():
        theirs, ours = (seconds_to_an_answer(np.array(pairs)) for pairs in both)
        resampled = [seconds_to_an_answer(generator.choice(pairs, (2000, len(pairs)))) for pairs in both]
        low, high = np.quantile(resampled[0] / resampled[1], [0.025, 0.975])
        ratio = f"theirs over ours: {theirs / ours:.3g} ({low:.3g} to {high:.3g})"
        report(f"    An answer for a {size} change", f"{theirs:,.1f} s, ours {ours:,.1f}", ratio)
        for whose, pairs in zip(("theirs", "ours"), both, strict=True):
            before, after, each = np.array(pairs).T
            change, spread = (of(after - before) / before.mean() for of in (np.mean, np.std))
            print(
                f"      {whose}: {change:+.1%}, SD {spread:.1%}, in {len(pairs)} pairs of {1000 * each.mean():,.1f} ms"
            )


def run(race, outbreak):
    people, infections, introductions = outbreak
    days = race.scenario.calendar.run_in_days + race.scenario.calendar.term_days
    print(f"\n{race.name}: {people:,} people, {days} days, {infections:,.0f} infections")
    # A run of the campus is steady and slow, so few are needed to match it or to time it.
    few = race if race.runs_per_round > 1 else race._replace(rounds=3)
    left, falls = share_left_with_cases_given(race.scenario, few.rounds * race.runs_per_round), {}
    for size in race.changes:
        before, after, _ = np.vstack([our_pairs(race, size, turn) for turn in range(few.rounds)]).mean(axis=0)
        falls[size] = 1 - after / before
    for label, peer in PEERS.items():
        if not label.lower().startswith(ONLY):
            continue
        count = race.covasim_runs_per_round if peer is covasim_model else race.runs_per_round
        sized, tries = (
            partial(peer, people, days, introductions),
            few.rounds * count // (1 + 2 * (peer is covasim_model)),
        )
        model = partial(sized, matched_strength(sized, infections, tries))
        time_single_runs(few, label, model, count, left)
        if peer is not epiworld_model:
            time_answers(race, model, count, matched_tests(model, falls, tries, is_slow=peer is covasim_model))


def more_screening(key, small, large):
    return {"small": {f"screening.{key}": small}, "large": {f"screening.{key}": large}}


default, campus = load_scenario(), load_scenario("mukherjee-campus")
busy = default.changed({"transmission.r0": 2.2, "quarantine.scope": "household", "screening.share_weekly": 0})
run(Race("The default school", default, more_screening("share_weekly", 0.6, 1), 20, 50, 3), our_outbreak(default, 1000))
run(Race("A large outbreak", busy, more_screening("share_weekly", 0.1, 0.5), 20, 25, 3), our_outbreak(busy, 500))
# A trace of the campus is too large to count from, so the peers start with a tenth of its infections.
infected = replicates(campus, 3).column("students_infected").mean()
outbreak = campus.school.students, infected, round(infected / 10)
run(Race("The campus", campus, more_screening("tests_per_day", 11_000, 15_000), 16, 1, 1), outbreak)
