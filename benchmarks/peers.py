"""Homeroom beside Covasim and epiworldpy, on one core, at the same population, days and number of infections.

Needs `pip install ".[peers,dev]"`, and takes some minutes. Each time includes building the population. The peers have
no continuing introductions, so they start with all of ours, and their transmission is scaled until infections match.
"""

from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from math import log
from statistics import fmean
from time import perf_counter

import epiworldpy
import numpy as np
from measuring import replicates, report, seconds
from scipy.optimize import brentq

from des import Simulation
from des.outcomes import outcome_row
from des.replicates.batch import collector_paused
from des.rules import Rules
from des.settings.scenario import tests_in_use
from des.world.blueprint import Blueprint
from des.world.world import World
from scenarios import load_scenario


def run_covasim(people, days, seeds, strength, seed):
    """With testing, isolation, tracing and quarantine."""
    import covasim

    policies = [
        covasim.test_prob(symp_prob=0.5, asymp_prob=0.07),
        covasim.contact_tracing(trace_probs=0.9, quar_period=14),
    ]
    settings = {"pop_size": people, "n_days": days, "pop_infected": seeds, "beta": 0.016 * strength, "rand_seed": seed}
    sim = covasim.Sim(settings, pop_type="hybrid", interventions=policies, use_waning=False, verbose=0)
    sim.run()
    return float(sim.results["cum_infections"][-1])


def _finish(model, people, days, seed):
    model.verbose_off()
    model.run(days, seed)
    today = model.get_db().get_today_total()
    states = zip(today["states"]["values"], today["counts"], strict=True)
    return sum(int(count) for state, count in states if "Susceptible" not in state)


def run_epiworld(people, days, seeds, strength, seed):
    """Its fastest model, with no testing or quarantine."""
    return _finish(
        epiworldpy.epimodels.ModelSEIRCONN("flu", people, seeds / people, 10, 0.01 * strength, 3, 0.1),
        people,
        days,
        seed,
    )


def run_epiworld_with_quarantine(people, days, seeds, strength, seed):
    """Its network model, as the mixing model with quarantine stops with a MemoryError in 0.17."""
    model = epiworldpy.epimodels.ModelSEIRNetworkQuarantine(
        "flu", seeds / people, 0.06 * strength, 3, 0.1, 0.0, 7, 4, 14, 1.0, 1.0, 14, 0.9, 4
    )
    model.agents_smallworld(people, 10, False, 0.2)
    return _finish(model, people, days, seed)


PEERS = {
    **({f"Covasim {version('covasim')}": run_covasim} if find_spec("covasim") else {}),
    f"epiworldpy {version('epiworldpy')}, with quarantine": run_epiworld_with_quarantine,
    "epiworldpy, without": run_epiworld,
}


def matched(run, infections, tries):
    """The strength at which the peer has as many infections as we do, on the seeds that it is then timed on."""
    return brentq(
        lambda strength: log(fmean(run(strength, seed) for seed in range(1, tries + 1)) / infections), 0, 12, rtol=0.01
    )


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


def race(name, scenario, outbreak, rounds, runs_per_round):
    """We take turns with each peer, so that both meet the same load on the machine. Covasim gets fewer runs."""
    people, infections, seeds = outbreak
    days = scenario.calendar.run_in_days + scenario.calendar.term_days
    print(f"\n{name}: {people:,} people, {days} days, {infections:,.0f} infections")
    left = share_left_with_cases_given(scenario, rounds * runs_per_round)
    for label, peer in PEERS.items():
        run, count = partial(peer, people, days, seeds), 1 if peer is run_covasim else runs_per_round
        strength, times, reached = matched(run, infections, rounds * count), [], []
        for turn in range(rounds):
            started = perf_counter()
            reached += [run(strength, turn * count + index + 1) for index in range(count)]
            halfway = perf_counter()
            replicates(scenario, runs_per_round, turn * runs_per_round)
            times.append(((halfway - started) / count, (perf_counter() - halfway) / runs_per_round))
        theirs, ours = np.mean(times, axis=0) * 1000
        report(
            f"  {label}: {fmean(reached):,.0f} cases",
            f"{theirs:,.1f} ms, ours {ours:,.1f}",
            f"theirs over ours: {theirs / ours:.2f}; if our cases cost nothing to draw, {theirs / ours / left:.2f}",
        )


default = load_scenario()
race("The default school", default, our_outbreak(default, 20 * 50), 20, 50)
busy = default.changed({"transmission.r0": 2.2, "quarantine.scope": "household", "screening.share_weekly": 0})
race("A large outbreak", busy, our_outbreak(busy, 20 * 15), 20, 15)
campus = load_scenario("mukherjee-campus")
# A trace of the campus is too large to count from, so the peers start with a tenth of its infections.
infected = replicates(campus, 3).column("students_infected").mean()
race("The campus", campus, (campus.school.students, infected, round(infected / 10)), 3, 1)
