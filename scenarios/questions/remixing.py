"""Does keeping classes together help, compared with remixing them each period?

There are six periods of an hour, always in groups of 20 students. R0 is 1.5 with fixed classes, and the rate between
two people stays the same. Half the students are tested each week, and a positive sends the household home.
"""

from scenarios import ask, load_scenario

HOURS = [8, 9, 10, 11, 13, 14]
OTHER_SLOTS = [
    {"layer": "bus", "start": "07:30", "end": "08:00"},
    {"layer": "break", "start": "12:00", "end": "13:00"},
    {"layer": "bus", "start": "15:00", "end": "15:30"},
]


def school_day(mixes: int, within: str | None) -> dict[str, object]:
    """Give the settings under which the six periods go through this many different sets of groups."""
    periods = [
        {"layer": f"mix {period * mixes // len(HOURS)}", "start": f"{hour}:00", "end": f"{hour + 1}:00"}
        for period, hour in enumerate(HOURS)
    ]
    groups = {f"mix {mix}": {"size": 20, "within": within} for mix in range(mixes)}
    return {"school.groups": groups, "calendar.timetable": [*OTHER_SLOTS, *periods]}


def main() -> None:
    """Compare fixed classes with three ways to remix them."""
    # Five years of 100 students fill groups of exactly 20.
    base = load_scenario("pasco-school", {"quarantine.scope": "household", "school.years": 5})
    scenarios = {
        "Fixed classes": base.changed(school_day(1, "year") | {"transmission.r0": 1.5}),
        "Twice a day, within years": base.changed(school_day(2, "year")),
        "Each period, within years": base.changed(school_day(6, "year")),
        "Each period, across years": base.changed(school_day(6, None)),
    }
    with ask(__doc__, replicates=500) as question:
        table = question.compare(scenarios).intervals()
        answer = (
            f"Fixed classes leave {table['mean'].iloc[0]:.1f} students infected on campus. Remixing each period gives "
            f"{question.in_words(table.iloc[2])} within years, and {question.in_words(table.iloc[3])} across them."
        )
        label = "Students infected on campus, against fixed classes"
        question.answer(answer, table, question.plot_changes(table.iloc[1:], label))


if __name__ == "__main__":
    main()
