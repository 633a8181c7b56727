"""How soon must the unvaccinated be excluded after a case of measles?

One case enters a school of 500 in which 85% are vaccinated. A case goes home at the rash. Some days later the school
learns that it is measles, and keeps the unvaccinated home until 21 days after the last rash.
"""

from scenarios import ask, load_scenario

DELAYS_DAYS = (0, 2, 4, 6, 8, 10, 14)


def main() -> None:
    """Compare each delay before exclusion, and no exclusion."""
    base = load_scenario("measles-school", {"vaccination.uptake": 0.85})
    scenarios = {f"{days} days": base.changed({"symptom_reports.delay_days": days}) for days in DELAYS_DAYS}
    scenarios["Never"] = base.changed({"quarantine.scope": "none"})
    with ask(__doc__, replicates=3000) as question:
        result = question.compare(scenarios)
        infected, missed = result.intervals(), result.intervals("days_missed_per_student")
        lines = [f"With exclusion on the day of the rash, {infected['mean'].iloc[0]:.2f} students catch it at school."]
        lines += [f"After {name} there are {question.in_words(infected.loc[name])}." for name in ("4 days", "8 days")]
        lines.append(f"With no exclusion there are {question.in_words(infected.loc['Never'])}.")
        axes = question.axes(
            xlabel="Days from the first rash to exclusion", ylabel="Students infected at school, on average"
        )
        timed = infected.drop("Never")
        axes.fill_between(DELAYS_DAYS, timed["low"], timed["high"], alpha=0.25, linewidth=0)
        axes.plot(DELAYS_DAYS, timed["mean"], "o-", label="With exclusion (95% interval)")
        axes.axhline(infected.loc["Never", "mean"], color="C1", linestyle="--", label="With none")
        axes.set_ylim(bottom=0)
        axes.legend(loc="center left")
        table = infected.add_prefix("infected_").join(missed.add_prefix("days_missed_"))
        question.answer("\n".join(lines), table, axes)


if __name__ == "__main__":
    main()
