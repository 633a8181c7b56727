"""What a scenario implies, without a term being run: refusals, notes, its people, its rota and its true R0."""

from des.population.people import Population
from des.preview.assumptions import assumptions_by_topic, assumptions_in_words, what_the_vaccine_does
from des.preview.measured_r0 import MeasuredR0, follow_index_cases
from des.preview.notes import note_on_r0, notes_on
from des.preview.refusals import refuse_if_impossible
from des.preview.rota import due_by_day, weeks_of_screening
from des.preview.school import groups_covered, population_of, rate_per_contact_hour, school_days
from des.preview.weeks import Detection, Week, detection_of, weeks_of

__all__ = [
    "Detection",
    "MeasuredR0",
    "Population",
    "Week",
    "assumptions_by_topic",
    "assumptions_in_words",
    "detection_of",
    "due_by_day",
    "follow_index_cases",
    "groups_covered",
    "note_on_r0",
    "notes_on",
    "population_of",
    "rate_per_contact_hour",
    "refuse_if_impossible",
    "school_days",
    "weeks_of",
    "weeks_of_screening",
    "what_the_vaccine_does",
]
