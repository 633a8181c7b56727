"""`update` and `rehearse`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from scenarios.cli import options
from scenarios.cli.options import Out, Seed, SettingFlags, TableFlags, Texts, WorkFlags, command, new_app
from scenarios.cli.plan import CalendarFlags, LimitFlags
from scenarios.cli.terminal import say, say_parts, say_written, show

app = new_app()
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
    from scenarios.machinery.files.ownership import require_writable
    from scenarios.machinery.weekly.basis import folder_of
    from scenarios.machinery.weekly.display import update_in_short
    from scenarios.machinery.weekly.update import require_apart

    require_apart(out, folder_of(plan))
    require_writable(out, "update", [results, supply])
    asked: dict[str, Any] = {"budget": budget, "objective": objective, "max_change": max_change, "stock": stock}
    asked |= {
        "reading": table.reading(),
        "supply_reading": supply_table.reading_for("supply-", table.add_up),
    }
    made = scenarios.update(plan, results, supply=supply, **asked)
    made.write(out)
    say_parts(*update_in_short(made.summary, made.allocation, made.supply))
    say()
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
    from scenarios.machinery.files.ownership import require_writable

    require_writable(out, "rehearse", [schools, history])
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
    show(made)
    say_written(out, "report.html")
