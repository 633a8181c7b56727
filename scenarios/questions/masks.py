"""Where do masks do most: on the bus, in class, or in a case's class for ten days?

Masks are taken to halve transmission. Half the students are tested each week, and a positive sends the household home.
"""

from collections.abc import Iterator

from des import School
from scenarios import ask, load_scenario

FACTOR, DAYS, CLASSES = 0.5, 10, 25


def mask_the_class_after_a_case(school: School) -> None:
    """Mask a class for `DAYS` after each case in it, and count the school days masked."""
    masked_until: dict[str, float] = {}

    def on_case(person: str) -> Iterator[object]:
        if group := school.groups_of(person).get("class"):
            # Changes that overlap multiply, so a second case only adds the days that the first did not cover.
            start, end = max(school.now, masked_until.get(group, school.now)), school.now + DAYS
            masked_until[group] = end
            yield school.until(start)
            school.scale_transmission(FACTOR, max(end - school.now, 0), layer="class", people=school.people(group))
            school.count("class_days_masked", sum(start <= day + 0.5 < end for day in school.school_days()))

    school.count("class_days_masked", 0)
    school.on_new_case(on_case)


def main() -> None:
    """Compare three uses of masks with none."""
    base = load_scenario("pasco-school", {"quarantine.scope": "household"})
    scenarios = {
        "No masks": base,
        "On the bus": base.changed({"transmission.layer_factor.bus": FACTOR}),
        "In class after a case": base.with_policy(mask_the_class_after_a_case),
        "In class all term": base.changed({"transmission.layer_factor.class": FACTOR}),
    }
    with ask(__doc__, replicates=500) as question:
        result = question.compare(scenarios)
        table = result.intervals()
        masked = result.runs["In class after a case"]["class_days_masked"].mean() / CLASSES
        lines = [f"With no masks, {table['mean'].iloc[0]:.1f} students are infected on campus."]
        lines += [f"Masks {name.lower()} give {question.in_words(table.loc[name])}." for name in list(scenarios)[1:]]
        lines.append(f"After cases, the average class is masked for {masked:.1f} school days.")
        label = "Students infected on campus, against no masks"
        question.answer("\n".join(lines), table, question.plot_changes(table.iloc[1:], label))


if __name__ == "__main__":
    main()
