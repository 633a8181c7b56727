"""`update` and `rehearse`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from scenarios.cli import options
from scenarios.cli.options import Out, Seed, SettingFlags, TableFlags, Texts, WorkFlags, command, new_app
from scenarios.cli.plan import CalendarFlags, LimitFlags

if TYPE_CHECKING:
    from scenarios import Update

app = new_app()
_MOST_ROWS = 40
MaxChange = Annotated[
    str | None,
    Option(metavar="B", help="The most that a school's tests may change in a week: 50, or 10% of its students."),
]


@command(app, "homeroom plan enrolment.csv --budget 25% --replicates 30", "homeroom update results/plan results.csv")
def update(
    plan: Annotated[Path, Argument(metavar="PLAN", help="The folder that `homeroom plan` wrote.")],
    results: Annotated[
        Path,
        Argument(metavar="RESULTS", help="All weeks so far: school, week, tests, positives; or the plan's workbook."),
    ],
    table: TableFlags,
    supply_table: options.FileFlags,
    _idle: options.IdleFlags,
    budget: Annotated[str | None, Option(metavar="B", help="For this week.", show_default="the plan's")] = None,
    objective: Annotated[str | None, Option(metavar="minimax|total", show_default="the plan's")] = None,
    max_change: MaxChange = None,
    supply: Annotated[
        Path | None, Option(metavar="FILE", help="Deliveries: week, tests, and any forecast relative_incidence.")
    ] = None,
    stock: Annotated[int | None, Option(metavar="N", help="Tests in hand, before this week's delivery.")] = None,
    out: Out = Path("results/update"),
) -> None:
    """Share out next week's tests, from a plan and the district's results so far."""
    import scenarios
    from scenarios.machinery.files.output import require_writable
    from scenarios.machinery.weekly.basis import folder_of
    from scenarios.machinery.weekly.update import require_apart

    require_apart(out, folder_of(plan))
    require_writable(out, [results, supply])
    asked: dict[str, Any] = {"budget": budget, "objective": objective, "max_change": max_change, "stock": stock}
    asked |= {
        "reading": table.reading(),
        "supply_reading": supply_table.reading_for("supply-", table.add_up),
    }
    made = scenarios.update(plan, results, supply=supply, **asked)
    made.write(out)
    _show_update(made, out)


def _show_update(made: "Update", out: Path) -> None:
    from analysis.reports import weekly_words as words
    from scenarios.cli.terminal import say, say_wrapped, say_written, show_table

    table = made.allocation
    say(f"{words.week_in_words(made.summary)}.")
    say_wrapped(" ".join(words.update_in_words(made.summary)) + "\n")
    shown = table if len(table) <= _MOST_ROWS else table.nlargest(_MOST_ROWS // 2, "change")
    columns: dict[str, Any] = {
        "School": shown["school"],
        "Tests": shown["tests_per_week"].map("{:,}".format),
        "Change": shown["change"].map(words.signed_count),
        "Expected positivity\n(90% interval)": [words.positivity(row) for row in shown.to_dict("records")],
        "Infection now\n(district = 1)": shown["relative_infection_now"].map("{:.1f}".format),
        "Lasting risk\n(district = 1)": shown["relative_lasting_risk"].map("{:.1f}".format),
    }
    if "classes_first" in shown:
        columns["Classes\nto test first"] = shown["classes_first"]
    show_table(list(columns), zip(*columns.values(), strict=True))
    if len(shown) < len(table):
        say(f"Those are the {len(shown)} of {len(table):,} schools whose tests rise most.\n")
    if made.supply is not None:
        rows = made.supply[["week", "available", "tests", "stock_after"]].map("{:,}".format)
        show_table(["Week", "Available", "To use", "To keep"], rows.to_numpy().tolist())
    say_written(out, "report.html")


@command(app, "homeroom rehearse enrolment.csv --budget 25% --set quarantine.scope=household --replicates 10")
def rehearse(
    schools: Annotated[
        str,
        Argument(metavar="SCHOOLS", help="As for `plan`. Its r0 and relative_incidence are hidden from the planner."),
    ],
    table: TableFlags,
    history_table: options.FileFlags,
    calendar: CalendarFlags,
    setting: SettingFlags,
    limit: LimitFlags,
    work: WorkFlags,
    budget: Annotated[str | None, Option(metavar="B", help="For each week, as for `plan`.")] = None,
    scenario: Annotated[str, Option(metavar="SCENARIO", help="A TOML file or a preset.")] = options.DEFAULT_PRESET,
    max_change: MaxChange = None,
    rule: Annotated[Texts, Option(metavar="FILE.py:NAME", help="Add a rule of your own. Repeatable.")] = None,
    history: Annotated[
        Path | None, Option(metavar="RESULTS", help="Score weekly forecasts on these real results instead.")
    ] = None,
    replicates: options.Replicates = 100,
    seed: Seed = 1,
    out: Out = Path("results/rehearse"),
) -> None:
    """Simulate whole terms under weekly updates, fixed plans and pro rata; or replay real results."""
    import scenarios
    from analysis.reports import weekly_words as words
    from scenarios.cli.terminal import say, say_wrapped, say_written, show_table
    from scenarios.machinery.files.output import require_writable

    require_writable(out, [schools, history])
    made = scenarios.rehearse(
        schools,
        budget,
        scenario=setting.source(scenario),
        overrides=setting.overrides(),
        max_change=max_change,
        rules={Path(text).name: options.function_in(text, "--rule") for text in rule or ()},
        history=history,
        replicates=replicates,
        seed=seed,
        reading=table.reading(),
        history_reading=history_table.reading_for("history-", table.add_up),
        **limit.arguments(),
        **calendar.arguments(),
        **work.options(),
    )
    made.write(out)
    rows = made.table.to_dict("records")
    for line in (words.history_in_words if history else words.rehearsal_in_words)(rows):
        say_wrapped(line)
    say()
    show_table(*(words.history_table if history else words.rehearsal_table)(rows))
    say_written(out, "report.html")
