"""The SUPR model of Mukherjee et al. 2021: susceptible, undetected, positive, recovered."""

import pandas as pd

from analysis.errors import require_between


def supr(
    *,
    population: float = 50_000,
    days: int = 120,
    tests_per_day: float = 10_000,
    chance_per_contact: float = 0.025,
    contacts_inside: float = 5,
    contacts_outside: float = 2,
    prevalence_outside: float = 0.043,
    tracing_efficiency: float = 0.9,
    recovery_per_day: float = 1 / 15,
    initial_cases: float = 5,
) -> pd.DataFrame:
    """Run model (1) of Mukherjee et al. 2021 as printed: susceptible, undetected, positive and recovered, by day.

    In it, undetected cases never recover, and no more are found than there are.

    Args:
        population: The people on the campus.
        days: The length of the run.
        tests_per_day: Bulk tests.
        chance_per_contact: That a contact with a case infects.
        contacts_inside: Each person's a day, on the campus.
        contacts_outside: Each person's a day, off it.
        prevalence_outside: The share of those outside who are infectious.
        tracing_efficiency: The share of a case's contacts whom tracing finds.
        recovery_per_day: The share of detected cases who recover each day.
        initial_cases: Infected at the start.
    """
    require_between("population", population, 1)
    require_between("days", days, 1, 3660, whole=True)
    require_between("initial_cases", initial_cases, 0, population)
    require_between("tests_per_day", tests_per_day, 0)
    require_between("contacts_inside", contacts_inside, 0)
    require_between("contacts_outside", contacts_outside, 0)
    require_between("chance_per_contact", chance_per_contact, 0, 1)
    require_between("prevalence_outside", prevalence_outside, 0, 1)
    require_between("tracing_efficiency", tracing_efficiency, 0, 1)
    require_between("recovery_per_day", recovery_per_day, 0, 1)

    susceptible, undetected, positive, recovered = population - initial_cases, float(initial_cases), 0.0, 0.0
    traced = chance_traced_is_infected = found = 0.0
    cases_met_outside = contacts_outside * prevalence_outside
    rows = [(0, susceptible, undetected, positive, recovered, found)]
    for day in range(1, days + 1):
        mobile = max(population - positive, 1e-12)
        prevalence, traced = undetected / mobile, min(traced, tests_per_day)
        infected = min(chance_per_contact * (contacts_inside * prevalence + cases_met_outside), 1) * susceptible
        found = min((tests_per_day - traced) * prevalence + traced * chance_traced_is_infected, undetected)
        kappa = contacts_inside * found * (1 - prevalence) / max(mobile - found, 1e-12) + cases_met_outside
        traced = tracing_efficiency * contacts_inside * found * (1 - found / mobile)
        chance_traced_is_infected = prevalence + (1 - prevalence) * kappa * chance_per_contact
        recovering = recovery_per_day * positive
        susceptible, undetected = susceptible - infected, undetected + infected - found
        positive, recovered = positive + found - recovering, recovered + recovering
        rows.append((day, susceptible, undetected, positive, recovered, found))
    return pd.DataFrame(rows, columns=["day", "susceptible", "undetected", "positive", "recovered", "newly_positive"])
