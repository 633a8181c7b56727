import math
import sys

import pytest
import simpy

from des import ScenarioError, School
from scenarios import plan, simulate
from tests.support import runs, small, traced

BASE = {"quarantine.scope": "none", "screening.share_weekly": 0}


def test_a_policy_in_python_can_repeat_the_built_in_ones():
    def weekly_with_bus_quarantine(school):
        yield school.until(0)
        school.on_new_case(lambda person: school.send_home(school.linked_to(person, "bus"), 5, "bus quarantine"))
        for day in school.school_days()[::5]:
            yield school.until(day + 8 / 24)
            school.test([person for person in school.people("student") if not school.is_away(person)])

    quarantine = {"scope": "bus", "days": 5, "with_household": False, "only_if_case_attending": False}
    built_in = runs(small("pasco-school", **{"screening.share_weekly": 1, "quarantine": quarantine}), 20)
    own = runs(small("pasco-school", **BASE).with_policy(weekly_with_bus_quarantine), 20)
    assert own[built_in.columns].equals(built_in)


def follow_up(school):
    def retest_later(person):
        classmates = school.linked_to(person, "class")
        school.send_home(classmates, float("inf"), "waiting")
        yield school.env.timeout(2 + school.random("delay", person))
        school.test(classmates, "antigen", result_lag_hours=1)

    school.on_symptoms(retest_later)
    school.on_result(lambda person, positive: school.release(person, "waiting"))


@pytest.mark.validation
def test_it_works_with_workers_the_trace_and_the_optimiser():
    scenario = small("pasco-school", **BASE).with_policy(follow_up)
    alone, shared = (simulate(scenario, replicates=300, jobs=jobs).runs for jobs in (1, 2))
    assert alone.equals(shared)
    trace = traced(scenario, int(alone["screening_tests"].idxmax()))
    assert trace.audit() == []
    sample = next(event for event in trace.select(kind="sample_taken") if event["programme"] == "own policy")
    assert [event["kind"] for event in trace.causes(sample)][-2:] == ["symptoms_started", "sample_taken"]
    made = plan("austin", "28d", scenario=scenario, replicates=2, jobs=1)
    assert made.summary["policies"] == ["follow_up"]
    assert made.summary["check"]["no_testing"]["tests_used"]["estimate"] > 0


def test_results_of_a_policy_are_never_served_from_the_cache():
    base = small("pasco-school", **BASE)
    missed = [
        simulate(base.with_policy(lambda school, days=days: school.send_home(school.people(), days)), replicates=2)
        .runs["share_days_missed_uninfected"]
        .mean()
        for days in (15, 30)
    ]
    assert missed[0] < missed[1]


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda school: school.send_home("student-999", 3), "student-0 to student-119"),
        (lambda school: school.test("student-1", "antigne"), "Did you mean antigen"),
        (lambda school: school.people("class-9"), "class-0 to class-5"),
        (lambda school: school.send_home("student-1", -1), "days of at least 0"),
        (lambda school: school.until(math.nan), "nan as a time"),
        (lambda school: school.env.timeout(math.nan), "nan as a time"),
    ],
)
def test_mistakes_are_named(action, message):
    with pytest.raises(ScenarioError, match=message):
        runs(small("pasco-school").with_policy(action), 1)


def fail(*_):
    raise ZeroDivisionError


def fail_after_waiting(school):
    yield school.until(3)
    fail()


@pytest.mark.parametrize(
    "policy",
    [
        lambda school: school.on_symptoms(fail),
        lambda school: school.on_positive(fail),
        lambda school: school.on_result(fail),
        lambda school: school.on_symptoms(lambda _: fail_after_waiting(school)),
        fail_after_waiting,
    ],
)
@pytest.mark.parametrize("run", [runs, traced])
def test_an_error_in_a_policy_stops_the_run_wherever_it_is_raised(policy, run):
    with pytest.raises(ZeroDivisionError):
        run(small("pasco-school").with_policy(policy), 1)


def test_an_interrupt_from_a_handler_is_not_taken_for_the_engine_s_own():
    def interrupt(_):
        raise simpy.Interrupt("from a handler")

    with pytest.raises(simpy.Interrupt):
        runs(small("pasco-school").with_policy(lambda school: school.on_symptoms(interrupt)), 1)


@pytest.mark.parametrize("days", [math.inf, sys.float_info.max])
@pytest.mark.parametrize("wait", [School.until, lambda school, days: school.env.timeout(days)])
def test_waiting_for_ever_changes_nothing(wait, days):
    def policy(school):
        yield wait(school, days)
        fail()

    base = small("pasco-school")
    plain = runs(base, 20)
    assert runs(base.with_policy(policy), 20)[plain.columns].equals(plain)


def test_a_forgotten_yield_is_mentioned_but_not_a_lost_race_or_a_polled_deadline(recwarn):
    def racing(school):
        deadline = school.until(12)
        yield school.until(9) | school.until(2)
        while not deadline.processed:
            yield school.env.timeout(1)

    runs(small("pasco-school").with_policy(racing), 1)
    assert not recwarn
    with pytest.warns(UserWarning, match="yield school.until"):
        runs(small("pasco-school").with_policy(lambda school: school.until(9)), 1)


def same_second(school):
    school.on_positive(lambda case: school.test(school.linked_to(case, "class"), "antigen"))


def growing(school):
    def follow(case):
        yield school.env.timeout(school.random("delay", (case, school.now)) / 24)
        school.test(school.linked_to(case, "class"), "antigen")

    school.on_positive(follow)


def tiny_steps(school):
    while True:
        yield school.env.timeout(0.4 / 86400)


def no_yield(school):
    while school.now < 5:
        pass


def same_event(school):
    done = school.env.timeout(1)
    while True:
        yield done


def for_ever_retesting(school):
    school.on_result(lambda person, _: school.test(person, "antigen", result_lag_hours=0.05))


def every_second(school):
    while True:
        school.send_home(school.people("student"), 0.5)
        yield school.env.timeout(0.6 / 86400)


def doubling(school):
    def split(name):
        yield school.env.timeout(school.random("wait", name))
        for child in (0, 1):
            school.env.process(split(2 * name + child))

    school.env.process(split(1))


@pytest.mark.parametrize(
    ("policy", "loop"),
    [
        (same_second, "samples .*in one day.*line .* of test_custom_policies.py, in its on_positive handler"),
        (growing, "samples .*in one day.*on_positive"),
        (tiny_steps, "without letting time pass.*line"),
        (no_yield, "without letting time pass.*line"),
        (same_event, "without letting time pass"),
        (for_ever_retesting, "samples of one person.*on_result"),
        (every_second, "absences.*line"),
        (doubling, "waiting at once"),
    ],
)
def test_a_runaway_policy_is_named_with_its_loop(policy, loop, monkeypatch):
    monkeypatch.setattr("des.policies.custom.runaway_guard.LIMIT", 20_000)
    with pytest.raises(ScenarioError, match=f"The policy {policy.__name__} ran away.*{loop}"):
        runs(small("pasco-school", **{"transmission.r0": 4}).with_policy(policy), 5)


def test_a_busy_but_honest_policy_is_not_stopped():
    def hourly(school, person):
        while True:
            yield school.env.timeout(1 / 24)
            if not school.is_away(person):
                school.test(person)

    def busy(school):
        for person in school.people():
            school.env.process(hourly(school, person))

    scenario = small("pasco-school", **BASE, **{"calendar": {"term_days": 3, "run_in_days": 0}})
    assert runs(scenario.with_policy(busy), 1)["tests_used"][0] > 9000


def test_handlers_that_only_look_may_look_a_great_deal(monkeypatch):
    def count_the_absent(school):
        school.on_result(lambda *_: sum(map(school.is_away, school.people())))

    monkeypatch.setattr("des.policies.custom.runaway_guard.LIMIT", 0)
    scenario = small("pasco-school", **{"screening.share_weekly": 1, "calendar.term_days": 2})
    assert runs(scenario.with_policy(count_the_absent), 1)["tests_used"][0] > 100
