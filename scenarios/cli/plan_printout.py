"""What `plan`, `demo` and `allocate` print."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from analysis import Estimate, wording
from analysis.metrics import STRATEGIES
from analysis.wording import amount, percent
from optimization import Allocation
from scenarios.cli.terminal import say, say_written, show_table
from scenarios.machinery.messages import note
from scenarios.machinery.planning.result import Plan, cautions, method_in_words, solver_cautions

_MOST_ROWS = 40


def show_plan(plan: Plan, out: Path) -> None:
    _show_schools(plan.allocation, plan.solved)
    check = plan.summary["check"]
    say(f"Checked on fresh seeds: averages for a term, with 95% intervals (replicates: {check['replicates']:,}).")
    rows = [
        [
            label,
            *(
                wording.with_interval(Estimate(*(check[s][name][part] for part in Estimate._fields)), show)
                for s in STRATEGIES
            ),
        ]
        for name, (label, show) in wording.OUTCOMES.items()
    ]
    show_table(["", *wording.STRATEGY_NAMES.values()], rows)
    _show_answers(plan.solved, plan.summary)
    for line in method_in_words(plan.summary):
        say(line)
    for caution in cautions(plan):
        note(caution)
    say_written(out, "report.html")


def show_allocation(allocation: Allocation, summary: dict[str, Any], out: Path) -> None:
    _show_schools(allocation.table, allocation)
    outcomes = summary["on_the_curves"]
    rows = [
        [label, *(show(outcomes[s][name]) for s in STRATEGIES)]
        for name, (label, show) in wording.OUTCOMES.items()
        if name in outcomes["plan"]
    ]
    show_table(["On the curves", *wording.STRATEGY_NAMES.values()], rows)
    _show_answers(allocation, summary)
    for caution in solver_cautions(summary["allocation"]):
        note(caution)
    say_written(out)


def _show_schools(table: pd.DataFrame, allocation: Allocation) -> None:
    budget = wording.budget_in_words(allocation.budget, allocation.budget_unit)
    say(
        f"{table['tests_per_week'].sum():,} tests a week for {table['students'].sum():,} students. The budget is "
        f"{budget}.\n"
    )
    shown = table if len(table) <= _MOST_ROWS else table.nlargest(_MOST_ROWS // 2, "risk_no_testing")
    columns: dict[str, Any] = {"School": shown["school"]}
    if "programme" in shown:
        columns["Programme"] = shown["programme"].where(shown["tests_per_week"] > 0, "")
    columns |= {
        "Students": shown["students"].map("{:,}".format),
        "Tests\na week": shown["tests_per_week"].map("{:,}".format),
        "Tested\nevery": shown["days_between_tests"].map(wording.every),
        "Risk": shown["risk"].map(percent),
        "Pro rata\nrisk": shown["risk_pro_rata"].map(percent),
        "Untested\nrisk": shown["risk_no_testing"].map(percent),
    }
    if "share_weekly_low" in shown:
        columns["Share tested,\n95% interval"] = (
            shown["share_weekly_low"].map(percent) + " to " + shown["share_weekly_high"].map(percent)
        )
    show_table(list(columns), zip(*columns.values(), strict=True), text_columns=1 + ("programme" in shown))
    if cases := [name.removeprefix("risk_if_") for name in table.columns if name.startswith("risk_if_")]:
        say(f"Each of those risks is the school's worst of these cases: {', '.join(cases)}.\n")
    if len(shown) < len(table):
        say(f"Those are the {len(shown)} of {len(table):,} schools with the highest untested risk.\n")


def _show_answers(allocation: Allocation, summary: dict[str, Any]) -> None:
    how = allocation.formulation + (f" on {allocation.solver}" if allocation.solver else "")
    proof = "unknown" if allocation.gap is None else f"{round(allocation.gap, 8):.2g}"
    say(
        f"Objective {allocation.objective}, formulation {how}: {allocation.termination}, gap "
        f"{proof}{', certified by bisection' * allocation.certified_by_bisection}."
    )
    risk = "weighted risk" if "weight" in allocation.table else "risk"
    if allocation.unspent >= 1:
        say(
            "Left over, as it cannot be put to use: "
            f"{wording.budget_in_words(allocation.unspent, allocation.budget_unit)}."
        )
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
