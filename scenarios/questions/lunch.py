"""Is it better to stagger lunch, or to eat outdoors?

Students usually eat for an hour in groups of ten from all years. Staggered, two years eat at 11:00 and two at 12:00, so
each group is split. Outdoors is taken to cut transmission to a fifth. Half the students are tested each week, and a
positive sends the household home.
"""

from scenarios import ask, load_scenario

BUSES = [{"layer": "bus", "start": "07:30", "end": "08:00"}, {"layer": "bus", "start": "15:00", "end": "15:30"}]


def sitting(years: list[str], start: str, end: str) -> list[dict[str, object]]:
    """Give the day's slots for these years, which include their teachers. Other staff are at both sittings."""
    return [
        {"layer": "class", "start": "08:00", "end": start, "who": years},
        {"layer": "break", "start": start, "end": end, "who": [*years, "staff"]},
        {"layer": "class", "start": end, "end": "15:00", "who": years},
    ]


def main() -> None:
    """Compare four ways to hold lunch."""
    base = load_scenario("pasco-school", {"quarantine.scope": "household"})
    early, late = sitting(["year-0", "year-1"], "11:00", "12:00"), sitting(["year-2", "year-3"], "12:00", "13:00")
    staggered, outdoors = {"calendar.timetable": [*BUSES, *early, *late]}, {"transmission.layer_factor.break": 0.2}
    scenarios = {
        "Together, indoors": base,
        "Staggered": base.changed(staggered),
        "Outdoors": base.changed(outdoors),
        "Staggered and outdoors": base.changed(staggered | outdoors),
    }
    with ask(__doc__, replicates=600) as question:
        table = question.compare(scenarios).intervals()
        together, staggered_lunch, outside = table.iloc[0], table.iloc[1], table.iloc[2]
        answer = (
            f"Eating together indoors leaves {together['mean']:.1f} students infected on campus. Staggering gives "
            f"{question.in_words(staggered_lunch)}, and eating outdoors {question.in_words(outside)}."
        )
        label = "Students infected on campus, against eating together indoors"
        question.answer(answer, table, question.plot_changes(table.iloc[1:], label))


if __name__ == "__main__":
    main()
