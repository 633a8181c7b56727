"""What does it cost to protect the worst school?

Made-up districts of 12 schools, planned by `minimax` and by `total` at several budgets. The price of fairness is the
extra infections under minimax. A replicate is one district.
"""

import pandas as pd
from scipy import stats

from optimization import allocate, random_curves
from scenarios import ask

BUDGETS = [5, 10, 25, 50, 75]


def main() -> None:
    """Compare the two objectives at each budget."""
    with ask(__doc__, replicates=40) as question:
        rows = []
        for number in range(question.replicates):
            curves = random_curves(12, seed=1000 * question.seed + number, knots=11)
            for budget in BUDGETS:
                fair, fewest = allocate(curves, f"{budget}%").table, allocate(curves, f"{budget}%", "total").table
                infections = 100 * ((fair["students"] @ fair["mean"]) / (fewest["students"] @ fewest["mean"]) - 1)
                worst_risk = 100 * (fair["risk"].max() / fewest["risk"].max() - 1)
                rows.append({"budget": budget, "infections": infections, "worst_risk": worst_risk})
        by_budget = pd.DataFrame(rows).groupby("budget")
        mean, margin = by_budget.mean(), stats.t.ppf(0.975, question.replicates - 1) * by_budget.sem()
        low, high = mean - margin, mean + margin

        axes = question.axes(xlabel="Budget: students tested each week (%)", ylabel="Minimax against total (%)")
        for name, label in (("infections", "Infections on campus"), ("worst_risk", "Worst school's risk")):
            axes.plot(BUDGETS, mean[name], marker="o", label=label)
            axes.fill_between(BUDGETS, low[name], high[name], alpha=0.2)
        axes.axhline(0, color="grey", linewidth=1)
        axes.legend()
        (cost, gain), (least, best), (most, worst) = (table.loc[25] for table in (mean, low, high))
        question.answer(
            f"With tests for a quarter of students each week, minimax lowers the worst risk by {-gain:.1f}% (95% "
            f"interval: {-worst:.1f} to {-best:.1f}). Its price is {cost:.1f}% more infections ({least:.1f} to "
            f"{most:.1f}).",
            pd.concat([mean.add_suffix("_change_percent"), low.add_suffix("_low"), high.add_suffix("_high")], axis=1),
            axes,
        )


if __name__ == "__main__":
    main()
