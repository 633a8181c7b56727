"""From R0 to the rate of infection between two people."""

import math
from collections.abc import Mapping

from des.settings.errors import ScenarioError
from des.settings.scenario import Disease
from des.timetable import Timetable


def hazard_per_contact_day(
    r0: float, disease: Disease, mean_infectious_days: float, timetable: Timetable, contacts: Mapping[str, float]
) -> float:
    """The rate at which a case with symptoms, at infectiousness 1, infects one person in the same place.

    R0 is the chance of infecting one contact in the layer with the most hours, times the contacts of all layers
    weighted by their hours (Pasco et al. 2023, Appendix 1.3). A chance per half hour is `1 - exp(-hazard / 48)`.
    """
    if r0 == 0:
        return 0.0
    main_hours = max(timetable.hours_by_layer.values())
    weighted_contacts = sum(contacts[layer] * hours / main_hours for layer, hours in timetable.hours_by_layer.items())
    symptomatic = disease.symptomatic_share.student
    highest_r0 = weighted_contacts * (symptomatic + (1 - symptomatic) * disease.asymptomatic_infectiousness)
    if r0 >= highest_r0:
        raise ScenarioError(
            f"transmission.r0 must be below {math.floor(highest_r0 * 10) / 10:g}, not {r0:g}: "
            "a student in this school meets too few people to infect that many.",
            "transmission.r0",
        )
    days_together = mean_infectious_days * timetable.open_share_of_week * main_hours / 24
    return -math.log1p(-r0 / highest_r0) / days_together
