"""The sentences that say what a plan takes for granted, and how it was made."""

from typing import Any

from analysis.findings import Assumptions, Levels
from analysis.metrics.measures import Estimate
from analysis.text.numbers import money, percent, value_in_short, whole_money, with_interval
from des import Scenario
from des.description import assumptions_in_words, planned_screening, what_the_vaccine_does
from des.formatting import counted, some_of
from des.settings import Cost, dotted
from optimization import Allocation


def district_assumptions(assumed: Assumptions, currency: str) -> list[str]:
    """List a district's assumptions: those of its scenario, with each programme's price and the table's own values."""
    screening = []
    for name, scenario in assumed.programmes.items():
        unit = "pool or retest" if scenario.screening.pool_size > 1 else "test"
        price = money(scenario.tests[scenario.screening.test].price, currency)
        screening.append(f"Programme {name}: " * bool(name) + f"{planned_screening(scenario)} A {unit} costs {price}.")
        if cost := assumed.programme_costs.get(name):
            screening[-1] += f" {_fixed_cost(cost, currency)}"
    screening = screening or ["There is no screening."]
    lines = assumptions_in_words(assumed.base, screening, coverage_varies=bool(assumed.vaccine_coverage))
    for name, offer in (assumed.base.interventions or {}).items():
        changes = ", ".join(_change(key, value) for key, value in dotted(offer.settings).items())
        what = f"{name} ({offer.description})" if offer.description else name
        lines.append(f"The intervention {what} is assumed to give {changes}. {_fixed_cost(offer.cost, currency)}")
    if (dose := assumed.base.vaccination.price_per_dose) is not None:
        lines.append(f"A dose costs {money(dose, currency)}.")
    if assumed.r0:
        lines.append(
            "The table's own R0s are used in place of the scenario's. They run from {:.3g} to {:.3g}, and the average "
            "student's is {:.3g}.".format(*assumed.r0)
        )
    if coverage := assumed.vaccine_coverage:
        lines.append(
            f"The table's own coverage of students, from {coverage[0]:.0%} to {coverage[1]:.0%}, is used in place of "
            f"the scenario's. {what_the_vaccine_does(assumed.base)}"
        )
    if assumed.levels:
        lines.append(_levels(assumed.levels, assumed.base))
    if assumed.presets:
        lines.append(
            f"In some schools the people, and how they mix, are those of a preset: {some_of(assumed.presets)}."
        )
    return lines


def _levels(levels: Levels, base: Scenario) -> str:
    if not levels.secondary:
        return (
            "By the table's levels or grades, all schools are taken to be primary: each class stays together all day."
        )
    periods = getattr(base.changed({"school.level": "secondary"}).school, "periods_a_day", 1)
    return (
        f"By the table's levels or grades, these are taken to be secondary schools ({len(levels.secondary):,} of "
        f"{levels.schools:,}): {some_of(levels.secondary)}. Their classes are mixed anew within each year for each of "
        f"{counted(periods, 'period')} a day, and a response to a case's class reaches only that of the first period. "
        "The rate of infection between two people is as in a primary school, unless a school has its own R0."
    )


def _change(key: str, value: object) -> str:
    layer = key.removeprefix("transmission.layer_factor.")
    setting = f"{key} = {value_in_short(value)}"
    is_factor = layer != key and isinstance(value, int | float)
    return f"{value:.0%} of the usual {layer.replace('_', ' ')} transmission ({setting})" if is_factor else setting


def _fixed_cost(cost: Cost, currency: str) -> str:
    units = {
        "per_school": "a school",
        "per_class": "a class",
        "per_student": "a student",
        "per_student_week": "a student each week",
    }
    parts = [f"{money(price, currency)} {units[key]}" for key, price in cost if price]
    return f"It costs {' and '.join(parts)}." if parts else "It has no fixed cost."


def method_in_words(summary: dict[str, Any]) -> list[str]:
    """Say how a plan's curves were made, how exact they are, and how it was solved."""
    curves = summary["curves"]
    if curves["method"] == "grid":
        lines = [f"Each school was simulated {summary['replicates']:,} times at each of 21 levels of testing."]
    else:
        runs = f"{counted(curves['runs'], 'simulated term')} of {counted(curves['schools_simulated'], 'school')}"
        source = f"an emulator, fitted to {runs}" if curves["method"] == "emulator" else runs
        sketch = f"a sketch at {len(curves['levels'])} levels of testing, and more near each share"
        if "packages" in curves:
            sketch = f"{counted(curves['packages'], 'package')} on the same random numbers"
            sketch += f", at {len(curves['levels'])} levels of testing" * (len(curves["levels"]) > 1)
        lines = [f"The curves come from {source}: {sketch}."]
    if held_out := curves.get("error_on_held_out_runs"):
        lines[0] += f" Before it was used, against held-out runs of {_error_in_words(held_out)}"
    if "rejected_emulator" in curves:
        lines[0] += " An emulator was tried first, and rejected."
    if curves["precision"] is not None:
        lines.append(
            f"Noise in the simulations leaves each school's tests uncertain by {percent(curves['precision'])} "
            "either way, on average (95% intervals)."
        )
    lines.append(f"Against the check's runs of {_error_in_words(curves['error_on_fresh_seeds'])}")
    spent, quote = summary["spent_in_check"], summary["value"][summary["recommended"]]["cost_for_term"]
    if quote:
        lines.append(
            f"The recommended orders are quoted at {whole_money(quote, summary['currency'])}. In the check they cost "
            f"{with_interval(Estimate(**spent), '{:,.0f}'.format)}."
        )
    if what_ifs := summary["what_ifs"]:
        lines.append(
            f"The plan allows for these what-ifs too: {', '.join(what_ifs)}. The check and the report show the "
            "expected "
            "case. In allocation.csv, risk and mean are each school's worst case."
        )
    solved = summary["allocation"]
    return [*lines, *against_pro_rata(solved), f"On the fitted curves: {solution_in_words(solved)}"]


def against_pro_rata(allocation: dict[str, Any]) -> list[str]:
    """Name any limits that the plan keeps to and pro rata breaks."""
    broken = "; ".join(allocation["pro_rata_breaks"])
    return [f"The plan keeps to limits that pro rata breaks, which may make it look worse: {broken}."] * bool(broken)


def _error_in_words(error: dict[str, float]) -> str:
    risk, noise = percent(error["risk"]), percent(error["noise_in_risk"])
    return (
        f"{counted(int(error['schools']), 'school')}, the curves' risks are off by {risk}, where noise alone "
        f"would give {noise} (root mean squares)."
    )


def solution_in_words(allocation: dict[str, Any]) -> str:
    """Say how a problem was solved, and how near the best its plan is proven to be."""
    how = allocation["formulation"] + (f" on {allocation['solver']}" if allocation["solver"] else "")
    proof = "unknown" if allocation["gap"] is None else f"{round(allocation['gap'], 8):.2g}"
    in_whole = allocation["gap_in_whole_tests"]
    rounded = in_whole is not None and round(in_whole, 4) > round(allocation["gap"], 4)
    text = f"Objective {allocation['objective']}, formulation {how}: {allocation['termination']}, gap {proof}"
    text += ", certified by bisection." if allocation["certified_by_bisection"] else "."
    if rounded:
        text += f" That is for continuous shares; whole tests are within {percent(in_whole)} of the best."
    return text


def model_in_words(allocation: Allocation) -> list[str]:
    """Give a model's size, and its solving time, which no file holds."""
    if allocation.rows is None:
        return []
    counts = {"row": allocation.rows, "column": allocation.columns, "node": allocation.nodes}
    rows, columns, *nodes = (counted(count, name) for name, count in counts.items() if count is not None)
    bound = allocation.relaxation_bound if allocation.formulation == "milp" else None
    return [
        f"The model ({allocation.encoding}) has {rows} and {columns}, {allocation.binaries:,} of them binary. It took "
        f"{' and '.join([*nodes, f'{allocation.seconds:.2f} s'])}."
        + ("" if bound is None else f" Its relaxation's bound is {bound:.4g}.")
    ]


def risk_in_words(curves: dict[str, Any]) -> str:
    """Say what a school's risk is."""
    weight, tail = curves["cvar_weight"], f"the worst {100 * (1 - curves['cvar_level']):.3g}% of terms"
    if weight in (0, 1):
        blend = f"averaged over {tail}" if weight else "in an average term"
    else:
        blend = (
            f"halfway between an average term and {tail}"
            if weight == 0.5
            else f"weighted {1 - weight:.0%} on an average term and {weight:.0%} on {tail}"
        )
    return f"the share of a school's students who are infected on campus, {blend}."
