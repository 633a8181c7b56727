"""The models of Covasim and epiworldpy that `peers.py` runs.

Each function builds a model with its people, and gives a function that runs it and counts its infections. `strength`
scales transmission, and `more_tests` is added to each person's chance of a test each day.
"""

from importlib.metadata import version
from importlib.util import find_spec

import epiworldpy

# Once it has freed a large block, glibc keeps freed memory. Otherwise page faults can triple epiworldpy's short runs.
bytearray(30_000_000)


def covasim_model(people, days, introductions, strength, seed, more_tests=0):
    """With testing, isolation, tracing and quarantine. Version 4 shares draws between runs with one seed."""
    import covasim

    policies = [
        covasim.test_prob(symp_prob=0.5 + more_tests, asymp_prob=0.07 + more_tests),
        covasim.contact_tracing(trace_probs=0.9, quar_period=14),
    ]
    settings = {"pop_size": people, "n_days": days, "pop_infected": introductions, "beta": 0.016 * strength}
    sim = covasim.Sim(settings, rand_seed=seed, pop_type="hybrid", interventions=policies, use_waning=False, verbose=0)
    sim.initialize()
    return lambda: float(sim.run().results["cum_infections"][-1])


def _run(model, days, seed):
    model.verbose_off()
    model.run(days, seed)
    today = model.get_db().get_today_total()
    states = zip(today["states"]["values"], today["counts"], strict=True)
    return sum(int(count) for state, count in states if "Susceptible" not in state)


def epiworld_model(people, days, introductions, strength, seed, more_tests=0):
    """Its fastest model, with no testing or quarantine."""
    model = epiworldpy.epimodels.ModelSEIRCONN("flu", people, introductions / people, 10, 0.01 * strength, 3, 0.1)
    return lambda: _run(model, days, seed)


def epiworld_model_with_quarantine(people, days, introductions, strength, seed, more_tests=0):
    """Its network model, as the mixing model with quarantine stops with a MemoryError in 0.17."""
    days_undetected = 1 / (1 / 4 + more_tests)
    model = epiworldpy.epimodels.ModelSEIRNetworkQuarantine(
        "flu", introductions / people, 0.06 * strength, 3, 0.1, 0.0, 7, days_undetected, 14, 1.0, 1.0, 14, 0.9, 4
    )
    model.seed(seed)
    model.agents_smallworld(people, 10, False, 0.2)
    return lambda: _run(model, days, seed)


PEERS = {
    **({f"Covasim {version('covasim')}": covasim_model} if find_spec("covasim") else {}),
    f"epiworldpy {version('epiworldpy')}, with quarantine": epiworld_model_with_quarantine,
    "epiworldpy, without": epiworld_model,
}
