"""What a test can detect."""

from des.disease.course import Course
from des.settings.testing import Assay


def sensitivity(assay: Assay, course: Course, time: float) -> float | None:
    """The chance of a positive result, or `None` when there is nothing to detect."""
    if (curve := assay.sensitivity_since_infection) is not None:
        days = time - course.infected_at
        if days > assay.peak_day and not course.symptomatic:
            days = assay.peak_day + (days - assay.peak_day) * assay.clearance_speed_without_symptoms
        day = int(days)
        if day >= len(curve):
            return None
        following = curve[day + 1] if day + 1 < len(curve) else 0.0
        return (curve[day] + (days - day) * (following - curve[day])) or None
    if not course.infectious_at <= time < course.recovered_at:
        return None
    if (curve := assay.sensitivity_since_onset) is not None:
        start = course.onset_at
        if time < start:
            curve, start = assay.sensitivity_before_onset, course.infectious_at
        return curve[min(int(time - start), len(curve) - 1)]
    has_symptoms = course.symptomatic and time >= course.onset_at
    return assay.sensitivity_with_symptoms if has_symptoms else assay.sensitivity_without_symptoms
