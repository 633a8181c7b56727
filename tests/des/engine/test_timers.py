"""Each timer at its edges, in a school where exactly one known thing happens."""

import pytest

from des.utilities import snap
from tests.des.story import ALWAYS_POSITIVE, EIGHT, ILL, Story, at


def test_a_lag_of_zero_acts_at_once_and_release_comes_in_time_for_the_test():
    story = Story({0: 3})
    assert story.away("student-0") == story.away("student-2") == story.away("teacher-0") == at(7 + EIGHT, 21 + EIGHT)
    assert story.away("student-1") == []
    assert story.times("student-2", "sample_taken")[:3] == at(EIGHT, 7 + EIGHT, 21 + EIGHT)


def test_a_release_one_second_later_misses_the_test():
    story = Story({0: 3}, {"quarantine.days": 14 + 1 / 86400})
    assert story.times("student-2", "sample_taken")[:3] == at(EIGHT, 7 + EIGHT, 28 + EIGHT)


def test_no_test_finds_a_latent_or_a_recovered_case():
    assert Story({0: 5 + EIGHT}).away("student-0")[0] == snap(7 + EIGHT)
    assert Story({0: 5 + EIGHT + 1 / 86400}).away("student-0")[0] == snap(14 + EIGHT)
    assert (
        Story({0: -2 + EIGHT}, {"calendar.holidays": ["2021-01-04"], "calendar.start_date": "2021-01-04"}).away(
            "student-0"
        )
        == []
    )


def test_a_result_on_a_saturday_starts_the_timer_then():
    story = Story({0: 3}, {"screening.result_lag_hours": 122, "quarantine.days": 10})
    assert story.away("student-2") == at(12 + 10 / 24, 22 + 10 / 24)


def test_a_result_after_recovery_still_sends_people_home():
    story = Story({0: -1}, {"screening.result_lag_hours": 48})
    assert story.times("student-0", "stage_changed", stage="recovered") == [8]
    assert story.away("student-0") == story.away("student-2") == at(9 + EIGHT, 23 + EIGHT)


def test_overlapping_reasons_keep_their_own_timers():
    # Adult 45 lives with student 0, and has a result on day 20 at 02:00.
    story = Story({2: 3, 45: 15}, {"disease.symptomatic_share.adult": 1})
    assert story.away("student-0", reason="class quarantine") == at(7 + EIGHT, 21 + EIGHT)
    assert story.away("student-0", reason="household quarantine") == at(20 + 2 / 24, 34 + 2 / 24)
    assert story.times("student-0", "sample_taken")[2] == snap(35 + EIGHT)
    assert story.away("student-4") == at(7 + EIGHT, 21 + EIGHT)


def test_a_new_result_restarts_isolation_but_a_case_at_home_does_not_send_the_class():
    story = Story({0: 4}, {"disease.symptomatic_share.student": 1})
    assert story.away("student-0") == at(7 + EIGHT, 23 + 2 / 24)
    assert story.away("student-2") == at(7 + EIGHT, 21 + EIGHT)


@pytest.mark.parametrize(("restart", "end"), [(True, 22), (False, 19)])
def test_a_second_case_restarts_quarantine_if_asked(restart, end):
    story = Story({0: 0, 2: 3}, ILL | {"quarantine.only_if_case_attending": False, "quarantine.restart": restart})
    assert story.away("student-4") == at(5 + 2 / 24, end + 2 / 24)


def test_who_starts_a_class_quarantine():
    assert Story({40: 0}, ILL).away("student-0") == at(5 + 2 / 24, 19 + 2 / 24)
    assert Story({42: 0}, ILL).away("student-0") == []
    assert Story({0: -8}, ILL).away("student-2") == []


def test_whole_days_counted_from_the_sample():
    story = Story(
        {0: 3},
        {"screening.result_lag_hours": 48, "quarantine": {"days": 10, "counted_from": "sample", "whole_days": True}},
    )
    assert story.away("student-2") == [10, 18]


def test_isolation_on_symptoms_and_until_recovery():
    changes = ILL | {
        "symptomatic_testing.share": 0,
        "isolation": {"on_symptoms_share": 1, "symptom_delay_days": 1, "days": 2},
    }
    assert Story({0: 0}, changes).away("student-0") == [5, 7]
    assert Story({0: 0}, changes | {"isolation.until_recovered": True}).away("student-0") == [5, 9]


def test_waiting_at_home_ends_with_a_negative_result():
    blind = {"tests.blind": dict.fromkeys(ALWAYS_POSITIVE, 0) | {"specificity": 1}}
    story = Story(
        {0: 0},
        ILL | blind | {"symptomatic_testing": {"test": "blind", "home_until_result": True, "result_lag_hours": 48}},
    )
    assert story.away("student-0") == [5, 7]


def test_a_negative_confirmation_releases_all_that_a_false_positive_sent_home():
    changes = {
        "tests.bad": ALWAYS_POSITIVE,
        "calendar.term_days": 7,
        "screening": {"test": "bad", "share_weekly": 1 / 40, "confirm": {"result_lag_hours": 48}},
    }
    assert Story({}, changes).away("student-0") == Story({}, changes).away("student-2") == at(EIGHT, 2 + EIGHT)
    assert Story({0: -3}, changes).away("student-2") == at(EIGHT)


def test_a_withdrawn_result_leaves_another_cases_quarantine_standing():
    changes = {"tests.bad": ALWAYS_POSITIVE, "quarantine.only_if_case_attending": False, "calendar.term_days": 21}
    changes |= {
        "screening": {"test": "bad", "share_weekly": 1 / 40, "confirm": {"result_lag_hours": 48}},
        "disease.symptomatic_share.student": 1,
    }
    assert Story({2: -4}, changes).away("student-4") == at(EIGHT, 15 + 2 / 24)


def test_test_to_release():
    story = Story({0: 3, 2: 8}, {"test_to_release": {"after_days": 5, "result_lag_hours": 24}})
    assert story.away("student-4") == at(7 + EIGHT, 13 + EIGHT)
    assert story.away("student-0") == at(7 + EIGHT, 21 + EIGHT)
    assert story.away("student-2", reason="isolation") == at(13 + EIGHT, 27 + EIGHT)


def test_serial_testing_runs_on_school_days_and_never_doubles_a_screening():
    story = Story(
        {0: 3}, {"quarantine.scope": "none", "serial_testing": {"scope": "class", "days": 7, "home_on_days_off": True}}
    )
    assert story.times("student-2", "sample_taken", programme="serial") == at(*(day + EIGHT for day in (8, 9, 10, 11)))
    assert story.times("teacher-0", "sample_taken")[-1] == snap(14 + EIGHT)
    assert story.away("student-2") == [12, 13, 13, 14]


def test_the_laboratory_queue_waits_for_opening_hours():
    changes = {
        "screening": {"laboratory": True, "weekdays": "Fri", "result_lag_hours": 1},
        "laboratory": {"samples_per_hour": 4, "opens": "09:00", "closes": "17:00"},
    }
    story = Story({}, changes)
    assert [story.times(f"student-{number}", "result_returned")[0] for number in (0, 31, 32)] == at(
        4 + 10.25 / 24, 4 + 18 / 24, 7 + 10.25 / 24
    )


def test_a_second_batch_waits_behind_the_first():
    changes = {"screening.laboratory": True, "laboratory.samples_per_hour": 10}
    story = Story(
        {}, changes | {"programmes.adults": {"who": "teacher", "share_weekly": 1, "time": "09:00", "laboratory": True}}
    )
    assert story.times("teacher-0", "result_returned")[0] == snap(12.1 / 24)


def test_a_positive_pool_waits_for_its_retests():
    story = Story(
        {0: 3},
        {
            "tests.perfect.dilution_loss": 0,
            "screening": {"pool_size": 10, "result_lag_hours": 24, "retest_lag_hours": 12},
        },
    )
    assert [story.times(f"student-{number}", "result_returned")[1] for number in (0, 9, 10)] == at(
        8.5 + EIGHT, 8.5 + EIGHT, 8 + EIGHT
    )
    assert story.state.tally.retests == 10


def test_closure_and_reopening():
    changes = {"quarantine.scope": "none", "closure": {"positives": 2, "days": 3}}
    assert Story({0: 3}, changes).away("driver-0") == []
    assert Story({0: 3, 1: 3}, changes).away("driver-0") == at(7 + EIGHT, 10 + EIGHT)
    assert Story({0: 3, 1: 3}, changes | {"closure.reopen_below": 1}).away("driver-0") == at(7 + EIGHT, 14 + EIGHT)


def test_cohorts_take_turns_and_a_holiday_takes_none():
    calendar = {"cohorts": "daily", "term_days": 9, "start_date": "2021-01-04", "holidays": ["2021-01-06"]}
    story = Story({}, {"calendar": calendar})
    assert sorted(story.times(f"student-{number}", "absence_started") for number in (0, 2)) == [[0, 3, 7], [1, 4, 8]]
    assert Story({}, {"calendar.cohorts": "weekly"}).away("student-0")[:4] == [7, 14, 21, 28]


def test_the_rota_is_fixed_and_even_across_classes():
    story = Story({}, {"screening.share_weekly": 0.25})
    assert story.times("student-0", "sample_taken") == at(EIGHT, 28 + EIGHT, 56 + EIGHT)
    first_week = [int(e["person"][8:]) % 2 for e in story.events if e["kind"] == "sample_taken" and e["time"] < 1]
    assert (first_week.count(0), first_week.count(1)) == (5, 5)


def test_traced_contacts_come_first_out_of_the_same_capacity():
    changes = ILL | {"quarantine.scope": "none", "screening": {"tests_per_day": 6, "traced_first": True}}
    changes.pop("screening.share_weekly")
    story = Story({39: -1}, changes)
    second_round = [e for e in story.events if e["kind"] == "sample_taken" and 7 < e["time"] < 8]
    assert len(second_round) == 6
    assert {story.events[e["cause"]]["person"] for e in second_round} == {"student-39"}


def test_adaptive_capacity_follows_positivity_within_its_bounds():
    screening = {"tests_per_day": 10, "adaptive": {"least_per_day": 4, "most_per_day": 15}}
    story = Story({10: 3}, {"quarantine.scope": "none", "screening": screening})
    assert [e["capacity"] for e in story.events if e["kind"] == "screening_round"][:4] == [10, 10, 15, 5]


def test_a_users_timeouts_land_on_the_instants_they_name():
    def policy(school):
        yield school.until(0)
        for _ in range(3 * 7 + 1):
            yield school.env.timeout(1 / 3)
        school.send_home("student-5", 7, "a trip")

    story = Story({}, policy=policy)
    assert story.away("student-5") == at(7 + EIGHT, 14 + EIGHT)
    assert story.times("student-5", "sample_taken")[:3] == at(EIGHT, 7 + EIGHT, 14 + EIGHT)


@pytest.mark.parametrize("cohorts", ["daily", "weekly"])
@pytest.mark.parametrize(("share", "tests_each"), [(0.25, 2), (0.5, 4), (1, 4)])
def test_under_cohorts_everyone_has_an_equal_turn(cohorts, share, tests_each):
    story = Story({}, {"calendar": {"cohorts": cohorts, "term_days": 56}, "screening.share_weekly": share})
    assert {len(story.times(f"student-{number}", "sample_taken")) for number in range(40)} == {tests_each}


def test_a_double_turn_wastes_no_test():
    story = Story({}, {"screening": {"share_weekly": 1, "frequency_by_group": {"class-0": 2}}})
    assert sum(event["kind"] == "sample_taken" for event in story.events) == 400
