"""What a released version wrote must open whole in every later one. Never regenerate these fixtures."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from optimization import allocate
from scenarios import load_scenario, read_curves, read_trace, update

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format_1"
SECOND_RELEASE = Path(__file__).parents[1] / "fixtures" / "release_09105f2"


def holds(whole, part):
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    return whole == part


@pytest.mark.parametrize(
    "path",
    [
        *(FORMAT_1 / name for name in ("scenario.toml", "summary.json")),
        *(SECOND_RELEASE / name for name in ("plan/summary.json", "calibrate/fitted.toml")),
    ],
)
def test_a_scenario_keeps_every_setting(path):
    stored = json.loads(path.with_name("summary.json").read_text(encoding="utf-8"))["settings"]
    assert holds(load_scenario(path).settings(), stored)


def test_curves_give_the_stored_allocation():
    stored, solved = (
        pd.read_csv(FORMAT_1 / "allocation.csv"),
        allocate(read_curves(FORMAT_1 / "curves.csv"), "14d").table,
    )
    # That release showed the outcomes of the continuous shares, and not of the whole tests.
    stored = stored.rename(columns={"risk": "risk_continuous", "mean": "mean_continuous"}).drop(columns="days_missed")
    pd.testing.assert_frame_equal(solved[stored.columns], stored, check_dtype=False, atol=1e-6)


@pytest.mark.parametrize(("folder", "version"), [(FORMAT_1, 1), (SECOND_RELEASE / "trace", 2)])
def test_a_trace_opens_and_passes_its_audit(folder, version):
    trace = read_trace(folder)
    assert trace.events[0]["format_version"] == version
    assert len(trace.events) == len((folder / "events.jsonl").read_text().splitlines())
    assert trace.audit() == []


def test_a_plan_gives_the_orders_that_its_own_release_gave(monkeypatch):
    """That release took the best orders, gave a school's own results their full weight, and ran out of students more
    slowly, and only on campus."""
    monkeypatch.setattr("analysis.forecasting.credibility.Credibility.weight", 1)
    for module in ("dynamics", "filtering"):
        monkeypatch.setattr(f"analysis.forecasting.{module}.susceptible", lambda cases, of: np.exp(-cases / of))
    monkeypatch.setattr("scenarios.workflows.weekly.inputs.susceptible", lambda *_: 1)
    monkeypatch.setattr("analysis.forecasting.WeeklyModel.arrivals", lambda _, week, imports, infected: imports)
    names = ["Alder Primary", "Birch Primary", "École Cèdre"]
    results = pd.DataFrame({"school": names, "week": 1, "tests": [30, 25, 10], "positives": [0, 3, 0]})
    orders = update(SECOND_RELEASE / "plan", results, tolerance=0).allocation
    assert orders[["id", "tests_per_week"]].to_numpy().tolist() == [["001", 3], ["002", 58], ["003", 4]]
    assert orders["expected_positivity"].tolist() == pytest.approx([0.033840, 0.058037, 0.019868], abs=1e-6)
