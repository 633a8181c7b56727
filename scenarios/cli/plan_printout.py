"""What `plan`, `demo` and `allocate` print."""

import math
from pathlib import Path
from typing import Any

from analysis import wording
from analysis.metrics import STRATEGIES
from analysis.wording import amount, percent
from des.utilities import as_argument
from optimization import Allocation
from scenarios.cli.terminal import say, say_parts, say_written, show_table
from scenarios.machinery.messages import note
from scenarios.machinery.planning.display import plan_in_short, schools_in_short
from scenarios.machinery.planning.remarks import (
    against_pro_rata,
    method_in_words,
    model_in_words,
    solution_in_words,
    solver_cautions,
)
from scenarios.machinery.planning.result import Plan


def show_plan(plan: Plan, out: Path) -> None:
    from scenarios.machinery.planning.documents import cautions_for

    summary = plan.summary
    say_parts(*plan_in_short(plan))
    say()
    replicates = summary["check"]["replicates"]
    say(f"Checked on fresh seeds: averages for a term, with 95% intervals (replicates: {replicates:,}).")
    headings, rows = wording.check_table(summary["check"])
    show_table(["", *headings], rows)
    if "responses" in summary:
        _show_responses(summary["responses"])
    for line in [*method_in_words(summary), f"On the fitted curves: {solution_in_words(summary['allocation'])}"]:
        say_parts(line)
    _show_answers(plan.solved, summary)
    for caution in cautions_for(plan):
        note(caution)
    # In a terminal the first lines have scrolled away by now.
    say(f"\nVerdict, as above: {plan.verdict}.")
    say_written(out, "report.html")
    say("Each week, add your results to the sheet Results of its allocation.xlsx, and get the next week's orders with:")
    say(f"  homeroom update {as_argument(str(out))} {as_argument(str(out / 'allocation.xlsx'))}")


def _show_responses(responses: list[dict[str, Any]]) -> None:
    say("The same tests, with other ways to respond to a positive result:")
    outcomes = ("infections_on_campus", "days_missed_per_student", "tests_used")
    show_table(
        ["", "Infected on campus", "Days missed per student", "Tests in the term", "Against the chosen"],
        [[own["response"], *(amount(own[name]) for name in outcomes), wording.trade_off(own)] for own in responses],
    )
    for own in responses[1:]:
        say(f"{own['response']}: {wording.as_flags(own['settings'])}")
    say()


def show_allocation(allocation: Allocation, summary: dict[str, Any], out: Path) -> None:
    say_parts(*schools_in_short(allocation.table, allocation, {}, None))
    say()
    outcomes = summary["on_the_curves"]
    rows = [
        [label, *(show(outcomes[s][name]) for s in STRATEGIES)]
        for name, (label, show) in wording.OUTCOMES.items()
        if name in outcomes["plan"]
    ]
    show_table(["On the curves", *wording.STRATEGY_NAMES.values()], rows)
    for line in [
        *against_pro_rata(summary["allocation"]),
        solution_in_words(summary["allocation"]),
        *model_in_words(allocation),
    ]:
        say_parts(line)
    _show_answers(allocation, summary)
    for caution in solver_cautions(summary["allocation"]):
        note(caution)
    say_written(out)


def _show_answers(allocation: Allocation, summary: dict[str, Any]) -> None:
    risk = "weighted risk" if "weight" in allocation.table else "risk"
    if allocation.unspent >= 1:
        # Under a cap on days missed, several schools together might still use it.
        is_proven = allocation.termination == "optimal" and summary["limits"]["max_days_missed"] is None
        why = "it cannot be put to use" if is_proven else "no one school can lower its risk with it within the limits"
        say(f"Left over, as {why}: {wording.budget_in_words(allocation.unspent, allocation.budget_unit)}.")
    if needed := summary.get("budget_for_risk"):
        say(
            f"A {risk} of {percent(needed['risk'])} in every school needs "
            f"{wording.budget_in_words(math.ceil(needed['budget'] - 1e-6), allocation.budget_unit)}."
        )
    if judged := summary.get("on_true_curves"):
        say(
            f"On the true curves this plan's objective is {percent(judged['this_plan'])}; the best plan's is "
            f"{percent(judged['best_plan'])}."
        )
    if more := summary.get("value_of_more"):
        say(
            f"Another {wording.budget_in_words(more['extra'], allocation.budget_unit)} would change the worst {risk} "
            "by "
            f"{wording.points(more['change_in_worst_risk'])} points, and infections on campus by "
            f"{amount(more['change_in_infections'])}."
        )
