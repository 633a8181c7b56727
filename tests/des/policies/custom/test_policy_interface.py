"""What a policy in Python can see and do, and the slips that are pointed out to its author."""

import math
import warnings

import pytest

from des import ScenarioError, Simulation
from des.utilities import snap
from scenarios import compare, simulate
from tests.des.story import ALWAYS_POSITIVE, EIGHT, Story, at
from tests.support import runs, small, traced

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.Note")
QUIET = {"screening.share_weekly": 0, "quarantine.scope": "none"}


def test_a_handler_runs_as_each_bus_arrives_with_those_on_it():
    seen = []

    def policy(school):
        school.on_slot("bus", lambda bus: seen.append((school.now, bus)), at_end=True)
        yield school.until(0)
        school.send_home(school.people("bus-0")[0], 1)

    Story({}, QUIET | {"school": {"bus_size": 10, "bus_share": 0.5}, "calendar.term_days": 2}, policy)
    assert [time for time, _ in seen] == [time for time in at(EIGHT, 15.5 / 24, 1 + EIGHT, 1 + 15.5 / 24) for _ in "ab"]
    assert [(bus.group, len(bus.people)) for _, bus in seen[::2]] == [("bus-0", size) for size in (10, 10, 11, 11)]
    assert (seen[0][1].start, seen[0][1].end) == tuple(at(7.5 / 24, EIGHT))


def test_testing_as_each_bus_arrives_is_a_round_at_that_time():
    def policy(school):
        def on_arrival(bus):
            if bus.end % 7 < 0.5:
                school.test(set(bus.people) & set(school.people("student")))

        school.on_slot("bus", on_arrival, at_end=True)

    built_in = runs(small("pasco-school", **QUIET | {"screening.share_weekly": 1}), 8)
    assert runs(small("pasco-school", **QUIET).with_policy(policy), 8)[built_in.columns].equals(built_in)


def test_a_policy_can_wait_for_a_slot_and_ask_where_people_are():
    seen = []

    def policy(school):
        for _ in range(3):
            yield school.until_slot("class", person="student-1")
            seen.append((school.now, *map(school.where, ("student-1", "teacher-0", "driver-0", "adult-0"))))
            school.send_home("student-1", 0.1)
            assert school.where("student-1") == "household"
        yield school.until_slot("break", at_end=True)
        seen.append((school.now, school.groups_of("student-1")))

    Story({}, QUIET, policy)
    assert seen[:3] == [(time, "class", "class", "household", "household") for time in at(EIGHT, 13 / 24, 1 + EIGHT)]
    assert seen[3][0] == snap(1 + 13 / 24)
    assert seen[3][1].items() >= {"class": "class-1", "year": "year-1", "household": "household-1"}.items()


def test_a_policy_sees_a_results_details_and_hears_of_its_withdrawal():
    results, withdrawn = [], []

    def policy(school):
        school.on_result(results.append, details=True)
        school.on_withdrawal(lambda result: withdrawn.append((school.now, result)))
        yield school.until(1)
        school.test("student-3", "bad", 24, confirm={"test": "perfect", "result_lag_hours": 48})

    story = Story({}, QUIET | {"tests.bad": ALWAYS_POSITIVE}, policy)
    assert results == [
        ("student-3", True, "own policy", "bad", 1, True),
        ("student-3", False, "confirmatory", "perfect", 2, False),
    ]
    assert withdrawn == [(4, results[0])]
    assert story.away("student-3") == [2, 4]


def test_a_policys_pools_laboratory_and_confirmation_are_those_of_screening():
    options = {"pool_size": 5, "retest_lag_hours": 3, "laboratory": True, "confirm": {"test": "pcr"}}

    def policy(school):
        for day in school.school_days()[::5]:
            yield school.until(day + EIGHT)
            school.test([one for one in school.people("student") if not school.is_away(one)], "antigen", 2, **options)

    screening = {"share_weekly": 1, "test": "antigen", "result_lag_hours": 2, **options}
    built_in = runs(small("pasco-school", screening=screening), 8)
    own = small("pasco-school", **{"screening.share_weekly": 0}).with_policy(policy)
    assert runs(own, 8)[built_in.columns].equals(built_in)
    assert built_in["retests"].min() > 0
    assert traced(own).audit() == []


def test_scaling_holds_only_for_its_people_and_its_days():
    def policy(school):
        yield school.until(7)
        school.scale_transmission(0, 14, people=school.people("class-0", "class-1"))

    scenario = small("pasco-school", **QUIET, **{"transmission.r0": 5}).with_policy(policy)
    spared = Simulation(scenario).people().query("`class` in ('class-0', 'class-1')").index
    seen = set()
    for replicate in range(6):
        trace = traced(scenario, replicate)
        assert trace.audit() == []
        for event in trace.select(kind="infected"):
            if event["setting"] in ("bus", "class", "break"):
                seen.add((7 <= event["time"] < 21, event["person"] in spared or event["source"] in spared))
    assert seen == {(False, False), (False, True), (True, False)}


def keeping_score(school):
    school.on_new_case(lambda _: school.count("cases_heard_of"))
    if school.random("rare") < 0.01:
        school.record("rare_value", 2.5)
        school.count("rare_count", 3)


def test_a_policys_outcomes_are_columns_whatever_the_batches(homeroom):
    scenario = small("pasco-school").with_policy(keeping_score)
    result = simulate(scenario, replicates=260, jobs=1)
    table, rare = result.runs, result.runs["rare_value"].notna()
    assert list(table.columns[-3:]) == ["cases_heard_of", "rare_count", "rare_value"]
    assert 0 < rare.sum() < 10
    assert (table["rare_count"] == 3 * rare).all()
    assert (table["cases_heard_of"] >= table["cases_detected"]).all()
    assert result.summary["outcomes"]["rare_value"]["mean"] == 2.5
    trace = traced(scenario, int(rare.idxmax()))
    assert trace.recount() == trace.events[-1]["outcome"] == table[rare].iloc[0].to_dict()
    side_by_side = compare({"own": scenario, "plain": small("pasco-school")}, replicates=5)
    assert side_by_side.intervals("cases_heard_of")["mean"].isna().tolist() == [False, True]
    assert side_by_side.intervals("cases_heard_of", against="plain")["change"].isna().all()
    row = side_by_side.table.iloc[0]
    assert row["cases_heard_of_standard_error"] == pytest.approx(table["cases_heard_of"][:5].sem())
    assert row["cases_heard_of_difference"] == 0


def test_links_are_known_before_the_term():
    def policy(school):
        assert school.now == -10
        assert len(school.linked_to("student-0", "class")) == 20
        assert school.linked_to("student-0", "contacts") == []
        school.count("checked")

    assert runs(small("pasco-school").with_policy(policy), 1)["checked"][0] == 1


def test_a_process_that_a_handler_starts_keeps_its_cause_and_its_value():
    def policy(school):
        def later(person):
            yield school.env.timeout(1)
            school.send_home(person, 1, "follow-up")
            return 7

        def on_case(person):
            school.record("returned", (yield school.env.process(later(person))))

        school.on_new_case(on_case)

    story = Story({0: 3}, policy=policy)
    (sent,) = (event for event in story.events if event["kind"] == "absence_started" and event["reason"] == "follow-up")
    assert story.events[sent["cause"]]["kind"] == "result_returned"
    assert story.state.custom_outcomes == {"returned": 7}


def counts_from_the_run_in(school):
    yield school.env.timeout(7)


def forgets_until(school):
    yield school.until(1)
    school.until(3)


def forgets_a_timeout(school):
    yield school.until(1)
    school.env.timeout(300)


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        (counts_from_the_run_in, "counts_from_the_run_in starts before the term"),
        (lambda school: school.send_home("student-1", 5), "starts before the term"),
        (forgets_until, r"forgets_until did not wait.*yield school\.until"),
        (forgets_a_timeout, r"yield school\.env\.timeout"),
        (lambda school: school.release("student-1", "quarantine"), "away for 'quarantine'.*class quarantine"),
    ],
)
def test_a_slip_is_pointed_out_in_one_run_and_from_workers(policy, words):
    scenario = small("pasco-school").with_policy(policy)
    with pytest.warns(UserWarning, match=words):
        Simulation(scenario).run()
    with pytest.warns(UserWarning, match=words):
        simulate(scenario, replicates=2)


def test_a_reason_that_only_some_runs_use_is_no_slip():
    def policy(school):
        yield school.until(1)
        if school.random("sometimes") < 0.2:
            school.send_home("student-1", math.inf, "waiting")
        school.release("student-1", "waiting")
        school.release("student-1", "isolation")

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        simulate(small("pasco-school").with_policy(policy), replicates=20)


def test_a_policy_that_reads_the_clock_or_yields_late_gets_no_note(recwarn):
    def policy(school):
        early = school.env.timeout(2 - school.now)
        yield school.until(3)
        yield early

    runs(small("pasco-school").with_policy(policy), 1)
    assert not recwarn


def test_each_group_in_a_slot_has_its_own_hours():
    def policy(school):
        school.on_slot("class", lambda slot: hours.update({slot.group: 24 * (slot.end - slot.start)}))

    hours, mornings = {}, {"layer": "class", "start": "08:00", "end": "11:00", "who": "class-0"}
    slots = [mornings, mornings | {"end": "15:00", "who": "class-1"}]
    Story({}, QUIET | {"calendar": {"timetable": slots, "term_days": 1}}, policy)
    assert hours == pytest.approx({"class-0": 3, "class-1": 7})


def test_a_class_is_one_call_though_some_leave_early_and_a_driver_never_has_class():
    def policy(school):
        school.on_slot("class", lambda slot: calls.append((school.now, slot.group, len(slot.people))))
        yield school.until_slot("class", person="driver-0")
        calls.append("woken")

    calls, band = [], {"layer": "band", "start": "09:00", "end": "15:00", "replaces": True}
    slots = [{"layer": "class", "start": "08:00", "end": "15:00"}, band]
    changes = {"school.groups.band": {"size": 10, "share": 0.5}, "calendar": {"timetable": slots, "term_days": 1}}
    Story({}, QUIET | changes, policy)
    assert calls == [(snap(EIGHT), "class-0", 21), (snap(EIGHT), "class-1", 21)]


def yields_a_number(school):
    yield 5


def yields_a_generator(school):
    yield forgets_until(school)


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        (
            yields_a_number,
            f"yields 5 at line {yields_a_number.__code__.co_firstlineno + 1} of test_policy_interface.py",
        ),
        (yields_a_generator, "yield from forgets_until"),
        (lambda school: school.on_slot("buss", print), "Did you mean bus"),
        (lambda school: school.on_positive(None), "needs a function"),
        (lambda school: school.scale_transmission(-1), "factor from 0 to 100"),
        (lambda school: school.scale_transmission(0.5, layer="gym"), "no layer called 'gym'"),
        (lambda school: [school.scale_transmission(20) for _ in "ab"], "overlap multiply"),
        (lambda school: school.test("student-1", pool_size=0), "pool_size must be at least 1"),
        (lambda school: school.test("student-1", confirm="pcrr"), "Did you mean pcr"),
        (lambda school: school.record("students", 1), "it is taken"),
        (lambda school: school.record("mine", "many"), "finite number"),
        (lambda school: (school.record("mine", 1), school.count("mine")), "both record"),
    ],
)
def test_a_mistake_is_named(policy, words):
    with pytest.raises(ScenarioError, match=words):
        runs(small("pasco-school").with_policy(policy), 1)


def test_a_count_is_0_in_a_scenario_that_never_gave_cause_for_it_and_a_record_is_empty():
    def call_home(school):
        school.on_new_case(lambda _: (school.count("calls"), school.record("last_call", school.now)))

    some = small("pasco-school").with_policy(call_home)
    result = compare({"some": some, "none": some.changed({"community.incidence_per_100k": 0})}, replicates=4)
    calls = result.table["calls"][0]
    assert result.table["calls"].tolist() == [calls, 0] != [0, 0]
    assert result.table["calls_difference"][1] == result.intervals("calls")["change"]["none"] == -calls
    assert result.runs["none"]["last_call"].isna().all()
