"""What a released version wrote must open whole in every later one. Never regenerate these fixtures."""

import json
from pathlib import Path

import pandas as pd
import pytest

from optimization import allocate
from scenarios import load_scenario, read_curves, read_trace

FORMAT_1 = Path(__file__).parent / "fixtures" / "format_1"


def holds(whole, part):
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    return whole == part


@pytest.mark.parametrize("name", ["scenario.toml", "summary.json"])
def test_a_scenario_keeps_every_setting(name):
    stored = json.loads((FORMAT_1 / "summary.json").read_text())["settings"]
    assert holds(load_scenario(FORMAT_1 / name).settings(), stored)


def test_curves_give_the_stored_allocation():
    stored, solved = (
        pd.read_csv(FORMAT_1 / "allocation.csv"),
        allocate(read_curves(FORMAT_1 / "curves.csv"), "14d").table,
    )
    # That release showed the outcomes of the continuous shares, and not of the whole tests.
    stored = stored.rename(columns={"risk": "risk_continuous", "mean": "mean_continuous"}).drop(columns="days_missed")
    pd.testing.assert_frame_equal(solved[stored.columns], stored, check_dtype=False, atol=1e-6)


def test_a_trace_opens_and_passes_its_audit():
    trace = read_trace(FORMAT_1)
    assert len(trace.events) == len((FORMAT_1 / "events.jsonl").read_text().splitlines())
    assert trace.audit() == []
