"""Each school's outbreak, week by week, as far as its test results show it."""

from analysis.forecasting.dynamics import ASSUMED_REPORTED_SHARE, Setting, WeeklyModel, fit_model, susceptible
from analysis.forecasting.filtering import Counts, estimate
from analysis.forecasting.forecast import Forecast
from analysis.forecasting.plausibility import within_reason
from analysis.forecasting.scores import score_forecasts
