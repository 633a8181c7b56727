"""Should two cohorts take turns by the day or by the week?

Either way, each student comes in for half the term. There is no screening, and a positive sends the household home.
"""

from scenarios import ask, load_scenario

R0S = [1.5, 2, 2.5, 3]
TURNS = {"By the day": "daily", "By the week": "weekly"}


def main() -> None:
    """Compare daily and weekly turns at each R0."""
    base = load_scenario("pasco-school", {"quarantine.scope": "household", "screening.share_weekly": 0})
    scenarios = {
        f"{label}, R0 {r0}": base.changed({"calendar.cohorts": turns, "transmission.r0": r0})
        for label, turns in TURNS.items()
        for r0 in R0S
    }
    with ask(__doc__, replicates=250) as question:
        result = question.compare(scenarios)
        table = result.intervals()
        axes = question.axes(xlabel="R0 with everyone in school", ylabel="Students infected on campus in a term")
        for label in TURNS:
            rows = table[table.index.str.startswith(label)]
            axes.plot(R0S, rows["mean"], marker="o", label=label)
            axes.fill_between(R0S, rows["low"], rows["high"], alpha=0.2)
        axes.set(xticks=R0S, ylim=(0, None))
        axes.legend()
        lines = []
        for r0 in (R0S[0], R0S[-1]):
            paired = result.intervals(against=f"By the day, R0 {r0}")
            lines.append(
                f"At an R0 of {r0}, daily turns leave {paired.loc[f'By the day, R0 {r0}', 'mean']:.1f} students "
                f"infected on campus, and weekly turns give {question.in_words(paired.loc[f'By the week, R0 {r0}'])}."
            )
        question.answer("\n".join(lines), table, axes)


if __name__ == "__main__":
    main()
