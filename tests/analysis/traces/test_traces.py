import copy
import json

import networkx as nx
import pytest

from analysis import Trace, TraceError
from analysis.traces.words import clock_time
from scenarios import read_trace
from tests.support import small, traced

SCENARIO = small(
    "pasco-school", **{"screening.test": "antigen", "screening.result_lag_hours": 24, "transmission.r0": 3}
)


@pytest.fixture(scope="module")
def trace():
    return traced(SCENARIO, 1, watch=["student-0", "driver-0"])


def test_a_recount_has_the_drawn_settings_that_the_runs_row_has():
    run = traced(SCENARIO.changed({"draws": {"transmission.r0": [2, 4], "screening.test": ["antigen", "pcr"]}}), 1)
    assert run.recount() == run.events[-1]["outcome"]
    assert (run.recount()["transmission.r0"], run.recount()["screening.test"]) == (4, "pcr")
    del run.events[-1]["outcome"]["transmission.r0"]
    assert run.audit() == []


def first(events, kind, **details):
    return next(event for event in events if event["kind"] == kind and details.items() <= event.items())


def infect_while_away(events):
    blocked = first(events, "contact_blocked", blocked_by="class quarantine", setting="class")
    blocked.update(kind="infected", role="student", cause=first(events, "infected", person=blocked["source"])["id"])


def screen_while_away(events):
    sent = first(events, "absence_started", reason="class quarantine")
    first(events[sent["id"] :], "sample_taken", programme="screening")["person"] = sent["person"]


def other_class(events):
    event = first(events, "infected", setting="class", role="student")
    first(events, "enrolled", person=event["person"])["class"] = "class-99"


def shift(kind, field, days, **details):
    def damage(events):
        first(events, kind, **details)[field] += days

    return damage


def change(kind, update, **details):
    return lambda events: first(events, kind, **details).update(update)


def drop(kind, **details):
    return lambda events: events.remove(first(events, kind, **details))


@pytest.mark.parametrize(
    ("damage", "rule", "words"),
    [
        (shift("symptoms_started", "time", -30), "order", "time runs backwards"),
        (drop("symptoms_started"), "order", "missing or out of order"),
        (change("stage_changed", {"cause": 10**6}), "cause", "not an earlier event"),
        (change("infected", {"cause": 0}, setting="class"), "cause", "not the infection of"),
        (change("result_returned", {"cause": 0}), "cause", "not a waiting sample"),
        (change("symptoms_started", {"person": "student-999"}), "people", "not enrolled"),
        (
            change("contact_blocked", {"kind": "infected", "role": "student"}, blocked_by="immunity"),
            "infection",
            "is infected while",
        ),
        (change("infected", {"source": "staff-3"}, setting="class"), "infection", "not infectious"),
        (change("infected", {"source": None}, setting="class"), "infection", "does not go with"),
        (infect_while_away, "presence", "is kept at home"),
        (other_class, "presence", "not in the same class"),
        (change("infected", {"setting": "break"}, setting="class"), "presence", "the timetable has class"),
        (change("contact_blocked", {"blocked_by": "closure"}), "presence", "does not apply"),
        (change("slot_started", {"present": True}, present=False), "presence", "marked present"),
        (
            screen_while_away,
            "presence",
            "screened while kept at home",
        ),
        (change("stage_changed", {"stage": "recovered"}), "stage", "goes from exposed to recovered"),
        (shift("result_returned", "time", 1 / 86400), "result", "but is due at"),
        (shift("sample_taken", "lag_hours", 1), "result", "not one that the scenario sets"),
        (drop("result_returned"), "result", "never had its result"),
        (change("result_returned", {"correct": False}), "result", "is called false"),
        (shift("absence_started", "until", 1, reason="isolation"), "timer", "does not last as long"),
        (shift("absence_started", "until", 1, reason="class quarantine"), "timer", "does not last as long"),
        (shift("absence_ended", "time", -1 / 24), "timer", "against its timer"),
        (drop("absence_ended", reason="isolation"), "timer", "never ended"),
        (drop("absence_started"), "timer", "was not running"),
        (
            lambda events: events[-1]["outcome"].update(students_infected=0),
            "recount",
            "students_infected is stated as 0",
        ),
    ],
)
def test_the_audit_catches_each_kind_of_damage(trace, damage, rule, words):
    assert trace.audit() == []
    events = copy.deepcopy(trace.events)
    damage(events)
    assert any(finding.rule == rule and words in finding.message for finding in Trace(events).audit())


RESPONDING = {
    "tests.antigen.specificity": 0.95,
    "screening": {"weekdays": "Wed", "confirm.result_lag_hours": 24},
    "quarantine": {"scope": ["class", "contacts"], "days": 3},
    "isolation.days": 3,
    "community.relative_incidence": 12,
    "closure": {"positives": 2, "days": 1},
}


def trace_a_stranger(events):
    event = first(events, "absence_started", reason="contact quarantine")
    case = first(events, "enrolled", person=events[event["cause"]]["person"])
    event["person"] = next(
        other["person"]
        for other in events
        if other.get("role") == "student" and all(other[group] != case[group] for group in ("class", "bus", "break"))
    )


def count_a_known_case(events):
    counted = {event["cause"] for event in events if event["kind"] == "case_found"}
    later = next(e for e in events if e.get("positive") and e["programme"] != "confirmatory" and e["id"] not in counted)
    events.insert(
        later["id"] + 1,
        later | {"id": -1, "kind": "case_found", "cause": later["id"], "at_home": False, "awaits_confirmation": False},
    )


def spare_a_classmate(events):
    first(events, "absence_started", reason="class quarantine")["reason"] = "closure"


@pytest.mark.parametrize(
    ("damage", "rule", "words"),
    [
        (drop("case_found"), "case", "is not counted as a new case"),
        (drop("case_found", at_home=False), "case", "that is no new case"),
        (count_a_known_case, "case", "of a known case"),
        (change("case_found", {"at_home": True}, at_home=False), "case", "was not confined"),
        (change("result_withdrawn", {"cause": 0}), "case", "without a negative confirmation"),
        (shift("school_closed", "recent_cases", 1), "case", "recent ones are settled"),
        (spare_a_classmate, "case", "is not in class quarantine"),
        (trace_a_stranger, "tracing", "shared no slot"),
        (lambda events: events[-1]["outcome"].update(days_missed_isolation=0), "recount", "days_missed_isolation"),
    ],
)
def test_the_audit_knows_what_a_new_case_is(damage, rule, words):
    events = traced(SCENARIO.changed(RESPONDING), 1).events
    assert Trace(events).audit() == []
    damage(events)
    assert any(finding.rule == rule and words in finding.message for finding in Trace(events).audit())


def test_the_audit_knows_each_persons_slots_and_what_scales_transmission():
    scenario = SCENARIO.changed({"school.bus_share": 0.5, "transmission.layer_factor": {"class": 0.5, "break": 0}})
    for damage, words in (
        (lambda events, e: first(events, "enrolled", person=e["source"]).update(slots=[0]), "the timetable has"),
        (
            lambda events, e: e.update(
                kind="contact_blocked", blocked_by="precautions", blocker=e["source"], setting="bus"
            ),
            "does not apply",
        ),
        (
            lambda events, e: events[0]["settings"]["transmission"]["layer_factor"].update({"class": 0}),
            "multiplied by 0",
        ),
    ):
        events = traced(scenario, 1).events
        assert Trace(events).audit() == []
        damage(events, first(events, "infected", setting="class"))
        assert any(words in finding.message for finding in Trace(events).audit())


def test_clock_times():
    assert [clock_time(time) for time in (14 + 8 / 24, 6.999, -1.5)] == [
        "Mon 08:00, week 3",
        "Sun 23:58, week 1",
        "Sat 12:00, 1 week before term",
    ]


def test_a_watched_person_walks_the_timetable(trace):
    def slots(person):
        return [event["setting"] for event in trace.select(person=person, kind="slot_started", since=0, until=1)]

    assert slots("student-0") == ["bus", "class", "break", "class", "bus", "household"]
    assert slots("driver-0") == ["bus", "bus", "household"]
    assert slots("student-1") == []


def test_why_at_home_leads_back_to_the_result(trace):
    sent = first(trace.events, "absence_started", reason="class quarantine")
    answer = trace.why_home(sent["person"], int(sent["time"]) + 2)
    assert [event["kind"] for event in answer.chains[0]][-3:] == ["sample_taken", "result_returned", "absence_started"]
    assert f"was sent home for class quarantine, until {clock_time(sent['until'])}" in str(answer)
    assert "was not kept home" in str(trace.why_home(sent["person"], -10))


def test_how_infected_follows_the_tree(trace):
    tree = trace.tree()
    assert nx.is_branching(tree)
    path = nx.dag_longest_path(tree)
    assert [event["person"] for event in trace.how_infected(path[-1]).chains[0]] == path
    assert len(path) > 2
    gaps = [tree.nodes[child]["time"] - tree.nodes[parent]["time"] for parent, child in tree.edges]
    assert trace.spread()["mean_generation_days"] == pytest.approx(sum(gaps) / len(gaps))


def test_filters(trace):
    table = trace.table(group="class-2", kind="sample_taken", since=0, until=1)
    assert table["person"].tolist() == [f"student-{number}" for number in range(2, 60, 6)]


def test_a_diff_finds_where_two_policies_part(trace):
    faster = traced(SCENARIO.changed({"screening.result_lag_hours": 0}), 1)
    difference = trace.diff(faster)
    assert (difference.first_apart[1]["kind"], difference.first_apart[1]["time"]) == ("result_returned", 1 / 3)
    assert len(difference.infected_only_here[0]) - len(difference.infected_only_here[1]) == len(trace.tree()) - len(
        faster.tree()
    )
    assert trace.diff(traced(SCENARIO, 1)).first_apart is None
    with pytest.raises(TraceError, match="one seed and replicate"):
        trace.diff(traced(SCENARIO, 2))


def test_the_chrome_export_has_no_overlaps_on_a_track(trace):
    ends = {}
    for record in trace.to_chrome_format()["traceEvents"]:
        if record["ph"] == "X":
            assert record["ts"] >= ends.get(record["tid"], 0)
            ends[record["tid"]] = record["ts"] + record["dur"]
    assert len(ends) > len(trace.tree())


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: text.index("\n", 5000) - 9], r"is cut off in line \d+"),
        (lambda text: text[: text.index("\n", 5000) + 1], r"is cut off after line \d+"),
        (lambda text: text.replace('{"id":7,', '{"id":7;'), "line 8"),
        (lambda text: text.replace('{"id":7,"time":-10.0', '{"id":7,"time":"soon"'), "line 8, is damaged: its time"),
        (lambda text: text.replace('"format_version":3', '"format_version":4'), "format 4"),
        (lambda text: "", "does not begin"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(trace, tmp_path, damage, message):
    trace.write_events(tmp_path / "events.jsonl")
    assert read_trace(tmp_path).events == json.loads(json.dumps(trace.events))
    (tmp_path / "events.jsonl").write_text(damage((tmp_path / "events.jsonl").read_text()))
    with pytest.raises(TraceError, match=message):
        read_trace(tmp_path)


def test_unknown_names_get_the_valid_range(trace):
    for question, message in (
        (lambda: trace.how_infected("student-120"), "student-0 to student-119"),
        (lambda: trace.why_home("student-1", 35), "from -10 to 34"),
        (lambda: trace.table(group="class-6"), "class-0 to class-5"),
        (lambda: trace.table(kind="infect"), "Did you mean infected"),
    ):
        with pytest.raises(TraceError, match=message):
            question()
