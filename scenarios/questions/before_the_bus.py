"""Is it worth testing at home, before the bus?

Everyone takes a perfect test each Monday, with results at once. A positive sends the household home. An hour on the
bus is taken to be three times as risky as one in class.
"""

from des import GroupInSlot, School
from scenarios import ask, load_scenario


def test_as_each_bus_arrives(school: School) -> None:
    """Test the students of each bus as it arrives on a Monday morning."""

    def on_arrival(bus: GroupInSlot) -> None:
        is_monday_morning = bus.end % 7 < 0.5
        if is_monday_morning:
            school.test([person for person in bus.people if person.startswith("student")])

    school.on_slot("bus", on_arrival, at_end=True)


def main() -> None:
    """Compare four times of day for the test."""
    changes = {"quarantine.scope": "household", "screening.share_weekly": 1, "transmission.layer_factor.bus": 3}
    base = load_scenario("pasco-school", changes)
    scenarios = {
        "As each bus arrives, 08:00": base.changed({"screening.share_weekly": 0}).with_policy(test_as_each_bus_arrives),
        "At home, 07:00": base.changed({"screening.time": "07:00"}),
        "At break, 12:00": base.changed({"screening.time": "12:00"}),
        "Before the bus home, 15:00": base.changed({"screening.time": "15:00"}),
    }
    with ask(__doc__, replicates=300) as question:
        table = question.compare(scenarios).intervals()
        arrival, home, at_break = table.iloc[0], table.iloc[1], table.iloc[2]
        answer = (
            f"Testing on arrival leaves {arrival['mean']:.1f} students infected on campus. Testing at home gives "
            f"{question.in_words(home)}, and waiting until break {question.in_words(at_break)}."
        )
        label = "Students infected on campus, against testing on arrival"
        question.answer(answer, table, question.plot_changes(table, label))


if __name__ == "__main__":
    main()
