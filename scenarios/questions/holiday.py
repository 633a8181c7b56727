"""With one extra round of tests, should a school use it before a holiday or an assembly, or after?

The term starts on Monday 4 January. The holiday is its fifth week. The assembly is on that week's Wednesday instead:
two hours in one hall, at half a classroom's rate for each pair. The round is a perfect test of every student, at
07:00. There is no other screening, and a positive sends the household home.
"""

from collections.abc import Callable, Iterator

import pandas as pd

from des import School
from scenarios import ask, load_scenario

ASSEMBLY = {"layer": "hall", "start": "09:00", "end": "11:00", "dates": ["2021-02-03"], "replaces": True}
ROUNDS = {
    "holiday": {"the Friday before": 25, "the Monday after": 35},
    "assembly": {"its morning": 30, "the Monday after": 35},
}


def test_everyone_on(day: int) -> Callable[[School], Iterator[object]]:
    """Make a policy that tests every student at 07:00 on this day."""

    def one_round(school: School) -> Iterator[object]:
        yield school.until(day + 7 / 24)
        school.test(school.people("student"))

    return one_round


def main() -> None:
    """Compare a round before each event with one after it."""
    changes = {"quarantine.scope": "household", "screening.share_weekly": 0, "calendar.start_date": "2021-01-04"}
    base = load_scenario("pasco-school", changes)
    slots = [*base.settings()["calendar"]["timetable"], ASSEMBLY]
    hall = {"school.groups.hall.size": 500, "transmission": {"layer_factor.hall": 0.5, "r0_in": "pasco-school"}}
    terms = {
        "holiday": base.changed({"calendar.holidays": [{"first": "2021-02-01", "last": "2021-02-05"}]}),
        "assembly": load_scenario(base, hall | {"calendar.timetable": slots}),
    }
    with ask(__doc__, replicates=300) as question:
        tables, lines = [], []
        for event, term in terms.items():
            rounds = {
                f"{event.title()}: {when}": term.with_policy(test_everyone_on(day))
                for when, day in ROUNDS[event].items()
            }
            result, (before, after) = question.compare({f"{event.title()}: no round": term, **rounds}), rounds
            tables.append(result.intervals().iloc[1:])
            change = question.in_words(result.intervals(against=before).loc[after])
            lines.append(f"After the {event}, a round leaves {change} infected than on {next(iter(ROUNDS[event]))}.")
        table = pd.concat(tables)
        label = "Students infected on campus, against no extra round"
        question.answer("\n".join(lines), table, question.plot_changes(table, label))


if __name__ == "__main__":
    main()
