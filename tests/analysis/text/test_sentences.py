"""Each finding's sentence gives its figures, the right way round."""

import math
from typing import get_args

import pytest

from analysis import Estimate, findings
from analysis.findings import Bound, Caveat, LastWeek, Notice, Reason, Trait
from analysis.text.advice import use_of_tests
from analysis.text.cautions import notice_in_words
from analysis.text.plan import trade_off
from analysis.text.reasons import reason_for_order, reason_for_share
from analysis.text.value import break_even_in_words, gains_in_words
from analysis.text.verdict import _affected
from des.description import ScenarioNote

NOTE = ScenarioNote("Nobody is tested.", "kind")
EXAMPLES = [
    (NOTE, "Nobody is tested."),
    (findings.NoteOnSchools(NOTE, ["A", "B"], True), "A: Nobody is tested. Likewise in B, with other figures."),
    (findings.NobodyAttends("A"), "A is left out"),
    (findings.PresetSchools(["A", "B"]), "(A, B)"),
    (findings.ProgrammeOverrides("pcr", "screening.test", "x"), "The programme pcr has its own screening.test, x."),
    (
        findings.Unpriced("masks", ["transmission"]),
        "The programme masks changes transmission, which is taken to be free",
    ),
    (findings.EmulatorRejected(3.14), "by 3.1 times"),
    (findings.PrecisionMissed(0.2, 0.05, 9000), "20.0% of the tests either way, and not 5.0%"),
    (findings.OutOfTime("frontier"), "to find the frontier."),
    (findings.FewReplicates(12), "only 12 replicates"),
    (findings.GammaMisfit(["A"], 0.1, 0.3), "a risk of 10.0%, where the worst terms themselves give 30.0%"),
    (findings.TooFewStudentsIn({"A": (30, 50)}), "A 30 of 50"),
    (findings.WhatIfsSetAside(["bad"]), ": bad."),
    (findings.WeekSkipped(3, 5), "Week 3 has no round of tests, so these orders are for week 5."),
    (findings.WeeksMissing([1, 2]), "for weeks 1, 2."),
    (findings.SchoolsMissing(4, ["A"]), "for week 4 from 1 school: A."),
    (findings.StockAssumed(10, 40, 30), "10: 40 tests were delivered in earlier weeks, and the results show 30 done"),
    (findings.FloorsUncovered([7]), "in week 7."),
    (findings.BoundRelaxed(Bound.CHANGE), "to keep to the limit on change."),
    (findings.TooFewPositives(0.01, 0.002), "flag 1.00% of healthy people, as the plan assumes. 0.20% is used"),
    (findings.TooFastToFollow(3.2), "in about 3 days, which weekly orders cannot follow. In rehearsals of influenza"),
    (findings.TooManyCases([("A", 360, 120)]), "the counts of A (360 cases among 120 students)"),
    (findings.ReportingAssumed(0.25), "25% of infections are assumed"),
    (findings.IncidenceOffPlan(3), "about 3.00 times"),
    (findings.RateKept("a", ["b"], 0.5), "in a, 0.5 an hour, is kept in b"),
    (findings.RateKept("a", ["b"], 0.0), "in a, 0 an hour, is kept in b"),
    (findings.RateKept("a", ["b"], None), "in b is the one that gives its own R0 in the school of a"),
    (findings.TooFewRunsForPrecision(0.0234, 0.01, 1000), "within 0.01 infections. Their intervals reach up to 0.0234"),
    (findings.R0Recalibrated("a", ["b"]), "afresh in b, for a layout or r0_in other than that of a."),
    (findings.DrawsUnused(["k"], "varied"), "The draws of k are not used: the sweep varies it."),
    (findings.DrawsReplace(["k"]), "the values that were given for k."),
    (findings.DrawsUneven("k", 200, 300), "in order of k, so 300 replicates do not take a fair share of the 200 rows"),
    (findings.TermExtended(28, 35), "the term's 28 days, so school is taken to go on for 35."),
    (findings.InvalidValues(0.25, ValueError("why")), "25% of the values"),
    (findings.OutOfReach((50, 2, 9)), "there are 50, and the nearest runs have from 2 to 9"),
    (findings.OutOfReach(None), "their rise and fall"),
    (findings.Unidentified("k", 0.8), "about k: its interval is 80% as wide"),
    (findings.AtEndOfRange("k", 4), "k presses against the end of its range, 4."),
    (findings.Confounded("j", "k", -0.9), "j from k: more of one fits as well with less of the other"),
    (findings.FewRuns(200, 2000), "only 200 runs. Use 2,000 or more"),
    (findings.PoliciesNotStored(["masks"]), "the policy masks"),
]


@pytest.mark.parametrize(("notice", "words"), EXAMPLES)
def test_a_notice_gives_its_figures(notice, words):
    assert words in notice_in_words(notice)


def test_every_notice_has_a_sentence_of_its_own():
    assert {type(notice) for notice, _ in EXAMPLES} | {Caveat} == set(get_args(Notice))
    assert len(set(map(notice_in_words, Caveat))) == len(Caveat)


@pytest.mark.parametrize(
    ("change", "risk", "opening"),
    [
        (Estimate(-2, -3, -1), 0.1, "Gained: A"),
        (Estimate(0.3, -1, 1), 0.1, "No clear gain"),
        (Estimate(2, 1, 3), 0.1, "No clear gain"),
        (Estimate(-2, -3, -1), 0.3, "No clear gain"),
    ],
)
def test_only_a_fall_that_the_check_shows_is_called_a_gain(change, risk, opening):
    assert _affected(findings.SchoolsAffected(2, change, "A", 50, risk, 0.2, 3, change), gains=True).startswith(opening)


@pytest.mark.parametrize(
    ("gains", "days", "words"),
    [
        (True, Estimate(5.7, 5, 6.4), " But its students miss more school: 21.2 days each, against 15.5. Over"),
        (True, Estimate(-2, -3, -1), " Its students also miss less school: 21.2 days each, against 23.2. Over"),
        (False, Estimate(-2, -3, -1), " But its students miss less school: 21.2 days each, against 23.2. Over"),
        (True, Estimate(1, -1, 3), "under pro rata. Over"),
    ],
)
def test_a_clear_change_in_the_named_school_s_days_is_said(gains, days, words):
    infections, risk = (Estimate(-2, -3, -1), 0.1) if gains else (Estimate(2, 1, 3), 0.3)
    assert words in _affected(findings.SchoolsAffected(2, infections, "A", 50, risk, 0.2, 21.2, days), gains=gains)


def test_a_purchase_that_needs_its_whole_effect_is_not_said_to_hold_down_to_100_percent():
    assert break_even_in_words("air", 1, 1) == "air: no longer bought if its effect is even 5% smaller than assumed."
    assert break_even_in_words("air", 0.6, 1).endswith(
        "60% of its assumed effect, but at 95% for under half as many students."
    )
    assert break_even_in_words("air", 0.6, 0.8).endswith("for half as many students down to 80%.")


def test_tests_that_are_not_used_or_not_ordered_are_accounted_for():
    assert "6,100 tests in the term, and about 5,190 are used" in use_of_tests(6100, 5190.2)
    assert "at home on the day" in use_of_tests(6100, 5190.2)
    assert "on top of the screening" in use_of_tests(6100, 16300)
    assert use_of_tests(6100, 6099) == use_of_tests(0, 40) == ""


@pytest.mark.parametrize(
    ("prevented", "days", "words"),
    [
        (Estimate(4, 3, 5), Estimate(-9, -10, -8), "prevents 4.00 student infections, at 250 USD each, and loses 9.00"),
        (Estimate(-4, -5, -3), Estimate(9, 8, 10), "adds 4.00 student infections, and saves 9.00"),
        (Estimate(4, -1, 9), Estimate(9, -1, 19), "no clear difference to infections, and makes no clear difference"),
    ],
)
def test_gains_and_losses_are_worded_the_right_way_round(prevented, days, words):
    assert words in gains_in_words(findings.Value(1000, prevented, days), "USD")


def test_reasons_name_the_traits_and_bounds_that_were_found():
    smaller = Reason(1, {Trait.R0: True, Trait.SIZE: False}, None, {Trait.R0: 2.5})
    assert (
        reason_for_share(smaller, is_minimax=True)
        == "More than pro rata, as its R0 is higher and it is small (R0 2.5)."
    )
    assert (
        reason_for_share(Reason(-1, {}, None, {}), is_minimax=False)
        == "Fewer than pro rata, as tests prevent fewer infections here."
    )
    assert (
        reason_for_share(Reason(-1, {}, Bound.CEILING, {}), is_minimax=True)
        == "Fewer than pro rata, as it is held at its ceiling."
    )
    quiet = Reason(-1, {Trait.INFECTED_NOW: False}, Bound.FLOOR, {})
    assert reason_for_order(quiet, LastWeek(2, 40, 1, math.nan)) == (
        "Week 2: 1 positive in 40 tests. Below pro rata: less infection now. Held at its floor."
    )


@pytest.mark.parametrize(
    ("days", "infections", "words"),
    [
        ((-3, -1), (-1, 2), "Fewer days missed, perhaps more infections"),
        ((-1, 2), (-3, -1), "Fewer infections, perhaps more days missed"),
        ((-3, -1), (1, 2), "Fewer days missed, more infections"),
        ((1, 2), (-1, 2), "More days missed"),
        ((-1, 2), (-1, 2), "Within noise"),
    ],
)
def test_a_response_that_does_not_beat_the_chosen_one_shows_what_it_trades(days, infections, words):
    row = {"settings": "x=1", "beats_chosen": False}
    for name, (low, high) in (("days_missed_per_student", days), ("infections_on_campus", infections)):
        row |= {f"{name}_change": (low + high) / 2, f"{name}_change_low": low, f"{name}_change_high": high}
    assert trade_off(row) == words
