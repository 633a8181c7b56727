"""The classroom model, done slowly and obviously: every half hour, a coin for every pair of people in a room.

It shares no code with the engine, and takes its disease from the paper's tables and not from the preset.
"""

import numpy as np
from scipy import stats

STEP = 1 / 48
TERM, RUN_IN = 70, 10
SLOTS = {15: "bus", **dict.fromkeys(range(16, 24), "class"), 24: "break", 25: "break"}
SLOTS |= {**dict.fromkeys(range(26, 30), "class"), 30: "bus"}
BEFORE_ONSET, AFTER_ONSET = 5.2 * (1 - 0.558), 8
PROFILE_DAYS = np.linspace(0, BEFORE_ONSET + AFTER_ONSET, 500)
PROFILE = stats.gamma.pdf(PROFILE_DAYS, 2, scale=1.55)
PROFILE /= np.trapezoid(PROFILE, PROFILE_DAYS) / PROFILE_DAYS[-1]


class Reference:
    """`students` is a multiple of 20, and `share` times 20 is whole."""

    riding = 1

    def __init__(self, rng, students, r0, incidence, share, assay, lag_hours, scope, quarantine_days, isolation_days):
        self.rng, self.students, self.incidence, self.share, self.assay = rng, students, incidence / 1e5, share, assay
        self.lag_steps, self.scope = round(2 * lag_hours), scope
        self.quarantine_steps, self.isolation_steps = round(48 * quarantine_days), round(48 * isolation_days)
        chance_in_class = r0 / (20 + (20 * 1 + 11 * 1) / 6) / (0.2 + 0.8 * 2 / 3)
        self.beta = 1 - (1 - chance_in_class) ** (1 / (12 * PROFILE_DAYS[-1] * 5 / 7))

        groups, staff = students // 20, round(students * 16 / 500)
        teachers, drivers = students + np.arange(groups), students + groups + np.arange(round(groups * self.riding))
        self.at_school = students + groups + len(drivers) + staff
        self.classes = [[*range(20 * group, 20 * group + 20), teachers[group]] for group in range(groups)]
        seats = rng.permutation(students)[: 20 * len(drivers)].reshape(-1, 20)
        buses = [[*riders, driver] for riders, driver in zip(seats, drivers, strict=True)]
        supervisors = [*teachers, *range(self.at_school - staff, self.at_school)]
        pairs = [[student, adult] for student in range(students) for adult in rng.choice(supervisors, 2, replace=False)]
        self.homes, size = [], self.at_school
        for student in range(students):
            adults = 2 if rng.random() < 0.69 else 1
            self.homes.append([student, *range(size, size + adults)])
            size += adults
        self.meets = {}
        for layer, rooms in {
            "class": self.classes,
            "bus": buses,
            "break": [*rng.permutation(students).reshape(-1, 10), *pairs],
        }.items():
            self.meets[layer] = np.zeros((size, size), dtype=bool)
            for room in rooms:
                self.meets[layer][np.ix_(room, room)] = True

        self.infected, self.infectious, self.onset, self.recovered = np.full((4, size), np.inf)
        self.symptomatic, self.on_campus = np.zeros((2, size), dtype=bool)
        self.home_until = np.full(size, -10_000)
        self.household_hits, self.results, self.onset_samples = {}, {}, {}
        self.known_until = np.full(size, -np.inf)
        self.tests = 0
        self.days_of = {"due": 0, "missed_infected": 0, "missed_uninfected": 0, "at_school_infected": 0}

    def run(self):
        for step in range(-48 * RUN_IN, 48 * TERM):
            day, half_hour = divmod(step, 48)
            school_day = day >= 0 and day % 7 < 5
            self.return_results(step)
            for person in self.onset_samples.pop(step, ()):
                self.report(person, step, 4)
            if school_day and day % 7 == 0 and half_hour == 16:
                self.screen(step)
                self.return_results(step)
            if school_day and half_hour in SLOTS:
                self.attend(step, *self.places(day, half_hour))
            for person in self.household_hits.pop(step, ()):
                self.infect(person, step)
            chance = np.full(len(self.infected), self.incidence / 48)
            if school_day:
                chance[: self.at_school] = 0 if half_hour in SLOTS else self.incidence / 2 / 32
            for person in np.flatnonzero((self.rng.random(len(chance)) < chance) & (self.home_until <= step)):
                self.infect(person, step)
        return {
            "students_infected": np.isfinite(self.infected[: self.students]).sum(),
            "students_infected_on_campus": self.on_campus[: self.students].sum(),
            "school_adults_infected": np.isfinite(self.infected[self.students : self.at_school]).sum(),
            "tests_used": self.tests,
            "cases_detected": np.isposinf(self.known_until[: self.at_school]).sum(),
            **{
                f"share_days_{kind}": days / self.days_of["due"] for kind, days in self.days_of.items() if kind != "due"
            },
        }

    def infectiousness(self, person, time):
        own_times = [self.infectious[person], self.onset[person], self.recovered[person]]
        return np.interp(np.interp(time, own_times, [0, BEFORE_ONSET, PROFILE_DAYS[-1]]), PROFILE_DAYS, PROFILE)

    def infect(self, person, step, on_campus=False):
        if np.isfinite(self.infected[person]):
            return
        rng, now = self.rng, (step + 0.5) * STEP
        incubation = rng.triangular(3.2, 5.2, 7.2)
        self.infected[person], self.on_campus[person] = now, on_campus
        self.infectious[person] = now + incubation * rng.triangular(0.458, 0.558, 0.658)
        self.onset[person] = now + incubation
        self.recovered[person] = now + incubation + rng.triangular(4, 8, 12)
        self.symptomatic[person] = rng.random() < (0.2 if person < self.students else 0.57)
        if self.symptomatic[person] and rng.random() < 0.9:
            sample_at = self.onset[person] + rng.triangular(0.5, 1, 1.5)
            self.onset_samples.setdefault(round(sample_at / STEP), []).append(person)
        steps = np.arange(np.ceil(self.infectious[person] / STEP), self.recovered[person] / STEP).astype(int)
        weights = self.infectiousness(person, steps * STEP)
        for other in self.group_of(person, self.homes):
            if rng.random() < 0.166:
                self.household_hits.setdefault(rng.choice(steps, p=weights / weights.sum()), []).append(other)

    def places(self, day, half_hour):
        """Where each person is due, if anywhere, and what share of each student's day a half hour is."""
        return np.full(len(self.infected), SLOTS[half_hour]), np.full(self.students, 1 / 16)

    def factor(self, layer, person, others, step):
        return 1

    def attend(self, step, places, share_of_day):
        now, present = (step + 0.5) * STEP, self.home_until <= step
        for person in np.flatnonzero((self.infectious <= now) & (now < self.recovered) & present & (places != "")):
            layer = places[person]
            chance = self.beta * (1 if self.symptomatic[person] else 2 / 3) * self.infectiousness(person, now)
            others = np.flatnonzero(self.meets[layer][person] & present & (places == layer))
            for other in others[self.rng.random(len(others)) < chance * self.factor(layer, person, others, step)]:
                self.infect(other, step, on_campus=True)
        ill, there = ((self.infected <= now) & (now < self.recovered))[: self.students], present[: self.students]
        days = share_of_day * (places[: self.students] != "")
        self.days_of["due"] += days.sum()
        self.days_of["missed_infected"] += days[ill & ~there].sum()
        self.days_of["missed_uninfected"] += days[~ill & ~there].sum()
        self.days_of["at_school_infected"] += days[ill & there].sum()

    def screen(self, step):
        now, week, per_class = step * STEP, step // (48 * 7), round(20 * self.share)
        with_symptoms, without, specificity = self.assay
        for room in self.classes:
            for person in (room[seat % 20] for seat in range(week * per_class, (week + 1) * per_class)):
                if self.home_until[person] <= step:
                    self.tests += 1
                    chance = 1 - specificity
                    if self.infectious[person] <= now < self.recovered[person]:
                        chance = with_symptoms if self.symptomatic[person] and now >= self.onset[person] else without
                    if self.rng.random() < chance:
                        self.report(person, step, self.lag_steps)

    def report(self, person, step, lag_steps):
        is_true = self.infectious[person] <= step * STEP < self.recovered[person]
        self.results.setdefault(step + lag_steps, []).append((person, step, self.home_until[person] <= step, is_true))

    def return_results(self, step):
        for person, sampled, attending, is_true in self.results.pop(step, ()):
            is_new = sampled >= self.known_until[person]
            self.known_until[person] = max(self.known_until[person], np.inf if is_true else step + self.isolation_steps)
            others = self.group_of(person, self.homes) if is_new and self.scope != "none" else []
            if self.scope == "class" and is_new and attending and step >= 0:
                others += self.group_of(person, self.classes)
            self.home_until[person] = max(self.home_until[person], step + self.isolation_steps)
            self.home_until[others] = np.maximum(self.home_until[others], step + self.quarantine_steps)

    @staticmethod
    def group_of(person, groups):
        return [other for group in groups if person in group for other in group if other != person]


class OwnDaysReference(Reference):
    """80 students, so that each class is one year, and a rate that is given.

    Half ride. Years 0 and 1 have their break an hour early, and year 3 has no class or break on Fridays. On Wednesdays
    half the students are at a club from 13:00 to 15:00. The bus is three times as risky and class half as risky, and in
    weeks 3 to 5 any meeting with a student of year 0 is 2.5 times as risky.
    """

    riding = 0.5
    RATE_PER_HOUR = 0.005

    def __init__(self, rng, *settings):
        super().__init__(rng, *settings)
        size, students = len(self.infected), self.students
        self.beta = self.RATE_PER_HOUR / 2
        self.year = np.full(size, -1)
        for year, room in enumerate(self.classes):
            self.year[room] = year
        self.rides, self.is_staff = self.meets["bus"].any(axis=1), np.zeros(size, dtype=bool)
        self.is_staff[self.at_school - 3 : self.at_school] = True
        self.meets["club"] = np.zeros((size, size), dtype=bool)
        for club in rng.permutation(students)[:40].reshape(-1, 10):
            self.meets["club"][np.ix_(club, club)] = True
        self.in_club = self.meets["club"].any(axis=1)
        self.half_hours = [
            sum(self.where(weekday, half_hour)[:students] != "" for half_hour in SLOTS) for weekday in range(5)
        ]

    def where(self, weekday, half_hour):
        places = np.full(len(self.infected), "", dtype="U5")
        if SLOTS[half_hour] == "bus":
            places[self.rides] = "bus"
            return places
        places[self.year >= 0] = "class"
        if half_hour in (22, 23):
            places[(self.year == 0) | (self.year == 1) | self.is_staff] = "break"
        if half_hour in (24, 25):
            places[(self.year >= 2) | self.is_staff] = "break"
        if weekday == 4:
            places[self.year == 3] = ""
        if weekday == 2 and half_hour >= 26:
            places[self.in_club] = "club"
        return places

    def places(self, day, half_hour):
        return self.where(day % 7, half_hour), 1 / np.maximum(self.half_hours[day % 7], 1)

    def factor(self, layer, person, others, step):
        of_year_0 = (self.year == 0) & (np.arange(len(self.year)) < self.students)
        raised = (of_year_0[person] | of_year_0[others]) & (14 <= step / 48 < 35)
        return {"bus": 3, "class": 0.5}.get(layer, 1) * np.where(raised, 2.5, 1)
