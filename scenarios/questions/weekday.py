"""On which weekday should a school test?

Everyone takes one antigen test a week, at 08:00. A positive sends the household home.
"""

from scenarios import ask, load_scenario

DAY, LAG = "screening.weekdays", "screening.result_lag_hours"
LAGS = {"Results at once": 0, "Results after a day": 24}


def main() -> None:
    """Compare the five weekdays, at each lag of the results."""
    screening = {"test": "antigen", "share_weekly": 1}
    base = load_scenario("pasco-school", {"quarantine.scope": "household", "screening": screening})
    with ask(__doc__, replicates=300) as question:
        result = question.sweep(base, {LAG: LAGS, DAY: ["Mon", "Tue", "Wed", "Thu", "Fri"]})
        table = result.intervals(against={DAY: "Fri"})
        lines = [
            f"{best[LAG]}: the best day is {best[DAY]}, with {best['mean']:.1f} students infected. That is "
            f"{question.in_words(best)} than on Fri."
            for _, best in table.loc[table.groupby(LAG, sort=False)["mean"].idxmin()].iterrows()
        ]
        (axes,) = result.plot("students_infected_on_campus", by=LAG).axes
        question.answer("\n".join(lines), table, axes)


if __name__ == "__main__":
    main()
