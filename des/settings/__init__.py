"""The schema of a scenario."""

from des.settings.calendar import Calendar
from des.settings.distributions import Distribution, Fixed
from des.settings.draws import DRAWS, are_numbers, split_off_draws
from des.settings.edits import Edits, dotted, keys_in_common, merged, nested
from des.settings.errors import NoStartDateError, UnknownSettingError
from des.settings.fields import MAX_DAYS, MAX_STUDENTS, WEEKDAYS, seconds_after_midnight
from des.settings.interventions import Cost, Intervention
from des.settings.run_limits import MAX_REPLICATES, require_replicates, require_seed, require_whole
from des.settings.scenario import (
    R0_IN,
    edits_of,
    r0_school,
    tests_in_use,
    with_edits,
    with_r0_as_in,
    with_r0_in,
    without_draws,
)
from des.settings.schools import SchoolSettings
from des.settings.testing import Programme
from des.settings.transmission import R0School
