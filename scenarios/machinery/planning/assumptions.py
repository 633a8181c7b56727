"""What a plan takes for granted, and what it is called."""

import sys

import numpy as np

from analysis.wording import money
from des import Scenario
from des.preview import assumptions_in_words, what_the_vaccine_does
from des.utilities import printable
from scenarios.machinery.files.schools import DISTRICTS
from scenarios.machinery.files.tables.sources import TableSource
from scenarios.machinery.messages import InputError, some_of
from scenarios.machinery.planning.district import EXPECTED, District

_CURRENCIES = {"USD": "$", "EUR": "€", "GBP": "£"}


def labels_for(district: District, source: TableSource, budget: str | float) -> dict[str, str]:
    report = district.base.report
    # Not a file's name, as the same table must give the same results whatever it is called.
    name = source.capitalize() if isinstance(source, str) and source in DISTRICTS else ""
    written = str(budget).upper()
    of_budget = next((code for code, sign in _CURRENCIES.items() if code in written or sign in written), None)
    currency = (report and report.currency) or of_budget or "USD"
    # Many currencies are written with a dollar sign.
    if of_budget and "$" not in written and currency.upper() not in (of_budget, _CURRENCIES[of_budget]):
        raise InputError(f"The budget is in {of_budget}, and report.currency says that prices are in {currency}.")
    return {"district": (report and report.district) or name, "currency": currency}


def assumptions_of(district: District, currency: str) -> list[str]:
    def screening(scenario: Scenario) -> str:
        (line,) = (own for own in assumptions_in_words(scenario, planned=True) if own.startswith("Screening "))
        price = money(scenario.tests[scenario.screening.test].price, currency)
        return f"{line} A {'pool or retest' if scenario.screening.pool_size > 1 else 'test'} costs {price}."

    offered = {variant.programme: own[0] for variant, own in district.scenarios.items() if variant.future == EXPECTED}
    programmes = [f"Programme {name}: " * bool(name) + screening(scenario) for name, scenario in offered.items()]
    lines = []
    for line in assumptions_in_words(district.base, planned=True):
        lines += programmes if line.startswith("Screening ") else [line]
    schools = district.schools
    if "r0" in schools and len(own := schools.dropna(subset="r0")):
        lines.append(
            f"The table's own R0s are used in place of the scenario's. They run from {own['r0'].min():.3g} to "
            f"{own['r0'].max():.3g}, and the average student's is {np.average(own['r0'], weights=own['students']):.3g}."
        )
    if "vaccination_coverage" in schools and len(own := schools["vaccination_coverage"].dropna()):
        lines = [line for line in lines if not line.startswith("Nobody is vaccinated")]
        lines.append(
            f"The table's own coverage of students, from {own.min():.0%} to {own.max():.0%}, is used in place of the "
            f"scenario's. {what_the_vaccine_does(district.base)}"
        )
    if "preset" in schools and (presets := sorted(schools["preset"].dropna().unique())):
        lines.append(f"In some schools the people, and how they mix, are those of a preset: {some_of(presets)}.")
    return lines


def announce(lines: list[str]) -> None:
    """With the progress, so that a wrong assumption can be seen before the wait."""
    print(printable("\n- ".join(["This plan assumes:", *lines])), end="\n\n", file=sys.stderr, flush=True)
