"""A scenario's main assumptions, in plain words."""

from collections.abc import Sequence

from des.description.school import groups_covered, rate_per_contact_hour
from des.formatting.display import Part, Table, parts_of
from des.formatting.phrases import counted, dates_from, joined
from des.settings import R0_IN, Calendar, Distribution, Fixed, Programme, are_numbers
from des.settings.scenario import Scenario, has_quarantine
from des.settings.schools import ClassroomSchool
from des.settings.testing import Sampling
from des.vocabulary import CONTACTS, SCHOOL
from des.world.drawn_settings import row_count

_IN_THE_PLURAL = {
    "everyone": "people",
    "student": "students",
    "teacher": "teachers",
    "driver": "drivers",
    "staff": "staff",
    "household_adult": "household adults",
}
_MIXING = {
    "classrooms": "Students mix in fixed classes, buses and break groups, and with the adults at home.",
    "primary-network": "Students mix within their class and with siblings, with some casual contact across the school.",
    "secondary-network": "Students mix with friends, teachers and siblings, with some casual contact besides.",
    "year-groups": "Students mix at random within year groups.",
    "random-mixing": "Everyone mixes at random.",
    "network": "People mix along a contact network that was supplied.",
}


@parts_of.register
def _scenario_parts(scenario: Scenario) -> list[Part]:
    topics = _by_topic(scenario, (), False)
    topics["Testing"] = topics["Testing"] or ["Nobody is tested on a schedule, or for symptoms."]
    rows = [(topic, " ".join(lines)) for topic, lines in topics.items() if lines]
    return [Table(["", ""], rows, text_columns=2), "Those are the main assumptions; .settings() gives them all."]


def assumptions_in_words(
    scenario: Scenario, screening: Sequence[str] = (), *, coverage_varies: bool = False
) -> list[str]:
    """List a scenario's main assumptions.

    A plan gives its own sentences on `screening`, as it decides the amount. Its schools may have their own R0 and
    incidence, and with `coverage_varies` their own share of students vaccinated.
    """
    return [line for lines in _by_topic(scenario, screening, coverage_varies).values() for line in lines]


def planned_screening(scenario: Scenario) -> str:
    """Describe a scenario's screening but for its amount."""
    return _programme("Screening", scenario.screening, scenario, True)


def _by_topic(scenario: Scenario, screening: Sequence[str], coverage_varies: bool) -> dict[str, list[str]]:
    planned = bool(screening)
    calendar = scenario.calendar
    cohorts = f", and two halves of the students take {calendar.cohorts} turns to attend" * (calendar.cohorts != "none")
    size = "" if planned else f"The school has {scenario.school.students:,} students. "
    school = f"{size}{_term(calendar)}{cohorts}.{_holidays(calendar)} {_MIXING[scenario.school.layout]}"
    custom = [f"Policies written in Python also apply: {', '.join(scenario.policy_names())}."] * bool(scenario.policies)
    return {
        "School": [school, *_between_classes(scenario), *_on_timetables(scenario)],
        "Spread": [_spread(scenario, planned), *_on_illness(scenario)],
        "Testing": [*screening, *_testing(scenario, planned)],
        "Responses": [_responses(scenario)],
        "Vaccine": [vaccine] if (vaccine := _vaccine(scenario)) else [],
        "Start": _start(scenario, coverage_varies),
        "Own policies": custom,
        "Draws": _on_draws(scenario),
    }


def _on_draws(scenario: Scenario) -> list[str]:
    spans = [
        f"{key} from {min(values):.3g} to {max(values):.3g}" if are_numbers(values) else key
        for key, values in (scenario.draws or {}).items()
        if not key.startswith(R0_IN)
    ]
    rows = counted(row_count(scenario), "draw")
    return [f"Each term takes one of {rows} of {', '.join(spans)}, in place of any figure above."] * bool(spans)


def _testing(scenario: Scenario, planned: bool) -> list[str]:
    lines = []
    if scenario.screening.is_on and not planned:
        lines.append(_programme("Screening", scenario.screening, scenario, planned))
    for name, programme in scenario.programmes.items():
        if programme.is_on:
            lines.append(_programme(f"The programme {name}", programme, scenario, False))
    if share := scenario.symptomatic_testing.share:
        test = scenario.symptomatic_testing.test
        lines.append(f"{share:.0%} of people with symptoms get the {test} test{', outside the budget' * planned}.")
    return lines


def _start(scenario: Scenario, coverage_varies: bool) -> list[str]:
    lines = []
    if scenario.initial.infected_share:
        lines.append(f"{_percent(scenario.initial.infected_share)} of people are infected at the start.")
    if scenario.initial.cases:
        lines.append(f"Cases placed in the school at the start: {scenario.initial.cases:,}.")
    if scenario.initial.immune_share:
        lines.append(f"{scenario.initial.immune_share:.0%} of people are immune at the start.")
    elif not (scenario.vaccination.starts_with_any or coverage_varies):
        lines.append("Nobody is vaccinated or immune at the start.")
    return lines


def _term(calendar: Calendar) -> str:
    if calendar.start_date and (last := calendar.date_of(calendar.term_days - 1)):
        return f"The term runs from {dates_from(calendar.start_date, last)}"
    return f"The term lasts {calendar.term_days} days"


def _holidays(calendar: Calendar) -> str:
    days = "; ".join(
        dates_from(first, last)
        for first, last in sorted({(holiday.first, holiday.last) for holiday in calendar.holidays})
    )
    return f" Holidays: {days}." if days else ""


def _between_classes(scenario: Scenario) -> list[str]:
    school, lines = scenario.school, []
    if not isinstance(school, ClassroomSchool):
        return []
    if school.periods_a_day > 1:
        lines.append(f"Each year's classes are mixed anew for each of {school.periods_a_day} periods a day.")
    if school.year_contacts or school.school_contacts:
        lines.append(
            f"Chance meetings count for as much as {school.year_contacts or 0:g} more classmates in the rest of a "
            f"student's year, and {school.school_contacts or 0:g} in other years. They cannot be traced."
        )
    return lines


def _on_illness(scenario: Scenario) -> list[str]:
    lines = []
    if load := scenario.disease.viral_load:
        lines.append(
            f"Each case has its own viral load, which peaks at {_value(load.peak_log10)} log10 copies a millilitre. "
            f"It infects in proportion to that above {load.infectious_log10:g}."
        )
    if other := scenario.other_illness:
        lines.append(
            f"A student has {other.episodes_per_student_year:g} other illnesses a year with the same symptoms, and "
            f"{_percent(other.stay_home_share)} of those mean {_value(other.days)} days at home."
        )
    return lines


def _on_timetables(scenario: Scenario) -> list[str]:
    lines = []
    if (riding := getattr(scenario.school, "bus_share", 1)) < 1:
        lines.append(f"{_percent(riding)} of students ride a bus.")
    if groups := scenario.school.groups:
        parts = (
            f"{name} ({_percent(group.share)} of them, in groups of {group.size:,})" for name, group in groups.items()
        )
        lines.append(f"Students also meet in {', '.join(parts)}.")
    if not all(slot.is_for_all_and_always for slot in scenario.calendar.timetable):
        lines.append("The timetable differs between days or between people.")
    if factors := scenario.transmission.layer_factor:
        parts = (f"{factor:g} ({layer})" for layer, factor in factors.items())
        lines.append(f"After R0 has set the rate, transmission is multiplied by {', '.join(parts)}.")
    return lines


def _value(setting: Distribution) -> str:
    return f"{setting:g}" if isinstance(setting, Fixed) else f"about {setting.average:.3g}"


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _covered(scope: tuple[str, ...], scenario: Scenario) -> str:
    return " and ".join(groups_covered(scenario, scope))


def _spread(scenario: Scenario, planned: bool) -> str:
    transmission, community = scenario.transmission, scenario.community
    key, strength = transmission.strength
    inside = {
        "r0": "Unchecked, a case infects {} others at school (R0)",
        "chance_per_contact": "A day's contact with a case infects with a chance of {}",
        "rate_per_contact_hour": "A case infects each person beside them at a rate of {} an hour",
    }[key].format(_value(strength))
    if transmission.r0_in and key != "rate_per_contact_hour":
        inside += (
            " in the school that this was stated for, whose rate between two people "
            f"({rate_per_contact_hour(scenario):.3g} an hour) is kept here"
        )
    if community.incidence_per_100k is not None:
        outside = f"The community has {_value(community.incidence_per_100k)} new infections a day per 100,000 people"
    elif community.introductions_per_day is not None:
        weekly = f"{7 * community.introductions_per_day:.3g}"
        outside = f"The community brings {weekly} infection{'s' * (weekly != '1')} a week into a school"
    else:
        outside = "Infection in the community follows a dated series"
    if community.relative_incidence != 1:
        outside += f", times {community.relative_incidence:g}"
    if planned:
        inside = f"{inside}, unless the school has its own figure"
        outside = f"{outside}, times each school's relative incidence"
    return f"{inside}. {outside}."


def _test(sampling: Sampling, scenario: Scenario) -> str:
    assay = scenario.tests[sampling.test]
    if assay.sensitivity_with_symptoms is not None and assay.sensitivity_without_symptoms is not None:
        finds = (
            f"{assay.sensitivity_with_symptoms:.0%} of cases with symptoms and "
            f"{assay.sensitivity_without_symptoms:.0%} without"
        )
    elif assay.limit_log10 is not None:
        finds = f"a viral load of {assay.limit_log10:g} log10 or more"
    else:
        finds = f"up to {max(assay.sensitivity_since_infection or assay.sensitivity_since_onset or [0]):.0%} of cases"
    lag = f"after {_value(sampling.result_lag_hours)} hours" if sampling.result_lag_hours.average else "at once"
    return (
        f"the {sampling.test} test, which finds {finds} and wrongly flags {round(100 * (1 - assay.specificity), 4):g}% "
        "of "
        f"healthy people. Results come {lag}{', plus the queue at the laboratory' * sampling.laboratory}"
    )


def _programme(name: str, programme: Programme, scenario: Scenario, planned: bool) -> str:
    if planned:
        amount = ""
    elif programme.share_weekly is not None:
        amount = f" offers {programme.share_weekly:.3g} tests a week for each person ({', '.join(programme.who)}), and"
    else:
        amount = f" offers {programme.tests_per_day:,.0f} tests a day ({', '.join(programme.who)}), and"
    pools = f", in pools of {programme.pool_size}," if programme.pool_size > 1 else ""
    days = ", ".join(programme.weekdays) + " (other days for some groups)" * bool(programme.weekdays_by_group)
    text = f"{name}{amount} is on {days}{pools} with {_test(programme, scenario)}."
    for who, share in (("students", programme.compliance.student), ("adults", programme.compliance.adult)):
        if share < 1:
            text += f" {_percent(1 - share)} of {who} never agree to be tested."
    if programme.on_day_off == "move":
        text += " A round that meets a day off moves to the next school day."
    if programme.confirm:
        text += f" Positive results are confirmed with the {programme.confirm.test} test."
    if programme.adaptive:
        text += " The number of tests follows positivity."
    return text


def _responses(scenario: Scenario) -> str:
    isolation, quarantine = scenario.isolation, scenario.quarantine
    stay = "until recovery" if isolation.until_recovered else f"for {_days(isolation.days)}"
    if isolation.follows_symptoms and not isolation.until_recovered:
        since = "begin" if isolation.counted_from == "onset" else "end"
        stay = f"until {_days(isolation.days)} after symptoms {since}, or for {_days(isolation.days_if_well)} with none"
    text = f"After a positive result a person stays home {stay}."
    text += " They stay home for all of the last day." * isolation.through_last_day
    if isolation.compliance < 1:
        text += f" Only {_percent(isolation.compliance)} do so."
    if isolation.on_symptoms_share:
        text += f" {_percent(isolation.on_symptoms_share)} of people with symptoms stay home without a test."
    if reported := scenario.symptom_reports.share:
        text += f" The school counts {_percent(reported)} of people with symptoms as cases, with no test."
    if quarantine.scope:
        household = ("household",) if quarantine.with_household and scenario.school.layout == "classrooms" else ()
        text += (
            f" Quarantine of {quarantine.days:g} days covers a case's "
            f"{_covered(quarantine.scope + household, scenario)}."
        )
        text += " It takes in all of its last day." * quarantine.through_last_day
        text += " The vaccinated are exempt." * quarantine.exempt_vaccinated
        if quarantine.compliance < 1:
            text += f" Only {_percent(quarantine.compliance)} keep to it."
    elif not has_quarantine(scenario):
        text += " Nobody else is quarantined."
    if scenario.serial_testing.scope:
        text += (
            f" A case's {_covered(scenario.serial_testing.scope, scenario)} tests each school day for "
            f"{scenario.serial_testing.days} days."
        )
        if scenario.serial_testing.some_decline:
            declining = _percent(1 - scenario.serial_testing.compliance)
            text += f" The {declining} who decline are quarantined for {_days(quarantine.days)}."
    if scenario.test_to_release:
        text += (
            f" A negative test after {scenario.test_to_release.after_days:g} days ends "
            f"{' or '.join(scenario.test_to_release.applies_to)}."
        )
    if scenario.closure:
        text += f" The school closes after {scenario.closure.positives} cases in {scenario.closure.within_days:g} days."
    if closure := scenario.class_closure:
        cases = f"{closure.positives} cases" if closure.positives else f"cases in {_percent(closure.share or 0)} of it"
        (kind,) = groups_covered(scenario, [closure.scope])
        text += (
            f" A {SCHOOL if kind == CONTACTS else kind} closes for {_days(closure.days)} "
            f"after {cases} within {_days(closure.within_days)}."
        )
    return text


def _days(count: float) -> str:
    return f"{count:g} day{'s' * (count != 1)}"


def _vaccine(scenario: Scenario) -> str:
    vaccine, parts = scenario.vaccination, []
    if vaccine.uptake and (
        who := [role for role in vaccine.who if role != "student" or vaccine.student_uptake is None]
    ):
        whom = joined([_IN_THE_PLURAL.get(name, f"those in {name}") for name in who])
        parts.append(f"{vaccine.uptake:.0%} of {whom} are vaccinated.")
    if vaccine.student_uptake is not None:
        parts.append(f"{_percent(vaccine.student_uptake)} of students are vaccinated.")
    if campaign := vaccine.campaign:
        parts.append(f"From day {campaign.day}, {_percent(campaign.uptake)} of the unvaccinated take a dose.")
    if offer := vaccine.after_exposure:
        parts.append(
            f"{_percent(offer.uptake)} of the unvaccinated in a case's {_covered(offer.scope, scenario)} take a dose."
        )
    if parts:
        parts.append(what_the_vaccine_does(scenario))
    return " ".join(parts)


def what_the_vaccine_does(scenario: Scenario) -> str:
    """Say in whom the vaccine works, and what it cuts."""
    vaccine = scenario.vaccination
    cuts = {"infection": vaccine.infection_reduction}
    if vaccine.infection_reduction < 1:
        cuts |= {"symptoms": vaccine.symptom_reduction, "transmission": vaccine.transmission_reduction}
    listed = ", ".join(f"{name} by {_percent(cut)}" for name, cut in cuts.items() if cut) or "nothing"
    return f"The vaccine works in {_percent(vaccine.effectiveness)} of people, in whom it cuts {listed}."
