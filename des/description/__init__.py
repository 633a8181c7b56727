"""What a scenario implies with no term run: notes, assumptions, its people, its rota and its measured R0."""

from des.description.assumptions import assumptions_in_words, planned_screening, what_the_vaccine_does
from des.description.measured_r0 import MeasuredR0, follow_index_cases
from des.description.notes import ScenarioNote, note_on_r0, notes_on
from des.description.schedule import Week, detection_of, due_by_day, generation_days, weeks_of, weeks_of_screening
from des.description.school import class_count, population_of, rate_per_contact_hour, school_days
from des.population.people import Population
from des.world.drawn_settings import at_row, drawn_settings, row_count
from des.world.validation import refuse_if_impossible
