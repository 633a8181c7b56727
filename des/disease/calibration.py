"""From R0 to the rate of infection between two people."""

import math
from collections.abc import Mapping

from des.settings.disease import Transmission
from des.settings.errors import ScenarioError
from des.timetable import CASUAL, Timetable


def hazard_per_contact_day(
    transmission: Transmission,
    value: float,
    mean_infectiousness: float,
    mean_infectious_days: float,
    timetable: Timetable,
    contacts: Mapping[str, float],
) -> float:
    """The rate at which a case with symptoms, at infectiousness 1, infects one person in the same place.

    `value` is this replicate's R0 or chance per contact. `mean_infectiousness` averages over students with and
    without symptoms. A layer that holds out of hours spreads a school day's worth of contact over the whole day.
    """
    school_hours = timetable.seconds_per_school_day / 3600
    if transmission.r0 is None:
        return value / (school_hours / 24)
    in_slots = sum(contacts[layer] * hours for layer, hours in timetable.hours_by_layer.items())
    out_of_hours = school_hours * contacts.get(CASUAL, 0)
    if value == 0 or in_slots + out_of_hours == 0:
        return 0.0
    if transmission.r0_assumes == "daily attendance":
        return value / (mean_infectious_days * (in_slots + out_of_hours) / 24)

    # Pasco et al. 2023, Appendix 1.3: R0 is the chance of infecting one contact in the layer with the most hours,
    # times the contacts of all layers weighted by their hours. Its chance per half hour is 1 - exp(-hazard / 48).
    main_hours = max(timetable.hours_by_layer.values())
    highest_r0 = mean_infectiousness * (in_slots + out_of_hours / timetable.open_share_of_week) / main_hours
    if value >= highest_r0:
        raise ScenarioError(
            f"transmission.r0 must be below {math.floor(highest_r0 * 10) / 10:g}, not {value:g}: "
            "a student in this school meets too few people to infect that many.",
            "transmission.r0",
        )
    days_together = mean_infectious_days * timetable.open_share_of_week * main_hours / 24
    return -math.log1p(-value / highest_r0) / days_together
