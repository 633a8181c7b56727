"""The sentence for each caution and note."""

from typing import Any

from analysis import findings
from analysis.findings import Bound, Caveat
from analysis.text.numbers import amount, percent
from des.description import ScenarioNote
from des.formatting import counted, some_of
from optimization.allocation import rounding_cautions

_NO_BETTER = (
    "In rehearsals {}, moving tests each week was little or no better than pro rata for the district's infections, "
    "though it helped the worst school somewhat. Rehearse before you go to the trouble."
)
_CAVEATS = {
    Caveat.ENROLMENT_UNUSED: "school.students is not used: each school's enrolment comes from the table.",
    Caveat.SCREENING_UNUSED: "The amount of screening that was set is not used: the plan decides it. Give a budget "
    "instead.",
    Caveat.R0_PARTLY_UNUSED: "transmission.r0 applies only to schools with no r0 of their own in the table.",
    Caveat.RATE_VARIES_WITH_SIZE: "R0 holds in the school that --r0-in names, taken at each school's enrolment, so the "
    "rate of infection between two people can differ with size. To give all one rate, set "
    "transmission.rate_per_contact_hour.",
    Caveat.TABLE_R0_HOLDS: "An r0 in the table holds in its school under this scenario's week, timetable and group "
    "sizes, with or without --r0-in. If it was estimated under others, it hides the effect of the change.",
    Caveat.CLASS_SIZE_MOVES_R0: "Schools with a class_size and no r0 keep the scenario's rate of infection between two "
    "people, so smaller classes have a lower R0. An r0 in the table holds in its own school.",
    Caveat.ATTENDANCE_KEEPS_CLASSES: "An attendance_share leaves classes at their usual size, and so R0 as it is. If "
    "they are emptier, give those schools a class_size.",
    Caveat.LEVELS_UNUSED: 'Primary and secondary schools are treated alike, as school.layout is not "classrooms".',
    Caveat.RULES_UNUSED: "The table's columns require and rule_out are not used, as the scenario has no interventions.",
    Caveat.DOSES_ARE_FREE: "Doses are taken to be free. To charge for them, set vaccination.price_per_dose.",
    Caveat.COVERAGE_NOT_CHARGED: "An intervention changes who is vaccinated before the term, and no dose is charged "
    "for that. Put the doses in its cost, or give them in a vaccination.campaign.",
    Caveat.UPTAKE_MISSES_STUDENTS: "A package sets vaccination.uptake, which does not reach students whose school has "
    "its own coverage. Set vaccination.student_uptake, or use a vaccination.campaign.",
    Caveat.INTERVENTIONS_SET_ASIDE: "A rehearsal moves tests alone, so it is run with none of the interventions.",
    Caveat.UPDATE_LOWERS_INFECTIONS: "The plan lowered days missed, but these orders lower infections, and may add to "
    "days missed.",
    Caveat.PERFECT_TEST: "This plan assumes a test that is never wrong. A real one finds fewer cases and sends healthy "
    "classes home: set screening.test, to antigen for example.",
    Caveat.PROTECTED_ARE_COUNTED: "Risks and infections here include students whom the vaccine protects, though they "
    "may have no symptoms. simulate and compare count them apart.",
    Caveat.UNRELIABLE_PLAN: "The plan's verdict is not reliable, and its curves say here how much testing helps. Use "
    "more replicates.",
    Caveat.NO_INFECTION_IN_PLAN: "The plan simulated no infection on campus, so it cannot say how much testing helps. "
    "Check its incidence.",
    Caveat.NO_RESULTS: "There are no results yet, so these orders rest on the plan alone.",
    Caveat.CLASSES_ALREADY_COVERED: "The plan keeps a case's class at home, or tests it daily. A named class goes "
    "first only if it was not.",
    Caveat.LITTLE_GAIN_WHEN_CLASSES_GO_HOME: "The plan keeps a case's class at home, or tests it daily, which leaves "
    "little for more tests to find. " + _NO_BETTER.format("with class quarantine"),
    Caveat.NO_HIDDEN_TRUTH: "The table has no r0 or relative_incidence, so schools differ only in size, and the fixed "
    "plans are one.",
    Caveat.R0_HOLDS_IN_EACH: "R0 is calibrated afresh in each scenario, so fewer contacts bring a higher rate between "
    "two people.",
    Caveat.LOOSE_FIT: "The cases rise and fall less like the runs than nearly any run does. The scenario may leave out "
    "something that matters, so take the intervals as too narrow.",
    Caveat.FORECAST_MISSED: "The forecast missed the cases that were held out, as one in ten would. Something may have "
    "changed.",
    Caveat.FEW_RUNS_FOR_A_RANGE: "The ranges over the drawn settings rest on few runs, and may be too narrow. Use 100 "
    "replicates or more.",
    Caveat.SWEEP_KEEPS_THE_RATE: "Contacts differ between points. R0 holds in one school, so the rate of infection "
    "between two people is kept, and R0 follows the contacts. --own-r0 calibrates each afresh.",
    Caveat.SWEEP_CHANGES_LAYOUT: "R0 is calibrated afresh at points with another layout or r0_in, so those do not show "
    "what the difference in contacts does.",
    Caveat.INDICES_ARE_LOOSE: "These indices are too loose to rank the keys. Add replicates or points; or perhaps no "
    "key has much effect.",
    Caveat.INDICES_NEED_POINTS: "The outcome changes too sharply for so few points, and the indices cover only its "
    "smooth part. Their intervals allow for that. Add points to narrow them.",
}
_QUESTIONS = {
    "budget_for_risk": "the budget for the target risk",
    "on_true_curves": "the best plan on the true curves",
    "value_of_more": "the value of more tests",
    "risk_by_budget": "risk against budget",
    "frontier": "the frontier",
    "break_even": "how much of its effect each purchase needs",
}
_WHY_NOT_DRAWN = {
    "new table": "the table that was given takes the place of the scenario's own. To draw both, put them in one table",
    "varied": "the sweep varies it",
    "plan": "in some schools or all, the plan or the table of schools gives its value",
    "fit": "a fit holds all that it does not vary at its median",
}
_RELAXED = {
    Bound.SURVEILLANCE: "enough tests in every school to learn about it",
    Bound.CHANGE: "the limit on change",
    Bound.RISK_CAP: "the plan's cap on risk",
    Bound.DAYS_MISSED_CAP: "the plan's cap on days missed",
}


def notice_in_words(notice: findings.Notice) -> str:
    """Put a caution or a note into words."""
    match notice:
        case Caveat():
            return _CAVEATS[notice]
        case ScenarioNote():
            return notice.text
        case findings.RateKept(reference, scenarios, None):
            return (
                f"The rate of infection between two people in {some_of(scenarios)} is the one that gives its own R0 in "
                f"the school of {reference}, so R0 there follows the contacts. A network's rate is for its own average "
                "link. --own-r0 calibrates each afresh."
            )
        case findings.RateKept(reference, scenarios, rate):
            return (
                f"The rate of infection between two people in {reference}, {rate:.3g} an hour, is kept in "
                f"{some_of(scenarios)}, so R0 there follows the contacts. --own-r0 calibrates each afresh."
            )
        case findings.TooFewRunsForPrecision(reached, wanted, runs):
            return (
                f"The limit of {runs:,} terms came before the differences were surely known to within {wanted:g} "
                f"infections. Their intervals reach up to {reached:.3g} either way."
            )
        case findings.R0Recalibrated(reference, scenarios):
            return (
                f"R0 is calibrated afresh in {some_of(scenarios)}, for a layout or r0_in other than that of "
                f"{reference}. So the comparison with it does not show what the difference in contacts does."
            )
    if isinstance(notice, findings.DrawsNotice):
        return _on_draws(notice)
    if isinstance(notice, findings.PlanNotice):
        return _on_a_plan(notice)
    return _on_a_week(notice) if isinstance(notice, findings.WeeklyNotice) else _on_a_fit(notice)


def _on_draws(notice: findings.DrawsNotice) -> str:
    match notice:
        case findings.DrawsUnused(keys, reason):
            return f"The draws of {some_of(keys)} are not used: {_WHY_NOT_DRAWN[reason]}."
        case findings.DrawsReplace(keys):
            return f"The draws take the place of the values that were given for {some_of(keys)}."
        case findings.DrawsUneven(key, rows, replicates):
            return (
                f"The draws seem to be in order of {key}, so {replicates:,} replicates do not take a fair share of the "
                f"{rows:,} rows, and averages are biased. Use a multiple of {rows:,}, or set draws_at_random to true."
            )


def _on_a_plan(notice: findings.PlanNotice) -> str:
    match notice:
        case findings.NoteOnSchools(note, schools, figures_differ):
            likewise = f" Likewise in {some_of(schools[1:])}{', with other figures' * figures_differ}."
            return f"{schools[0]}: {note.text}{likewise * (len(schools) > 1)}"
        case findings.NobodyAttends(school):
            return f"{school} is left out: at its attendance share, no student attends."
        case findings.PresetSchools(schools):
            return (
                f"A preset in the table gives only the people and how they mix ({some_of(schools)}). The calendar, "
                "pathogen, tests and responses are the district's."
            )
        case findings.ProgrammeOverrides(programme, key, value):
            return (
                f"The programme {programme} has its own {key}, {value}. To change it, give "
                f"--programme {programme}:{key}=VALUE."
            )
        case findings.Unpriced(programme, sections):
            return (
                f"The programme {programme} changes {' and '.join(sections)}, which is taken to be free. To price it, "
                "add cost.per_school, cost.per_class, cost.per_student or cost.per_student_week to its settings."
            )
        case findings.EmulatorRejected(times_noise):
            return (
                f"The emulator missed its held-out runs by {times_noise:.1f} times their noise, even with more runs. "
                "Every school is simulated instead."
            )
        case findings.PrecisionMissed(reached, wanted, most_runs):
            return (
                f"The intervals reach {reached:.1%} of the tests either way, and not {wanted:.1%}. A school is run at "
                f"most {most_runs:,} times, and limits such as kits make shares jump."
            )
        case findings.OutOfTime(question):
            return f"The time limit left no time to find {_QUESTIONS[question]}."
        case findings.FewReplicates(replicates):
            return f"This plan rests on only {replicates} replicates. Use 300 or more before acting on it."
        case findings.GammaMisfit(schools, gamma, empirical):
            return (
                "Risks assume that outbreak sizes follow a gamma distribution, which is far from the simulated ones in "
                f"{some_of(schools, 3)}. In the first it gives a risk of {percent(gamma)}, where the worst terms "
                f"themselves give {percent(empirical)}. Means do not rest on it, nor does --objective total."
            )
        case findings.TooFewStudentsIn(tests):
            short = some_of([f"{school} {used:,} of {given:,}" for school, (used, given) in tests.items()])
            return (
                "Too few students are in on the days of screening to use every test. Order only those that the rota "
                f"uses in a week: {short}. To reach more students, add screening.weekdays or screening.tests_off_site."
            )


def _on_a_week(notice: findings.WeeklyNotice) -> str:
    match notice:
        case findings.WhatIfsSetAside(names):
            return f"The plan's what-ifs are set aside, as results now take their place: {some_of(names)}."
        case findings.WeekSkipped(week, planned):
            return f"Week {week} has no round of tests, so these orders are for week {planned}."
        case findings.WeeksMissing(weeks):
            return f"No results came for week{'s' * (len(weeks) > 1)} {some_of(weeks)}."
        case findings.SchoolsMissing(week, schools):
            return f"No results came for week {week} from {counted(len(schools), 'school')}: {some_of(schools)}."
        case findings.StockAssumed(stock, delivered, done):
            return (
                f"The stock is taken to be {stock:,}: {delivered:,} tests were delivered in earlier weeks, and the "
                f"results show {done:,} done. If that is not what is in hand, give --stock."
            )
        case findings.FloorsUncovered(weeks):
            return f"The supply will not cover the plan's floors in week {some_of(weeks)}."
        case findings.BoundRelaxed(bound):
            return f"It was not possible to keep to {_RELAXED[bound]}."
        case findings.TooFewPositives(planned, used):
            return (
                f"There are too few positives for the test to flag {planned:.2%} of healthy people, as the plan "
                f"assumes. {used:.2%} is used. Check its specificity."
            )
        case findings.TooFastToFollow(days):
            evidence = _NO_BETTER.format("of influenza and Omicron")
            return f"This infection passes on in about {days:.0f} days, which weekly orders cannot follow. {evidence}"
        case findings.TooManyCases(schools):
            counts = [f"{name} ({cases:,} cases among {students:,} students)" for name, cases, students in schools]
            return (
                f"No outbreak under the plan's scenario could give the counts of {some_of(counts)}. Check that they "
                "are new cases, and not absences or running totals. Until then they are taken as a very large outbreak "
                "that is still going on."
            )
        case findings.ReportingAssumed(share):
            return (
                f"Nobody reports a case in the plan's scenario, so {share:.0%} of infections are assumed to be "
                "reported. Set symptom_reports.share or symptomatic_testing.share, and plan again."
            )
        case findings.IncidenceOffPlan(factor):
            return (
                f"The results suggest about {amount(factor)} times the infection from outside school that the plan "
                "assumed. This update allows for that; the plan's own figures do not."
            )


def _on_a_fit(notice: findings.FitNotice) -> str:
    match notice:
        case findings.TermExtended(term_days, days):
            return f"The cases run past the term's {term_days} days, so school is taken to go on for {days}."
        case findings.InvalidValues(share, example):
            return f"{share:.0%} of the values in these ranges are not valid, and are left out: {example}"
        case findings.OutOfReach(totals):
            how = "their rise and fall is unlike that of any of the nearest runs"
            if totals:
                how = "there are {:,.0f}, and the nearest runs have from {:,.0f} to {:,.0f}".format(*totals)
            return (
                f"No run comes near the cases: {how}. Do not use this fit. Widen the ranges, vary another setting, or "
                "check the school's size, dates and responses, and that the cases are no running total."
            )
        case findings.Unidentified(key, share):
            return (
                f"The cases say little about {key}: its interval is {share:.0%} as wide as before them. Its median "
                "mostly reflects the range that was given."
            )
        case findings.AtEndOfRange(key, end):
            return f"{key} presses against the end of its range, {end:g}. If it can go further, widen that."
        case findings.Confounded(one, other, correlation):
            return (
                f"The cases cannot tell {one} from {other}: more of one fits as well with "
                f"{'less' if correlation < 0 else 'more'} of the other (correlation {correlation:.2f}). Fix one of "
                "them from other evidence."
            )
        case findings.FewRuns(runs, advised):
            return f"This fit rests on only {runs:,} runs. Use {advised:,} or more before acting on it."
        case findings.PoliciesNotStored(names):
            return f"The fit holds with the policy {', '.join(names)}, which fitted.toml cannot store. Give it again."


def solver_cautions(allocation: dict[str, Any]) -> list[str]:
    """Say where a solve fell short, from its allocation's summary."""
    found, gap = [], allocation["gap"]
    near = "not proven to be near the best" if gap is None else f"within {percent(gap)} of the best"
    if allocation["levelling"] == "unfinished":
        found.append(
            f"The objective is {'the best possible' if not round(gap or 0, 6) else near}, but the solver did not "
            "finish levelling the other schools. Their tests went by need, and are not proven to be the best."
        )
    elif allocation["termination"] != "optimal":
        found.append(f"This is the best plan found ({allocation['termination']}), and is {near}.")
    return found + rounding_cautions(allocation)
