"""Helpers for tests of every package."""

import math
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from analysis import Trace
from des import Simulation
from des.description import follow_index_cases
from des.replicates.batch import Batch, run_batch
from scenarios import load_scenario
from scenarios.workflows.running import as_table, with_drawn_settings

ROOT = Path(__file__).parents[1]
REAL_DATA = ROOT.parent / "shared" / "data"
needs_real_data = pytest.mark.skipif(not REAL_DATA.is_dir(), reason="the public data files are not beside the project")
# Statistical tests are seeded, and allow this many standard errors.
STANDARD_ERRORS = 4


def runs(scenario, count, seed=1):
    (results,) = run_batch(Batch([scenario], seed, range(count), False))
    results.policy_log.warn()
    return with_drawn_settings(as_table(results), scenario, seed)


def traced(scenario, replicate=0, **arguments):
    return Trace(Simulation(scenario, replicate=replicate, trace=True, **arguments).run().events)


def small(preset, **changes):
    """A preset at a size that runs in a few milliseconds, with enough infection to exercise it."""
    settings = {"school.students": 120, "calendar.term_days": 35, "community.relative_incidence": 4}
    if preset == "mukherjee-campus":
        settings["screening.tests_per_day"] = 30
    return load_scenario(preset, settings | changes)


LAYOUTS = ["classrooms", "primary-network", "secondary-network", "year-groups", "random-mixing", "network"]


def school_of(layout, students=120):
    """Settings that put the default disease in a school of this layout."""
    if layout == "network":
        graph = nx.gnp_random_graph(students, 20 / students, seed=1)
        nx.set_edge_attributes(graph, {link: 1 + sum(link) % 3 for link in graph.edges}, "weight")
        nx.set_node_attributes(graph, {person: f"room {person % 6}" for person in graph}, "class")
        return {"school.graph": graph}
    if layout.endswith("-network"):
        school = load_scenario(f"mcgee-{layout.removesuffix('-network')}").settings()["school"]
        return {"school": school | {"students": students}}
    return {"school": {"layout": layout, "students": students}}


def assert_mean(samples, expected):
    samples = np.asarray(samples, dtype=float)
    error = samples.std(ddof=1) / math.sqrt(len(samples))
    assert abs(samples.mean() - expected) <= STANDARD_ERRORS * error + 1e-12, (samples.mean(), expected, error)


def assert_same_mean(one, other, name=""):
    one, other = np.asarray(one, dtype=float), np.asarray(other, dtype=float)
    error = math.sqrt(one.var(ddof=1) / len(one) + other.var(ddof=1) / len(other))
    assert abs(one.mean() - other.mean()) <= STANDARD_ERRORS * error + 1e-12, (name, one.mean(), other.mean(), error)


def first_generation(scenario, index_cases, seed=1):
    """`measure_r0`, without the time that its later generations take."""
    return follow_index_cases(scenario, index_cases, seed, generations=0)
