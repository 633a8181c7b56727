"""What `explain home` and `explain infection` say, and the files that they open."""

import bz2
import gzip
import lzma
from datetime import date
from pathlib import Path

import pytest

from analysis import Trace, TraceError
from analysis.traces.viral_loads import load_curves, time_above
from analysis.traces.words import clock_time
from scenarios import InputError, read_trace
from tests.support import small, traced

CONFIRMED = {
    "screening": {"share_weekly": 1, "test": "antigen", "confirm": {"test": "perfect", "result_lag_hours": 24}},
    "tests.antigen.specificity": 0.9,
    "community.relative_incidence": 12,
    "quarantine.only_if_case_attending": False,
    "calendar.start_date": "2027-01-04",
}


@pytest.fixture(scope="module")
def run():
    return traced(small("pasco-school", **CONFIRMED))


def test_on_the_day_of_an_early_release_the_answer_is_why_the_absence_held(run):
    ended = next(
        event for event in run.select(kind="absence_ended") if event["early"] and event["reason"] == "isolation"
    )
    answer = run.why_home(ended["person"], int(ended["time"]))
    (chain,) = (chain for chain in answer.chains if chain[-1]["reason"] == "isolation")
    assert (chain[-1]["kind"], chain[-2]["positive"], chain[-2]["correct"]) == ("absence_started", True, False)
    assert "isolation (until 08:00)" in answer.headline
    assert f"The isolation ended early at 08:00, when {ended['person']}'s result came back: a true negative." in str(
        answer
    )
    assert "isolation (from 08:00)" in run.why_home(ended["person"], int(ended["time"]) - 1).headline


def test_a_withdrawn_result_is_never_given_as_the_reason_on_a_later_day(run):
    assert run.audit() == []
    withdrawn_at = {event["result"]: event["time"] for event in run.select(kind="result_withdrawn")}
    continued = [event for event in run.select(kind="absence_continued", until=30) if event["person"] < "student-3"]
    assert len(continued) > 10
    for event in continued:
        day = int(event["time"]) + 1
        chains = run.why_home(event["person"], day).chains
        assert all(withdrawn_at.get(chain[-1]["cause"], day + 1) > day for chain in chains)


def test_an_older_trace_says_that_it_cannot_name_the_cause_that_is_left(run):
    continued = next(event for event in run.select(kind="absence_continued") if run.causes(event)[-2]["correct"])
    stand_in = {"kind": "symptoms_reported"}
    events = [event | stand_in if event["kind"] == "absence_continued" else event for event in run.events]
    older = Trace([events[0] | {"format_version": 2}, *events[1:]])
    assert (
        "too old to name the one that still held"
        in older.why_home(continued["person"], int(continued["time"]) + 1).headline
    )
    assert "too old" not in older.why_home(continued["person"], int(continued["time"]) - 1).headline


def test_a_day_may_be_a_date_and_a_name_may_have_a_space(homeroom, run):
    run.write_events("events.jsonl")
    sent = run.select(kind="absence_started", since=0)[0]
    by_number = homeroom(["explain", "home", ".", sent["person"], "--day", "1"])
    assert by_number == homeroom(["explain", "home", ".", sent["person"].replace("-", " "), "--day", "2027-01-05"])
    assert by_number == homeroom(["explain", "home", ".", sent["person"], "--day", "Tue 08:00, week 1"])
    assert "kept home on day 1 (Tue, week 1, 2027-01-05) for" in by_number.out
    assert "a date such as" in homeroom("explain home . student-1 --day 5/1").err
    with pytest.raises(TraceError, match="from 2026-12-25 to 2027-02-07"):
        run.why_home("student-1", date(2027, 2, 8))
    with pytest.raises(TraceError, match="has no dates"):
        traced(small("pasco-school", **{"school.students": 20})).why_home("student-1", date(2027, 1, 5))


def test_a_test_finds_a_case_in_just_the_days_that_are_said():
    run = traced(small("viral-load-school", **{"tests.rapid.specificity": 1, "screening.share_weekly": 1}))
    curves, found = load_curves(run.events), set()
    for result in run.select(kind="result_returned"):
        if curve := curves.get(result["person"]):
            first, last = time_above(curve, 5)
            assert result["positive"] == (first <= run.events[result["cause"]]["time"] <= last)
            found.add(result["positive"])
    assert found == {True, False}
    person, (first, last) = next((person, time_above(curve, 5)) for person, curve in curves.items())
    said = f"The rapid test (limit 5) can find it from {clock_time(first)}, to {clock_time(last)}."
    assert said in run.how_infected(person).headline


def test_a_load_ends_when_a_dose_stops_the_infection():
    infected = {"kind": "infected", "person": "a", "time": 10, "viral_load": [[2, 3], [4, 9], [8, 6], [16, 0]]}
    assert time_above(load_curves([infected])["a"], 6) == (13, 18)
    assert time_above(load_curves([infected])["a"], 10) is None
    stopped = {"kind": "protection_started", "person": "a"}
    assert load_curves([infected, stopped | {"time": 11}]) == {}
    assert load_curves([infected, stopped | {"time": 12.5}]) == {"a": [(12, 3), (12.5, 4.5)]}


def test_the_timeline_s_illness_covers_no_absence(run):
    (axes,) = run.timeline().axes
    bars = [(bar.get_y() - round(bar.get_y()), bar.get_height(), bar.get_zorder() > 1) for bar in axes.patches]
    lowest_absence = max(top + height for top, height, is_illness in bars if not is_illness)
    assert lowest_absence <= min(top for top, _, is_illness in bars if is_illness) + 1e-9


@pytest.mark.parametrize(("packer", "suffix"), [(gzip, "gz"), (bz2, "bz2"), (lzma, "xz")])
def test_a_compressed_trace_opens_by_its_name_or_its_folder(homeroom, packer, suffix):
    homeroom("trace --set school.students=20 --out run")
    plain, packed, events = Path("run/events.jsonl"), Path(f"run/events.jsonl.{suffix}"), read_trace("run").events
    packed.write_bytes(packer.compress(plain.read_bytes()))
    plain.unlink()
    assert read_trace(packed).events == read_trace("run").events == events
    packed.write_bytes(packed.read_bytes()[:-20])
    with pytest.raises(InputError, match="cannot be unpacked: it is damaged or cut off"):
        read_trace("run")
    packed.write_bytes(b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(1, 255)))
    assert homeroom("explain audit run").err.strip().endswith("If it is an archive, unpack it first.")
