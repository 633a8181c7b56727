"""H1N1 in a Pennsylvania elementary school, 2009 (Cauchemez et al. 2011, PNAS 108:2825)."""

from datetime import date
from pathlib import Path

from scenarios.api.calibrate import calibrate
from scenarios.options import DEFAULT_CALIBRATION_RUNS, RunOptions, fields_of
from scenarios.studies.outbreaks.tables import read
from scenarios.studies.study import Study

FILES = ("pennsylvania_2009_onsets.csv",)
CLOSED = date(2009, 5, 14)
ENROLLED, SURVEYED = 456, 370
SCHOOL = {
    "school": {"students": ENROLLED, "years": 5},
    "calendar.start_date": date(2009, 4, 27),
    "calendar.holidays": [{"first": CLOSED, "last": date(2009, 5, 20)}, date(2009, 5, 25)],
    # There was no vaccine for this virus.
    "vaccination.uptake": 0,
}
RANGES = {"transmission.r0": (0.3, 5), "community.incidence_per_100k": (0, 1500)}


def reproduce(study: Study, data: Path) -> None:
    """Fit to the days before the closure, and judge the forecast of the rest."""
    cases = read(data / FILES[0], dates="date", numbers="onsets").rename(columns={"onsets": "cases"})
    result = calibrate(
        "influenza-school",
        cases,
        RANGES,
        overrides=SCHOOL,
        reported_share=SURVEYED / ENROLLED,
        hold_out_days=(cases["date"].max() - CLOSED).days + 1,
        replicates=DEFAULT_CALIBRATION_RUNS // 4 if study.quick else DEFAULT_CALIBRATION_RUNS,
        seed=study.seed,
        **fields_of(study.options, RunOptions),
    )
    check = result.summary["held_out"]
    for key, estimate in check["estimates_without_them"].items():
        interval = f"90% interval: {estimate['low']:g} to {estimate['high']:g}."
        study.fitted(f"Pennsylvania: {key}, from the days before the closure", estimate["median"], note=interval)
    low, median, high = (check["forecast"][name] for name in ("low", "median", "high"))
    tolerance = high - median if check["cases"] > median else median - low
    note = f"90% of ours: {low:g} to {high:g}. Of {check['periods']} days, {check['periods_within']} are in theirs."
    study.value("Pennsylvania: cases from the closure on", check["cases"], median, absolute=tolerance, note=note)
    study.figures["pennsylvania"] = result.plot()
