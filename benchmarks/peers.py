"""Homeroom beside Covasim and epiworldpy, on one core, at the same population, days and number of infections.

Needs `pip install ".[peers,dev]"`. Each time includes building the population. The peers have no continuing
introductions, so they start with all of ours, and their transmission is scaled until their infections match.
"""

from importlib.metadata import version
from statistics import fmean, median

import covasim
import epiworldpy
import numpy as np
from measuring import replicates, report, seconds

from des import Simulation
from scenarios import load_scenario


def run_covasim(people, days, seeds, strength, seed):
    """With testing, isolation, tracing and quarantine."""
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


def matched(peer, people, days, seeds, infections, tries):
    low, high = 0.0, 4.0
    for _ in range(8):
        middle = (low + high) / 2
        too_few = fmean(peer(people, days, seeds, middle, seed) for seed in range(1, tries + 1)) < infections
        low, high = (middle, high) if too_few else (low, middle)
    return (low + high) / 2


def race(name, scenario, ours_per_round, peers_per_round):
    runs = [
        Simulation(scenario, replicate=index, trace=scenario.school.students < 5000).run()
        for index in range(min(ours_per_round, 30))
    ]
    if scenario.school.students < 5000:
        infected = [[event["source"] is None for event in run.events if event["kind"] == "infected"] for run in runs]
        infections, seeds = fmean(map(len, infected)), round(fmean(map(sum, infected)))
    else:
        infections = fmean(run.outcome()["students_infected"] for run in runs)
        seeds = round(infections / 10)
    people, days = len(runs[0].people()), scenario.calendar.run_in_days + scenario.calendar.term_days
    print(f"\n{name}: {people:,} people, {days} days, {infections:,.0f} infections")
    for label, peer in (
        (f"Covasim {version('covasim')}", run_covasim),
        (f"epiworldpy {version('epiworldpy')}, no quarantine", run_epiworld),
        ("epiworldpy, with quarantine", run_epiworld_with_quarantine),
    ):
        count = peers_per_round if peer is run_covasim else ours_per_round
        strength, rounds, reached = matched(peer, people, days, seeds, infections, count), [], []
        for turn in range(5):
            own_seeds = range(turn * count + 1, (turn + 1) * count + 1)
            theirs = (
                seconds(
                    lambda s=own_seeds, p=peer, x=strength, r=reached: r.extend(
                        p(people, days, seeds, x, seed) for seed in s
                    )
                )
                / count
            )
            ours = (
                seconds(lambda turn=turn: replicates(scenario, ours_per_round, turn * ours_per_round)) / ours_per_round
            )
            rounds.append((theirs, ours))
        theirs, ours = np.median(rounds, axis=0) * 1000
        ratio = median(theirs / ours for theirs, ours in rounds)
        report(
            f"  {label} ({fmean(reached):,.0f} infections)",
            f"{theirs:,.1f} ms, ours {ours:,.1f}",
            f"theirs over ours: {ratio:.2f}",
        )


race("The default school", load_scenario(), 60, 4)
busy = {"transmission.r0": 2.2, "quarantine.scope": "household", "screening.share_weekly": 0}
race("A large outbreak", load_scenario(overrides=busy), 20, 4)
race("The campus", load_scenario("mukherjee-campus"), 1, 1)
