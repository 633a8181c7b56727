"""Counts that no outbreak could give, such as daily absences that were entered as cases."""

import numpy as np
from numpy.typing import NDArray

from analysis.forecasting.dynamics import Setting
from analysis.forecasting.filtering import Counts
from analysis.metrics.measures import Floats

_MOST_INFECTED_AT_ONCE, _STANDARD_ERRORS = 0.5, 3
# Of the most that an outbreak could give. At the most itself, a school would have nobody left to protect.
_TAKEN_AS = 0.5


def within_reason(setting: Setting, counts: Counts) -> tuple[Counts, NDArray[np.bool_]]:
    """Scale down counts that need half a school infected at once, or more than all of it; and mark the schools."""
    tests, students = np.nan_to_num(counts.tests), setting.students[:, None]
    by_test, by_report = np.minimum(tests / students, 1) * setting.sensitivity[:, None], setting.reporting[:, None]
    false_reports = students * np.reshape(setting.false_reports, (-1, 1))
    positives, too_many = _scaled(setting, counts.positives, tests * setting.false_positive_chance[:, None], by_test)
    reported, too_many_reported = _scaled(setting, counts.reported, false_reports, by_report + 0 * tests)
    return counts._replace(positives=positives, reported=reported), too_many | too_many_reported


def _scaled(setting: Setting, counts: Floats, false: Floats, found: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """`found` is the share of the undetected cases that is counted, by school and week."""
    students, false = setting.students[:, None], false * np.isfinite(counts)
    ever_found = (found / (1 - setting.lasting[:, None] * (1 - found))).max(axis=1, initial=0, keepdims=True)
    true = np.nan_to_num(counts) - false
    # Each week, and then all of them together.
    most = np.hstack([_MOST_INFECTED_AT_ONCE * students * found, students * ever_found])
    seen, noise = (np.hstack([values, values.sum(axis=1, keepdims=True)]) for values in (true, false))
    is_over = (seen > most + _STANDARD_ERRORS * np.sqrt(most + noise + 1)).any(axis=1)
    if not is_over.any():
        return counts, is_over
    capped = np.clip(true, 0, _TAKEN_AS * most[:, :-1])
    capped *= np.minimum(_TAKEN_AS * most[:, -1:] / np.maximum(capped.sum(axis=1, keepdims=True), 1e-9), 1)
    return np.where(is_over[:, None], np.minimum(np.round(capped + false), counts), counts), is_over
