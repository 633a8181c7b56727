"""The course of one infection: susceptible, exposed, presymptomatic, infectious after onset, recovered."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc

from des.clock import snap
from des.settings.errors import ScenarioError
from des.settings.scenario import Disease

_PROFILE_STEPS = 2048


@dataclass(frozen=True, slots=True)
class Course:
    """The times of one infection. Those who never feel ill have an onset too, with no symptoms."""

    infected_at: float
    infectious_at: float
    onset_at: float
    recovered_at: float
    symptomatic: bool

    def stages(self) -> list[tuple[float, str]]:
        """When each stage after `exposed` begins."""
        kind = "symptomatic" if self.symptomatic else "asymptomatic"
        return [(self.infectious_at, f"pre{kind}"), (self.onset_at, kind), (self.recovered_at, "recovered")]

    def stage_at(self, time: float) -> str:
        stage = "exposed" if time >= self.infected_at else "susceptible"
        for start, later_stage in self.stages():
            if time >= start:
                stage = later_stage
        return stage


class NaturalHistory:
    """Draws courses, and gives each its infectiousness over time.

    The profile belongs to a course of average length. It is cut at recovery and scaled to average 1; another course
    stretches it on each side of onset and keeps its height. "Exposure" is its integral, in days.
    """

    def __init__(self, disease: Disease) -> None:
        self._disease = disease
        self._days_before = disease.incubation_days.mean * (1 - disease.latent_share_of_incubation.mean)
        self._days_after = disease.days_after_onset.mean
        self.mean_infectious_days = self._days_before + self._days_after

        days = np.concatenate(
            [
                np.linspace(0, self._days_before, _PROFILE_STEPS + 1),
                np.linspace(self._days_before, self.mean_infectious_days, _PROFILE_STEPS + 1)[1:],
            ]
        )
        exposure = gammainc(disease.infectiousness.shape, days / disease.infectiousness.scale)
        if exposure[-1] < 1e-9:
            key = "disease.infectiousness"
            raise ScenarioError(f"{key} is zero until recovery; give it a smaller shape or scale.", key)
        self._exposure: list[float] = (exposure * self.mean_infectious_days / exposure[-1]).tolist()

    def draw(self, infected_at: float, is_student: bool, stream: Iterator[float]) -> Course:
        disease = self._disease
        incubation = disease.incubation_days.quantile(next(stream))
        latent = incubation * disease.latent_share_of_incubation.quantile(next(stream))
        after_onset = disease.days_after_onset.quantile(next(stream))
        shares = disease.symptomatic_share
        return Course(
            infected_at,
            snap(infected_at + latent),
            snap(infected_at + incubation),
            snap(infected_at + incubation + after_onset),
            next(stream) < (shares.student if is_student else shares.adult),
        )

    def relative_infectiousness(self, course: Course) -> float:
        return 1.0 if course.symptomatic else self._disease.asymptomatic_infectiousness

    def exposures(self, course: Course) -> tuple[float, float]:
        """The course's exposure before and after onset."""
        at_onset = self._exposure[_PROFILE_STEPS]
        before = at_onset * (course.onset_at - course.infectious_at) / self._days_before if at_onset else 0.0
        after = (self._exposure[-1] - at_onset) * (course.recovered_at - course.onset_at) / self._days_after
        return before, after

    def time_of(self, course: Course, exposure: float, before: float, after: float) -> float:
        """When the course reaches `exposure`, given its `exposures`."""
        at_onset = self._exposure[_PROFILE_STEPS]
        if exposure < before:
            progress = self._steps_to(at_onset * exposure / before) / _PROFILE_STEPS
            return snap(course.infectious_at + progress * (course.onset_at - course.infectious_at))
        steps = self._steps_to(at_onset + (self._exposure[-1] - at_onset) * (exposure - before) / after)
        return snap(course.onset_at + (steps / _PROFILE_STEPS - 1) * (course.recovered_at - course.onset_at))

    def _steps_to(self, exposure: float) -> float:
        step = bisect_right(self._exposure, exposure)
        if step == len(self._exposure):
            return step - 1
        low, high = self._exposure[step - 1], self._exposure[step]
        return step - 1 + (exposure - low) / (high - low)
