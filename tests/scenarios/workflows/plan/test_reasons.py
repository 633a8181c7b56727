"""A school's reason holds only the traits that pull the way the plan went."""

import pandas as pd
import pytest

from analysis.findings import Bound, Trait
from scenarios.io.district import read_district
from scenarios.workflows.plan.reasons import reasons_for


def reasons(tests, is_minimax, **columns):
    schools = pd.DataFrame({"school": ["A", "B", "C"], "students": [40, 100, 400], **columns})
    table = schools.assign(tests_per_week=tests, share_weekly=tests / schools["students"], share_weekly_pro_rata=0.5)
    return reasons_for(read_district(schools, "pasco-school", {}), table, is_minimax=is_minimax)


@pytest.mark.parametrize(("tests", "is_minimax"), [([35, 50, 150], True), ([5, 50, 250], False)])
def test_minimax_favours_a_school_for_being_small_and_total_for_being_large(tests, is_minimax):
    small, middle, large = reasons(pd.Series(tests), is_minimax)
    assert (small.direction, middle.direction, large.direction) == ((1, 0, -1) if is_minimax else (-1, 0, 1))
    assert (small.traits, large.traits) == ({Trait.SIZE: False}, {Trait.SIZE: True})
    assert reasons(pd.Series(tests), not is_minimax)[0].traits == {}


def test_a_trait_that_pulls_the_other_way_is_left_out_and_a_bound_is_named():
    first, _, last = reasons(pd.Series([35, 50, 150]), False, r0=[3, 1, 1], ceiling=[None, None, 150])
    assert (first.traits, first.figures[Trait.R0], first.held_by) == ({Trait.R0: True}, 3, None)
    assert (last.traits, last.held_by) == ({Trait.R0: False}, Bound.CEILING)


@pytest.mark.parametrize(
    ("columns", "given"),
    [
        ({}, []),
        ({"weight": [2, 1, 1]}, []),
        ({"r0": [3, 1, 1]}, [Trait.R0]),
        ({"r0": [2, 2, 2], "relative_incidence": [2, 1, 1]}, [Trait.INCIDENCE]),
    ],
)
def test_a_figure_is_given_only_if_the_schools_differ_in_it(columns, given):
    assert [list(reason.figures) for reason in reasons(pd.Series([35, 50, 150]), False, **columns)] == [given] * 3
