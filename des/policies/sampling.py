"""Taking samples and returning results: the one rule that every kind of testing uses."""

from collections.abc import Set

from des.clock import NOBODY, Phase
from des.recorder import Cause
from des.settings.scenario import Screening, SymptomaticTesting
from des.state import Samples, State


def take_samples(
    state: State, people: Set[int], programme: str, settings: Screening | SymptomaticTesting, cause: Cause
) -> None:
    """A sample can detect an infection from the start of infectiousness until recovery, and never before."""
    now, world = state.clock.now, state.world
    assay = state.scenario.tests[settings.test]
    state.samples.append(Samples(now, programme, len(people)))

    detectable, positives = set(), set()
    for person in state.infections.keys() & people:
        course = state.infections[person].course
        if course.infectious_at <= now < course.recovered_at:
            detectable.add(person)
            has_symptoms = course.symptomatic and now >= course.onset_at
            chance = assay.sensitivity_with_symptoms if has_symptoms else assay.sensitivity_without_symptoms
            if chance == 1 or world.draws.uniform("detection", (person, now)) < chance:
                positives.add(person)
    if assay.specificity < 1 and len(detectable) < len(people):
        positives |= (world.false_positives(now, 1 - assay.specificity) & people) - detectable

    # A negative result changes nothing, so only a trace needs to wait for it.
    results: list[tuple[int, bool, bool, Cause]] = []
    for person in sorted(people if state.recorder else positives):
        sample = None
        if state.recorder:
            sample = state.recorder.add("sample_taken", person, cause, programme=programme, test=settings.test)
        results.append((person, person in positives, person in detectable, sample))
    if results:
        due = now + settings.result_lag_hours / 24
        state.clock.call_at(due, Phase.RESULT, NOBODY, _return_results, state, programme, results)


def _return_results(state: State, programme: str, results: list[tuple[int, bool, bool, Cause]]) -> None:
    for person, positive, detectable, sample in results:
        event = None
        if state.recorder:
            event = state.recorder.add(
                "result_returned", person, sample, programme=programme, positive=positive, correct=positive == detectable
            )
        if positive:
            for handler in state.on_positive_result:
                handler(state, person, event)
