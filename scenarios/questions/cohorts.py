"""Should two cohorts take turns by the day or by the week?

Either way, each student comes in for half the term. There is no screening, and a positive sends the household home.
"""

from scenarios import ask, load_scenario

TURNS, R0 = "calendar.cohorts", "transmission.r0"


def main() -> None:
    """Compare daily and weekly turns at each R0."""
    base = load_scenario("pasco-school", {"quarantine.scope": "household", "screening.share_weekly": 0})
    with ask(__doc__, replicates=250) as question:
        result = question.sweep(base, {TURNS: ["daily", "weekly"], R0: [1.5, 2, 2.5, 3]})
        table = result.intervals(against={TURNS: "daily"}).set_index([TURNS, R0])
        lines = [
            f"At an R0 of {r0}, daily turns leave {table.loc[('daily', r0), 'mean']:.1f} students infected on campus, "
            f"and weekly turns give {question.in_words(table.loc[('weekly', r0)])}."
            for r0 in (1.5, 3)
        ]
        (axes,) = result.plot("students_infected_on_campus", by=TURNS).axes
        axes.set_xlabel("R0 with everyone in school")
        question.answer("\n".join(lines), table, axes)


if __name__ == "__main__":
    main()
