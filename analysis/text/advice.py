"""The sentences and tables that say what to buy, and for which schools."""

import pandas as pd

from analysis.findings import Advice, Rating
from analysis.text.numbers import amount, whole_money
from analysis.text.value import RULES, beside_the_rules, gains_in_words, poor_value
from analysis.text.verdict import doubt_in_words
from des.formatting import Table, counted, some_of
from optimization.curves import NO_PROGRAMME, SCREENING, TERM_COST, packages_in

_MOST_ROWS, _MOST_LETTERS_OF_NAMES = 15, 60
_NEGLIGIBLE_SHARE = 0.005
_ASSUMED = "All of this rests on the effects and prices that the scenario assumes."
_COMPARE = "Tests are often not the best buy. To set them against others, list interventions in the scenario."


def what_to_do(advice: Advice, currency: str) -> list[str]:
    """Say what to buy for whom, what that costs, and what it gains and loses."""
    doubt, value = advice.verdict.doubt, advice.value
    lines = [doubt_in_words(doubt)] if doubt else []
    lines += _purchases(advice) if advice.alone else [_tests_to_order(advice)]
    if value.cost or value.infections_prevented.estimate or value.days_saved.estimate:
        left = f", and leaves {whole_money(advice.unspent, currency)} of the budget" if advice.unspent >= 1 else ""
        lines.append(
            f"That costs {whole_money(value.cost, currency)} for the term{left}. {gains_in_words(value, currency)}"
        )
    if advice.over_draws:
        infected, prevented = (" to ".join(map(amount, ends)) for ends in advice.over_draws)
        lines.append(
            f"The inputs are uncertain. Over 90% of their draws, {infected} students are infected with nothing bought"
            + f", and this prevents {prevented}" * any(advice.over_draws.infections_prevented)
            + "."
        )
    if advice.what_ifs:
        lines.append(f"The figures are for the expected case. The plan also allows for: {', '.join(advice.what_ifs)}.")
    if not advice.alone:
        return [*lines, _COMPARE] if value.cost else lines
    return [*lines, *poor_value(advice, currency), beside_the_rules(advice), _ASSUMED]


def _tests_to_order(advice: Advice) -> str:
    verdict, order = advice.verdict, f"{counted(int(advice.orders['tests_per_week'].sum()), 'test')} a week"
    if programmes := [name for name in advice.buyers if name != SCREENING and advice.buyers[name]]:
        order += f", with the {' and the '.join(_for_whom(advice, name) for name in programmes)}"
    if verdict.doubt:
        return f"As it stands, it orders {order}."
    if verdict.judged_on == "days_missed_per_student" and not any(advice.buyers.values()):
        return "What to do: order no tests, as none that the budget buys would lower the days missed."
    if verdict.recommended == "pro_rata":
        return f"What to do: start with pro rata: {order}, shared by enrolment. Move them as results come in."
    if verdict.rating == Rating.NO_BETTER and advice.keeps_more_limits and not verdict.is_pro_rata:
        return f"What to do: order {order}. That is no better than pro rata, but keeps to limits that pro rata breaks."
    return f"What to do: order {order}, shared out as below."


def _purchases(advice: Advice) -> list[str]:
    bought = sorted(filter(advice.buyers.get, advice.buyers), key=lambda name: -len(advice.buyers[name]))
    lead = "As it stands, it buys" if advice.verdict.doubt else "What to do: buy"
    what = "; ".join(_for_whom(advice, name) for name in bought) or "nothing, as no purchase within the budget helps"
    if (rule := advice.verdict.recommended) == "plan":
        return [f"{lead} {what}."]
    return [
        f"{lead} {what}.",
        f"That is {RULES[rule]}, which did clearly better on fresh seeds than the optimised plan.",
    ]


def _for_whom(advice: Advice, name: str) -> str:
    schools, tests = advice.buyers[name], counted(int(advice.orders["tests_per_week"].sum()), "test")
    what = f"{SCREENING}, {tests} a week," if name == SCREENING else name
    if len(schools) == len(advice.orders) > 1:
        return f"{what} for all {len(schools):,} schools"
    names = some_of(schools, len(schools))
    return f"{what} for {names if len(names) <= _MOST_LETTERS_OF_NAMES else counted(len(schools), 'school')}"


def use_of_tests(ordered: int, used: float) -> str:
    """Say why the tests that a term uses are not those that were ordered for it, where the two differ."""
    if not ordered or abs(used - ordered) < _NEGLIGIBLE_SHARE * ordered:
        return ""
    counts = f"The orders come to {counted(ordered, 'test')} in the term, and about {used:,.0f} are used"
    if used > ordered:
        return f"{counts}. The others come on top of the screening, such as confirmations or test to stay."
    return (
        f"{counts}, with any follow-up tests. A test goes unused when its student is at home on the day, as in "
        "quarantine, or declines it. The cost counts only the tests that are used."
    )


def packages_in_words(orders: pd.DataFrame) -> list[str]:
    """Name all that each school gets."""
    named = []
    for package, tests in zip(packages_in(orders), orders["tests_per_week"], strict=True):
        parts = [*sorted(package.names), *[SCREENING] * bool(tests)]
        programme = "" if package.programme in ("", NO_PROGRAMME) else f" (programme {package.programme})"
        named.append((" + ".join(parts) or ("no tests" if programme else "nothing")) + programme)
    return named


def purchases_table(orders: pd.DataFrame, currency: str) -> Table:
    """Tabulate what each school gets; or, in a district too large for a screen, each package and its schools."""
    table = orders.assign(package=packages_in_words(orders), schools=1)
    if len(table) > _MOST_ROWS:
        sums = ["schools", "students", "tests_per_week", TERM_COST]
        table = table.groupby("package", as_index=False)[sums].sum().sort_values(TERM_COST, ascending=False)
    titles = {
        "school": "School",
        "package": "Buy",
        "schools": "Schools",
        "students": "Students",
        "tests_per_week": "Tests a week",
        TERM_COST: f"Cost ({currency})",
    }
    unused = ["schools"] * ("school" in table) + ["tests_per_week"] * (not table["tests_per_week"].any())
    shown = table.drop(columns=unused).filter(titles)
    columns = {
        titles[name]: column if name in ("school", "package") else column.map("{:,.0f}".format)
        for name, column in shown.items()
    }
    return Table.of_columns(columns, text_columns=1 + ("school" in shown))
