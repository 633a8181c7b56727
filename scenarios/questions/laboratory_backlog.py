"""How much does a backlog at the laboratory cost, and does spreading the samples out help?

All 500 students give a sample each week, for a perfect test. The laboratory works ten hours a day, Monday to Friday, so
it needs to run ten samples an hour to keep up. A positive sends the household home.
"""

import pandas as pd

from scenarios import ask, load_scenario

SAMPLES_PER_HOUR = [8, 10, 15, 25, 50, 100, 500]
WAYS = {"All on Monday": ["Mon"], "A fifth each day": ["Mon", "Tue", "Wed", "Thu", "Fri"]}


def main() -> None:
    """Compare both ways to send samples, at each speed of the laboratory."""
    screening = {"share_weekly": 1, "laboratory": True}
    base = load_scenario("pasco-school", {"quarantine.scope": "household", "screening": screening})
    scenarios = {
        f"{way}, {rate}": base.changed({"screening.weekdays": weekdays, "laboratory.samples_per_hour": rate})
        for way, weekdays in WAYS.items()
        for rate in SAMPLES_PER_HOUR
    }
    with ask(__doc__, replicates=120) as question:
        result = question.compare(scenarios)
        table = result.intervals(against="All on Monday, 500")
        answer = (
            f"With Monday's samples done in an hour, {table.loc['All on Monday, 500', 'mean']:.1f} students are "
            f"infected on campus. A laboratory that only just keeps up gives "
            f"{question.in_words(table.loc['All on Monday, 10'])}. Sending it a fifth each day then gives "
            f"{question.in_words(result.intervals(against='All on Monday, 10').loc['A fifth each day, 10'])}."
        )
        table.index = pd.MultiIndex.from_product([list(WAYS), SAMPLES_PER_HOUR], names=["samples", "samples_per_hour"])
        axes = question.axes(xscale="log", xlabel="Samples an hour", ylabel="Students infected on campus in a term")
        for way in WAYS:
            axes.plot(SAMPLES_PER_HOUR, table.loc[way]["mean"], marker="o", label=way)
            axes.fill_between(SAMPLES_PER_HOUR, table.loc[way]["low"], table.loc[way]["high"], alpha=0.2)
        axes.set(xticks=SAMPLES_PER_HOUR, xticklabels=SAMPLES_PER_HOUR, ylim=(0, None))
        axes.minorticks_off()
        axes.legend()
        question.answer(answer, table, axes)


if __name__ == "__main__":
    main()
