"""Who has had the vaccine when the run starts, and in whom it works."""

from dataclasses import replace

import numpy as np

from des.population.people import Population
from des.randomness import Draws
from des.settings.vaccination import Vaccination


def with_the_vaccinated(population: Population, settings: Vaccination, draws: Draws) -> tuple[Population, set[int]]:
    """The population and the protected. One number decides both, so more uptake only adds people to each."""
    if not settings.starts_with_any:
        # It may have been drawn for another scenario.
        return (replace(population, vaccinated=frozenset()) if population.vaccinated else population), set()
    uptake = np.zeros(population.size)
    if settings.uptake:
        uptake[population.select(settings.who)] = settings.uptake
    if settings.student_uptake is not None:
        uptake[: population.students] = settings.student_uptake
    uniform = draws.uniforms("vaccine protection", population.size)
    vaccinated, protected = (
        set(np.flatnonzero(uniform < own).tolist()) for own in (uptake, uptake * settings.effectiveness)
    )
    return replace(population, vaccinated=vaccinated), protected
