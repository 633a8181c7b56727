"""A school in which exactly one known thing happens."""

from des.outcomes import Outcome, outcome_row
from des.rules import Rules
from des.utilities import snap
from des.world.blueprint import Blueprint
from des.world.world import World
from scenarios import load_scenario

EIGHT = 8 / 24
# Two classes: even students and teacher 40, odd students and teacher 41. A case is infectious from day 2 to day 9.
QUIET = {
    "school": {"students": 40, "household_attack_rate": 0},
    "transmission.r0": 0,
    "community.incidence_per_100k": 0,
    "disease": {
        "incubation_days": 4,
        "latent_share_of_incubation": 0.5,
        "days_after_onset": 5,
        "symptomatic_share": {"student": 0, "adult": 0},
    },
    "symptomatic_testing": {"share": 1, "delay_days": 1},
    "screening.share_weekly": 1,
}
ILL = {"disease.symptomatic_share": {"student": 1, "adult": 1}, "screening.share_weekly": 0}
ALWAYS_POSITIVE = {"sensitivity_with_symptoms": 1, "sensitivity_without_symptoms": 1, "specificity": 0}


class Story:
    def __init__(self, infections, changes=(), policy=None):
        scenario = load_scenario(overrides=QUIET).changed(dict(changes))
        scenario = scenario.with_policy(policy) if policy else scenario
        blueprint = Blueprint(scenario)
        world, rules = World(blueprint, 1, 0), Rules(scenario, blueprint)
        world.introductions = sorted((snap(time), person, "initial") for person, time in infections.items())
        self.state = rules.new_state(world, traced=True)
        rules.start(self.state)
        self.state.clock.run(until=scenario.calendar.term_days)
        self.events = self.state.observer.events

    def outcome(self):
        return dict(zip(Outcome._fields, outcome_row(self.state, []), strict=True))

    def times(self, person, kind, **details):
        return [
            e["time"]
            for e in self.events
            if (e["person"], e["kind"]) == (person, kind) and details.items() <= e.items()
        ]

    def away(self, person, **details):
        """The start and end of each absence, in one list."""
        return sorted(self.times(person, "absence_started", **details) + self.times(person, "absence_ended", **details))


def at(*times):
    return [snap(time) for time in times]
