"""Each school's outbreak, week by week, as far as its test results show it."""

from analysis.outbreaks.dynamics import Setting, WeeklyModel, fit_model
from analysis.outbreaks.filtering import Belief, Counts, estimate
from analysis.outbreaks.forecast import Outlook
from analysis.outbreaks.scores import score_forecasts

__all__ = ["Belief", "Counts", "Outlook", "Setting", "WeeklyModel", "estimate", "fit_model", "score_forecasts"]
