"""Does closing a class slow influenza?

No tests are used: the school counts those who stay home ill. A class of 20 closes for five days, weekend included, once
so many of it have fallen ill within a week. Children in a closed class still meet their families and the community.
The model keeps influenza within classes more than real schools did, so it is likely to flatter closure.
"""

from scenarios import ask, load_scenario

THRESHOLDS = (4, 3, 2, 1)


def main() -> None:
    """Compare infections and days missed at each threshold for closing."""
    base = load_scenario("influenza-school")
    scenarios = {"Never": base}
    for cases in THRESHOLDS:
        scenarios[f"At {cases} ill"] = base.changed({"class_closure": {"positives": cases, "days": 5}})
    with ask(__doc__, replicates=600) as question:
        result = question.compare(scenarios)
        infected, missed = result.intervals("students_infected"), result.intervals("days_missed_per_student")
        axes = question.axes(
            xlabel="School days missed by each student", ylabel="Students infected in a term, anywhere"
        )
        axes.errorbar(missed["mean"], infected["mean"], yerr=infected["high"] - infected["mean"], fmt="o-")
        for name in scenarios:
            place = missed.loc[name, "mean"], infected.loc[name, "mean"]
            axes.annotate(name, place, (2, 7), textcoords="offset points", rotation=50)
        axes.set(xlim=(0, 1.15 * missed["mean"].max()), ylim=(0, 1.25 * infected["high"].max()))
        lines = [f"With no closure, {infected.loc['Never', 'mean']:.0f} of 500 students are infected."]
        for name in list(scenarios)[1:]:
            change, lost = question.in_words(infected.loc[name]), missed.loc[name, "change"] * base.school.students
            lines.append(f"Closing {name.lower()} gives {change}, and costs {lost:,.0f} school days.")
        table = infected.add_prefix("infected_").join(missed.add_prefix("days_missed_"))
        question.answer("\n".join(lines), table, axes)


if __name__ == "__main__":
    main()
