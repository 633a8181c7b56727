"""On which weekday should a school test?

Everyone takes one antigen test a week, at 08:00. A positive sends the household home.
"""

import pandas as pd

from scenarios import ask, load_scenario

WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri"]
LAGS = {"Results at once": 0, "Results after a day": 24}


def main() -> None:
    """Compare the five weekdays, at each lag of the results."""
    base = load_scenario("pasco-school", {"quarantine.scope": "household", "screening.test": "antigen"})
    with ask(__doc__, replicates=300) as question:
        axes = question.axes(xlabel="Day of the test", ylabel="Students infected on campus in a term")
        tables, answers = {}, []
        for label, hours in LAGS.items():
            weekly = base.changed({"screening.share_weekly": 1, "screening.result_lag_hours": hours})
            result = question.compare({day: weekly.changed({"screening.weekdays": day}) for day in WEEKDAYS})
            means = result.intervals()["mean"]
            table = tables[label] = result.intervals(against=str(means.idxmax()))
            answers.append(
                f"{label}: testing on {means.idxmin()} leaves {question.in_words(table.loc[means.idxmin()])} "
                f"students infected than the {means.max():.1f} of {means.idxmax()}, the worst day."
            )
            axes.plot(WEEKDAYS, table["mean"], marker="o", label=label)
            axes.fill_between(WEEKDAYS, table["low"], table["high"], alpha=0.2)
        axes.set_ylim(bottom=0)
        axes.legend()
        question.answer("\n".join(answers), pd.concat(tables, names=["results"]), axes)


if __name__ == "__main__":
    main()
