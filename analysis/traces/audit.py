"""Checking the model's rules against a trace, with nothing else at hand."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from analysis.traces.case_rules import RESULTS, Faults, case_faults, quarantine_start
from analysis.traces.load_rules import load_faults
from analysis.traces.recount import recount
from analysis.traces.schema import personal_timetable
from analysis.traces.words import Event, clock_time
from des import Sampling, Scenario
from des.settings import Fixed, Programme
from des.timetable import PersonalTimetable, Timetable, holds_in
from des.utilities import SECONDS_PER_DAY, snap, to_seconds
from des.vocabulary import (
    BETWEEN_CLASSES,
    CASUAL,
    COMMUNITY,
    CONFIRMATORY,
    HOUSEHOLD,
    INITIAL,
    ISOLATION,
    OTHER_ILLNESS,
    PRECAUTIONS,
    RELEASE,
    SCREENING,
    SERIAL,
    SYMPTOMATIC,
    VACCINE,
)

_NEXT_STAGES = {
    "exposed": ("presymptomatic", "preasymptomatic"),
    "presymptomatic": ("symptomatic",),
    "preasymptomatic": ("asymptomatic",),
    "symptomatic": ("recovered",),
    "asymptomatic": ("recovered",),
}
_INFECTIOUS = set(_NEXT_STAGES) - {"exposed"}
_SETTING_KEYS = {
    SCREENING: "screening",
    SYMPTOMATIC: "symptomatic_testing",
    SERIAL: "serial_testing",
    RELEASE: "test_to_release",
}


class Finding(NamedTuple):
    """A broken rule of the audit.

    Attributes:
        line: The line of the trace, from 1.
        rule: Its name on the manual's page on traces.
        message: What is wrong.
    """

    line: int
    rule: str
    message: str


def audit(events: Sequence[Event], scenario: Scenario) -> list[Finding]:
    """List the rules that the events break."""
    replay = _Replay(events, scenario)
    findings = [Finding(line, *fault) for line, event in enumerate(events, 1) for fault in replay.step(event, line - 1)]
    findings += [Finding(len(events), *fault) for fault in replay.finish()]
    # Format 1 was written under other rules about cases, and does not record them.
    if events[0]["format_version"] > 1:
        findings += [Finding(*fault) for fault in case_faults(events, scenario)]
    if scenario.disease.viral_load:
        findings += [Finding(*fault) for fault in load_faults(events, scenario)]
    for name, value in recount(events, scenario).items():
        if (stated := events[-1]["outcome"].get(name)) != value:
            findings.append(Finding(len(events), "recount", f"{name} is stated as {stated}; the events give {value}"))
    return findings


class _Replay:
    """The run's state, rebuilt event by event. Each `_on_<kind>` method checks one kind of event against it."""

    def __init__(self, events: Sequence[Event], scenario: Scenario) -> None:
        self._scenario, self._has_custom_policies = scenario, bool(events[0]["policies"])
        self._timetable = Timetable(scenario.calendar, scenario.school)
        self._scalings: list[Event] = []
        self._time = -math.inf
        self._seen: dict[int, Event] = {}
        self._people: dict[str, Event] = {}
        self._stages: dict[str, str] = {}
        self._onsets: dict[str, float] = {}
        self._protected: set[str] = set()
        self._infected_at: dict[str, float] = {}
        self._absences: defaultdict[str, dict[str, Event]] = defaultdict(dict)
        self._awaited: dict[int, tuple[Event, str]] = {}
        """Samples with no result yet, and the person's stage when each was taken."""

    def step(self, event: Event, position: int) -> Faults:
        if event["id"] != position and event["id"] - 1 not in self._seen:
            yield "order", f"the id is {event['id']}, so events before it are missing or out of order"
        if event["time"] < self._time:
            yield "order", f"time runs backwards, from {clock_time(self._time)} to {clock_time(event['time'])}"
        if event["cause"] is not None and event["cause"] not in self._seen:
            yield "cause", f"the cause, {event['cause']}, is not an earlier event"
        cause = self._seen.get(event["cause"], {})
        self._time, self._seen[event["id"]] = event["time"], event
        kind, person = event["kind"], event["person"]
        named = (event[key] for key in ("person", "source", "blocker") if event.get(key))
        if kind == "enrolled":
            self._people[person] = event
            self._stages[person] = "immune" if event.get("immune") else "susceptible"
            self._protected.update([person] if event.get("protected") else [])
        elif strangers := [name for name in named if name not in self._people]:
            yield "people", f"{strangers[0]} is not enrolled"
        elif kind == "symptoms_started":
            self._onsets[person] = event["time"]
        elif kind == "transmission_scaled":
            self._scalings.append(event)
        elif rule := getattr(self, "_on_absence" if kind.startswith("absence_") else f"_on_{kind}", None):
            yield from rule(event, cause)

    def finish(self) -> Faults:
        for sample, _ in self._awaited.values():
            if not sample["laboratory"] and snap(sample["time"] + sample["lag_hours"] / 24) < self._time:
                yield "result", f"the sample of {sample['person']} at {clock_time(sample['time'])} never had its result"
        for reasons in self._absences.values():
            for event in reasons.values():
                if event["until"] is not None and event["until"] < self._time:
                    yield "timer", f"the {event['reason']} of {event['person']} never ended"

    def _on_infected(self, event: Event, cause: Event) -> Faults:
        person, source, setting = event["person"], event["source"], event["setting"]
        if self._stages[person] != "susceptible":
            yield "infection", f"{person} is infected while {self._stages[person]}"
        if person in self._protected and setting != INITIAL and self._scenario.vaccination.infection_reduction == 1:
            yield "vaccine", f"{person} is infected, though the vaccine blocks every infection"
        self._stages[person], self._infected_at[person] = "exposed", event["time"]
        if (source is None) != (setting in (COMMUNITY, INITIAL)):
            yield "infection", f"the setting {setting} does not go with the source {source}"
        if source is not None:
            if self._stages[source] not in _INFECTIOUS:
                yield "infection", f"the source, {source}, is {self._stages[source]} and not infectious"
            if (cause.get("kind"), cause.get("person")) != ("infected", source):
                yield "cause", f"the cause is not the infection of {source}"
            groups = [self._group_of(name, setting, event["time"]) for name in (person, source)]
            of_groups = setting in ("class", "bus", HOUSEHOLD, *(self._scenario.school.groups or ()))
            if of_groups and (None in groups or groups[0] != groups[1]):
                yield "presence", f"{person} and {source} are not in the same {setting}"
            classes = {self._people[name].get("class") for name in (person, source)}
            if setting == BETWEEN_CLASSES and not of_groups and (len(classes) < 2 or None in classes):
                yield "presence", f"{person} and {source} are not in two different classes"
            for name in (person, source) if setting != CASUAL else ():
                if not holds_in(setting, slot := self._days_of(name).layer_at(to_seconds(event["time"]))):
                    yield "presence", f"the setting is {setting}, but the timetable has {slot} for {name}"
            if self._factor(event) == 0:
                yield "presence", f"nobody can be infected in {setting} now, as transmission there is multiplied by 0"
        for name in filter(None, (person, source)):
            if self._is_kept_from(name, setting):
                yield "presence", f"{name} is kept at home, and so not in the setting {setting}"

    def _on_contact_blocked(self, event: Event, _: Event) -> Faults:
        blocker, reason = event["blocker"], event["blocked_by"]
        if reason == PRECAUTIONS and self._factor(event) < 1:
            return
        if reason == VACCINE and blocker in self._protected and self._scenario.vaccination.infection_reduction:
            return
        holds = self._stages[blocker] != "susceptible" if reason == "immunity" else reason in self._absences[blocker]
        if not holds:
            yield "presence", f"a contact is blocked by {reason}, which does not apply to {blocker}"

    def _on_protection_started(self, event: Event, dose: Event) -> Faults:
        person, vaccination = event["person"], self._scenario.vaccination
        self._protected.add(person)
        if (dose.get("kind"), dose.get("person")) != ("dose_given", person):
            yield "cause", f"the cause is not a dose given to {person}"
        elif (infected_at := self._infected_at.get(person)) is None:
            if event["time"] != snap(dose["time"] + vaccination.days_to_protect):
                yield "vaccine", f"the dose of {person} does not take as long to work as the scenario sets"
        elif self._stages[person] != "exposed" or dose["time"] >= snap(infected_at + vaccination.exposure_window_days):
            yield "vaccine", f"the dose of {person} comes too late to stop their infection"

    def _on_slot_started(self, event: Event, _: Event) -> Faults:
        person, setting = event["person"], event["setting"]
        if event["present"] == self._is_kept_from(person, setting):
            mark = "present" if event["present"] else "absent"
            yield "presence", f"{person} is marked {mark}, against their absences"
        if (slot := self._days_of(person).layer_at(to_seconds(event["time"]))) != setting:
            yield "presence", f"a slot of {setting} starts, but the timetable has {slot}"

    def _group_of(self, person: str, layer: str, time: float) -> object:
        if layer == "class" and (classes := self._people[person].get("classes_by_period")):
            return classes[
                bisect_right(self._timetable.period_starts(len(classes)), to_seconds(time) % SECONDS_PER_DAY)
            ]
        return self._people[person].get(layer)

    def _days_of(self, person: str) -> PersonalTimetable:
        return personal_timetable(self._timetable, self._people[person])

    def _factor(self, meeting: Event) -> float:
        pair, setting, now = {meeting["person"], meeting["source"]}, meeting["setting"], meeting["time"]
        factor = (self._scenario.transmission.layer_factor or {}).get(setting, 1)
        self._scalings = [scaling for scaling in self._scalings if scaling["until"] is None or now < scaling["until"]]
        for scaling in self._scalings:
            people = scaling["people"]
            if setting in scaling["layers"] and (people is None or any(name in pair for name in people)):
                factor *= scaling["factor"]
        return factor

    def _on_stage_changed(self, event: Event, cause: Event) -> Faults:
        before, is_stopped = self._stages[event["person"]], cause.get("kind") == "protection_started"
        if event["stage"] not in (("recovered",) if is_stopped else _NEXT_STAGES.get(before, ())):
            yield "stage", f"{event['person']} goes from {before} to {event['stage']}"
        self._stages[event["person"]] = event["stage"]

    def _on_sample_taken(self, event: Event, _: Event) -> Faults:
        person, day = event["person"], math.floor(event["time"])
        self._awaited[event["id"]] = event, self._stages[person]
        parts = self._samplings(event["programme"])
        may_be_custom = self._has_custom_policies and event["programme"] == CONFIRMATORY
        if parts and not may_be_custom and not any(_allows_lag(part, event["lag_hours"]) for part in parts):
            yield "result", f"a lag of {event['lag_hours']:g} hours is not one that the scenario sets"
        screening = parts[0] if parts and isinstance(parts[0], Programme) else None
        if screening and self._is_kept_from(person, CASUAL if screening.tests_off_site else "school"):
            yield "presence", f"{person} is screened while kept at home"
        on_site = event["programme"] == SERIAL or (screening and not screening.tests_off_site)
        if on_site and self._timetable.is_school_day(day) and not self._days_of(person).comes_in(day):
            yield "presence", f"{person} is tested at school on a day with no slot of theirs"

    def _on_result_returned(self, event: Event, _: Event) -> Faults:
        sample, stage = self._awaited.pop(event["cause"], ({}, ""))
        if sample.get("person") != event["person"]:
            yield "cause", f"the cause is not a waiting sample of {event['person']}"
            return
        due = snap(sample["time"] + sample["lag_hours"] / 24)
        if event["time"] < due or (event["time"] > due and not sample["laboratory"]):
            yield "result", f"the result comes at {clock_time(event['time'])}, but is due at {clock_time(due)}"
        assay = self._scenario.tests.get(sample["test"])
        detectable = event["positive"] == event["correct"]
        goes_by_stage = assay and assay.sensitivity_since_infection is None and assay.limit_log10 is None
        if goes_by_stage and detectable != (stage in _INFECTIOUS):
            truth = "true" if event["correct"] else "false"
            yield "result", f"the result is called {truth}, but the sample was taken while {stage}"

    def _on_absence(self, event: Event, cause: Event) -> Faults:
        person, reason, change = event["person"], event["reason"], event["kind"].removeprefix("absence_")
        before = self._absences[person].pop(reason, None)
        if change != "ended":
            self._absences[person][reason] = event
        if (before is None) != (change == "started"):
            yield "timer", f"the {reason} of {person} is {change}, but was {'already' if before else 'not'} running"
        elif before is not None:
            end = math.inf if before["until"] is None else before["until"]
            if event["time"] > end or (change == "ended" and event["early"] != (event["time"] < end)):
                yield "timer", f"the {reason} of {person} is {change} at {clock_time(event['time'])}, against its timer"
        is_set = change in ("started", "extended") or (change == "continued" and reason.endswith(" quarantine"))
        if is_set and not self._has_custom_policies and not self._lasts_as_set(event, cause):
            yield "timer", f"the {reason} of {person} does not last as long as the scenario sets"

    def _lasts_as_set(self, event: Event, cause: Event) -> bool:
        isolation, quarantine, until = self._scenario.isolation, self._scenario.quarantine, event["until"] or 0
        is_result, to_midnight = cause.get("kind") in RESULTS, isolation.through_last_day
        starts = {"result": cause.get("time", 0), "sample": self._seen.get(cause.get("cause", -1), {}).get("time", 0)}
        if event["reason"] == OTHER_ILLNESS:
            return cause.get("kind") == "other_illness_started" and until == cause["until"]
        if event["reason"] == ISOLATION and isolation.follows_symptoms:
            if_well = _stay_end(starts["sample"] if is_result else event["time"], isolation.days_if_well, to_midnight)
            if (onset := self._onsets.get(event["person"])) is None:
                return bool(until >= if_well)
            if self._stages[event["person"]] == "recovered" and until == if_well:
                return True
            is_exact = isolation.counted_from == "onset" and not isolation.until_recovered
            end = _stay_end(onset, isolation.days, to_midnight)
            return bool(until == end if is_exact else until >= end)
        if event["reason"] == ISOLATION:
            end = _stay_end(starts[isolation.counted_from] if is_result else event["time"], isolation.days, to_midnight)
            return bool(until >= end if isolation.until_recovered else until == end)
        if event["reason"].endswith(" quarantine"):
            if not (is_result and cause.get("positive", True)):
                return False
            start = quarantine_start(self._scenario, cause, starts["sample"], self._onsets)
            return until == _stay_end(start, quarantine.days, quarantine.whole_days or quarantine.through_last_day)
        return True

    def _is_kept_from(self, person: str, setting: str) -> bool:
        reasons = self._absences[person].values()
        if setting in (COMMUNITY, CASUAL):
            return any(event["confined"] for event in reasons)
        return bool(reasons) and setting not in (HOUSEHOLD, INITIAL)

    def _samplings(self, programme: str) -> list[Sampling]:
        samplings = self._scenario.samplings()
        if programme == CONFIRMATORY:
            return [part for key, part in samplings if key.endswith(".confirm")]
        wanted = _SETTING_KEYS.get(programme, f"programmes.{programme}")
        return [part for key, part in samplings if key == wanted]


def _allows_lag(sampling: Sampling, hours: float) -> bool:
    lag, retest = sampling.result_lag_hours, sampling.retest_lag_hours if isinstance(sampling, Programme) else 0
    if isinstance(lag, Fixed):
        return hours in (lag, lag + retest)
    return lag.quantile(0) <= hours <= lag.quantile(1) + retest


def _stay_end(start: float, days: float, to_midnight: bool) -> float:
    end = snap(start + days)
    return math.floor(end) + 1 if to_midnight else end
