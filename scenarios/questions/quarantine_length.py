"""How long should a class quarantine last, and is test to stay better?

Half the students take a perfect test each week. Test to stay gives a case's class an antigen test on each school day
for a week. Households quarantine for as long as the class does, and for 10 days under test to stay.
"""

from scenarios import ask, load_scenario

TEST_TO_STAY = {
    "quarantine": {"scope": "household", "days": 10},
    "serial_testing": {"scope": "class", "test": "antigen"},
}


def main() -> None:
    """Compare four lengths of quarantine and test to stay."""
    base = load_scenario("pasco-school")
    scenarios = {f"{days} days": base.changed({"quarantine.days": days}) for days in (14, 10, 7, 5)}
    scenarios["Test to stay"] = base.changed(TEST_TO_STAY)
    with ask(__doc__, replicates=600) as question:
        result = question.compare(scenarios)
        infected, missed = result.intervals(), result.intervals("days_missed_per_student")
        axes = question.axes(
            xlabel="School days missed by each student", ylabel="Students infected on campus in a term"
        )
        for name in scenarios:
            x, y = missed.loc[name], infected.loc[name]
            colour = "C1" if name == "Test to stay" else "C0"
            across, up = x["high"] - x["mean"], y["high"] - y["mean"]
            axes.errorbar(x["mean"], y["mean"], xerr=across, yerr=up, fmt="o", color=colour)
            axes.annotate(name, (x["mean"], y["mean"]), (-9, 5), textcoords="offset points", ha="right")
        axes.set(xlim=(0, 1.2 * missed["mean"].max() + 0.1))
        lines = [
            f"With 14 days, {infected['mean'].iloc[0]:.1f} students are infected on campus, and each student misses "
            f"{missed['mean'].iloc[0]:.1f} days."
        ]
        lines += [
            f"{name} gives {question.in_words(infected.loc[name])}, with {missed.loc[name, 'mean']:.1f} days missed."
            for name in list(scenarios)[1:]
        ]
        table = infected.add_prefix("infected_").join(missed.add_prefix("days_missed_"))
        question.answer("\n".join(lines), table, axes)


if __name__ == "__main__":
    main()
