"""The commands that plan for a district: `init`, `schools`, `plan`, `demo`, `allocate`, `update` and `rehearse`."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import scenarios
from scenarios.cli.commands import command, new_app
from scenarios.cli.flags import IgnoredFlags, Out, Texts
from scenarios.cli.terminal import check_folder, run_and_show, say, say_parts, say_written, show_csv
from scenarios.messages import InputError, note
from scenarios.options import (
    DEFAULT_PRESET,
    AllocateOptions,
    DemoOptions,
    InitOptions,
    PlanOptions,
    ProblemOptions,
    RehearseOptions,
    SchoolTableOptions,
    UpdateOptions,
    fields_of,
)

if TYPE_CHECKING:
    from optimization import Allocation, Problem
    from scenarios.io.output import Content

app = new_app()
_COVERAGE_FLAGS = ("coverage", "coverage_column", "coverage_where", "coverage_sheet")
Verbose = Annotated[bool, Option("--verbose", help="Also print the evidence, and how the plan was solved.")]


@dataclass
class QuestionFlags:
    """Further questions to ask of an allocation problem."""

    trade_offs: Annotated[
        bool,
        Option("--trade-offs", help="Add the value of 100 more tests, risk against budget, and the fairness frontier."),
    ] = False
    target_risk: Annotated[
        float | None, Option(metavar="RISK", help="Find the budget that brings every school to this.")
    ] = None
    true_curves: Annotated[
        Path | None, Option(metavar="CURVES", help="Judge the plan on other curves: the cost of wrong inputs.")
    ] = None
    export: Annotated[
        Texts, Option(metavar="lp|mps", help="Also write the optimisation model in this format. Repeatable.")
    ] = None

    def __post_init__(self) -> None:
        for kind in set(self.export or ()) - {"lp", "mps"}:
            raise InputError(f"--export takes lp or mps, not {kind!r}.")

    def answer(
        self, problem: "Problem", allocation: "Allocation", options: PlanOptions | AllocateOptions
    ) -> tuple[dict[str, Any], dict[str, "Content"]]:
        """Give the answers for `summary.json`, and the further files."""
        from scenarios.workflows.plan.trade_offs import explore

        truth = None if self.true_curves is None else _problem_on(self.true_curves, options, None)
        figures, tables = explore(
            problem, allocation, trade_offs=self.trade_offs, target_risk=self.target_risk, true_curves=truth
        )
        files: dict[str, Content] = {f"{name}.csv": table for name, table in tables.items()}
        files |= {} if allocation.log is None else {"solver.log": allocation.log}
        return figures, files | {f"model.{kind}": problem.export for kind in self.export or ()}


@command(
    app,
    "homeroom init --start 2027-01-05 --end 2027-03-26 --holiday 2027-03-15:2027-03-19",
    "homeroom init --disease influenza --out influenza.toml",
)
def init(options: InitOptions) -> None:
    """Write district.toml: your dates, responses, interventions and prices, to edit."""
    from scenarios.api.init import next_command

    path = scenarios.init(**vars(options))
    say(f"Wrote {path}. Check each value in it, then run:")
    say(f"  {next_command(options.disease, str(path))}")


@command(app, "homeroom schools austin", positional=1, without=["only_matched"])
def schools(options: SchoolTableOptions) -> None:
    """Print a table of schools as Homeroom understands it, as CSV."""
    from scenarios.io.output import as_csv
    from scenarios.io.schools import schools_in

    show_csv(as_csv(schools_in(options)))


@command(
    app,
    "homeroom plan austin --budget 50% --replicates 30",
    "homeroom init --disease influenza --out flu.toml",
    "homeroom plan toy --scenario flu.toml --budget 9000usd/term --replicates 30",
    positional=1,
)
def plan(
    options: PlanOptions,
    scenario: str,
    questions: QuestionFlags,
    out: Out = Path("results/plan"),
    verbose: Verbose = False,
) -> None:
    """Choose what to buy for each school within a budget, and say whether it is worth it.

    It chooses among screening and the scenario's interventions, such as clinics or air cleaners. homeroom init writes a
    scenario to start from.
    """
    from scenarios.api.init import DISTRICT_FILE

    if scenario == DEFAULT_PRESET and Path(DISTRICT_FILE).is_file():
        note(f"{DISTRICT_FILE} is not used. To plan with it, add --scenario {DISTRICT_FILE}")
    _plan(scenarios.plan, options, questions, out, verbose)


@command(
    app, "homeroom demo --replicates 30", without=["scenario", "column", "where", "sheet", "add_up", *_COVERAGE_FLAGS]
)
def demo(
    options: DemoOptions, questions: QuestionFlags, out: Out = Path("results/demo"), verbose: Verbose = False
) -> None:
    """Plan for the 11 Austin high schools of Pasco et al. 2023."""
    _plan(scenarios.demo, options, questions, out, verbose)


def _plan(
    make: Callable[..., "scenarios.Plan"], options: PlanOptions, questions: QuestionFlags, out: Path, verbose: bool
) -> None:
    from optimization.solve.time_limit import one_time_limit
    from scenarios.cli.plan_printout import show_plan
    from scenarios.io.output import write_results

    check_folder(out, "plan", options, questions.true_curves)
    with one_time_limit(options.method):
        made = make(**vars(options))
        answers, files = questions.answer(made.problem, made.solved, options)
        made.summary.update(answers)
        write_results(out, made.files() | files)
    show_plan(made, out, verbose=verbose)


@command(
    app,
    "homeroom demo --replicates 30 --out austin",
    "homeroom allocate austin/curves.csv --budget 28d --trade-offs",
    positional=1,
)
def allocate(
    options: AllocateOptions, questions: QuestionFlags, _ignored: IgnoredFlags, out: Out = Path("results/allocate")
) -> None:
    """Solve on risk curves as given, with no simulation or refit."""
    from optimization import Limits
    from optimization.solve.time_limit import one_time_limit
    from scenarios.cli.plan_printout import show_allocation
    from scenarios.io.output import provenance, write_results
    from scenarios.workflows.plan.trade_offs import on_the_curves

    check_folder(out, "allocate", options)
    with one_time_limit(options.method):
        problem = _problem_on(options.curves, options, options.reading)
        allocation = problem.solve()
        answers, files = questions.answer(problem, allocation, options)
    summary = provenance("allocate") | {
        "limits": asdict(options.limits or Limits()),
        "allocation": allocation.summary(),
        "on_the_curves": on_the_curves(allocation.table),
        **answers,
    }
    write_results(out, {"allocation.csv": allocation.table, "summary.json": summary, **files})
    show_allocation(allocation, summary, out)


def _problem_on(curves: Any, options: PlanOptions | AllocateOptions, reading: Any) -> "Problem":
    from optimization import Problem

    return Problem(scenarios.read_curves(curves, reading), options.budget, **fields_of(options, ProblemOptions))


@command(
    app,
    "homeroom plan enrolment.csv --budget 25% --replicates 30",
    "homeroom update results/plan results.csv",
    positional=2,
)
def update(options: UpdateOptions, plan: str, _ignored: IgnoredFlags, out: Out = Path("results/update")) -> None:
    """Share out next week's tests, from a plan and the district's results so far."""
    from analysis.text.weekly import update_in_short
    from scenarios.api.update import require_apart
    from scenarios.io.plan_folder import folder_of

    require_apart(out, folder_of(plan))
    check_folder(out, "update", options)
    made = scenarios.update(**vars(options))
    made.write(out)
    say_parts(*update_in_short(made.summary, made.allocation, made.supply))
    say()
    say_written(out, "report.html")


@command(
    app, "homeroom rehearse enrolment.csv --budget 25% --set quarantine.scope=household --replicates 10", positional=1
)
def rehearse(options: RehearseOptions, out: Out = Path("results/rehearse")) -> None:
    """Simulate whole terms under weekly updates, fixed plans and pro rata; or replay real results."""
    run_and_show("rehearse", options, out, "report.html")
