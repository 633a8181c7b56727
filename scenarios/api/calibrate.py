"""`calibrate`: settings fitted to one school's cases."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis.text.cautions import notice_in_words
from analysis.text.one_school import calibration_in_short, fitted_settings
from des import Scenario
from des.formatting import Part
from des.settings import require_seed
from scenarios.api.result import WritableResult, with_cautions
from scenarios.io.onsets import read_onsets
from scenarios.io.output import Content, figure_file, provenance
from scenarios.io.scenario import as_toml, load_scenario
from scenarios.io.weeks import term_of
from scenarios.messages import Caution, note
from scenarios.options import CalibrateOptions, recorded, takes
from scenarios.workflows.calibrate.pipeline import fit_to_onsets

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Calibration(WritableResult):
    """What `calibrate` returns.

    Attributes:
        posterior: Equally weighted draws, with a column for each setting that was varied.
        fit: By day or week: the cases, the nearest runs' middle 90%, and the forecast of those held out.
        scenario: The scenario with those as its draws. `.changed({"draws": None})` leaves each at its median.
        summary: The contents of `summary.json`: the version, the seed, every setting and the main figures.
    """

    posterior: pd.DataFrame
    fit: pd.DataFrame
    scenario: Scenario
    summary: dict[str, Any]

    @property
    def cautions(self) -> list[str]:
        """Where the data cannot tell settings apart, or no run comes near them."""
        return list(self.summary["cautions"])

    def plot(self) -> "Figure":
        """Draw the cases beside the fit and the forecast, and each setting's posterior."""
        from analysis.figures import fit_to_cases

        return fit_to_cases(self.fit, self.posterior, self.summary)

    def _parts(self) -> list[Part]:
        return with_cautions(calibration_in_short(self.summary), self.cautions)

    def _files(self) -> dict[str, Content]:
        heading = "".join(f"# {' '.join(line.split())}\n" for line in (*fitted_settings(self.summary), *self.cautions))
        return {
            "posterior.csv": self.posterior,
            "fit.csv": self.fit,
            "fit.png": figure_file(self.plot()),
            "fitted.toml": f"{heading}{as_toml(self.scenario)}\n",
        }


@takes(CalibrateOptions)
def calibrate(options: CalibrateOptions) -> Calibration:
    """Fit up to three settings to one school's cases, on a fixed number of runs."""
    seed, base = require_seed(options.seed), load_scenario(options.scenario, options.overrides)
    lead_days, term = _days_to_the_first_onset(base), term_of(base.calendar)
    onsets = read_onsets(options.cases, base.calendar.date_of(0), options.reading, lead_days, term)
    result = fit_to_onsets(base, onsets, options)
    for caution in result.cautions:
        note(caution, Caution)
    summary = provenance("calibrate", seed, result.scenario) | {
        "runs": result.runs,
        "days_in_a_period": onsets.days_each,
        **recorded(options),
        "is_near": result.is_near,
        "estimates": result.estimates,
        "held_out": result.held_out,
        "cautions": list(map(notice_in_words, result.cautions)),
    }
    return Calibration(result.posterior, result.fit, result.scenario, summary)


def _days_to_the_first_onset(scenario: Scenario) -> float:
    """From the first Monday, for the cases that the run starts with."""
    disease, initial = scenario.disease, scenario.initial
    stages = (
        (disease.incubation_days,) if disease.incubation_days else (disease.latent_days, disease.presymptomatic_days)
    )
    days = sum(stage.average for stage in stages if stage)
    if (load := disease.viral_load) and not disease.incubation_days:
        days = load.days_to_detectable.average + load.days_to_peak.average
    before = scenario.calendar.run_in_days + initial.days_since_infection.average
    return max(days - before, 0) if initial.cases else 0
