"""How much does a backlog at the laboratory cost, and does spreading the samples out help?

All 500 students give a sample each week, for a perfect test. The laboratory works ten hours a day, Monday to Friday, so
it needs to run ten samples an hour to keep up. A positive sends the household home.
"""

from scenarios import ask, load_scenario

DAYS, RATE = "screening.weekdays", "laboratory.samples_per_hour"
WAYS = {"All on Monday": ["Mon"], "A fifth each day": ["Mon", "Tue", "Wed", "Thu", "Fri"]}
SAMPLES_PER_HOUR = [8, 10, 15, 25, 50, 100, 500]


def main() -> None:
    """Compare both ways to send samples, at each speed of the laboratory."""
    screening = {"share_weekly": 1, "laboratory": True}
    base = load_scenario("pasco-school", {"quarantine.scope": "household", "screening": screening, RATE: 500})
    with ask(__doc__, replicates=120) as question:
        result = question.sweep(base, {DAYS: WAYS, RATE: SAMPLES_PER_HOUR})
        table = result.intervals(against={RATE: 500}).set_index([DAYS, RATE])
        spread_out = result.intervals(against={DAYS: "All on Monday"}).set_index([DAYS, RATE])
        answer = (
            f"With Monday's samples done in an hour, {table.loc[('All on Monday', 500), 'mean']:.1f} students are "
            f"infected on campus. A laboratory that only just keeps up gives "
            f"{question.in_words(table.loc[('All on Monday', 10)])}. Sending it a fifth each day then gives "
            f"{question.in_words(spread_out.loc[('A fifth each day', 10)])}."
        )
        (axes,) = result.plot("students_infected_on_campus", by=DAYS).axes
        axes.set(xscale="log", xlabel="Samples an hour", xticks=SAMPLES_PER_HOUR, xticklabels=SAMPLES_PER_HOUR)
        question.answer(answer, table, axes)


if __name__ == "__main__":
    main()
