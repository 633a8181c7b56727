"""`plan`, `demo` and `allocate`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from scenarios.cli import options
from scenarios.cli.options import Out, Replicates, Seed, SettingFlags, TableFlags, Texts, WorkFlags, command, new_app
from scenarios.machinery.messages import InputError, note

if TYPE_CHECKING:
    from optimization import Allocation, Problem
    from scenarios.machinery.files.output import Content

app = new_app()
Budget = Annotated[
    str,
    Option(
        metavar="B", help="14d (a test for each student every 14 days), 50% (a week), 610 (tests a week) or 5000usd."
    ),
]
Amount = Annotated[str | None, Option(metavar="B", help="For each school with none of its own, written like a budget.")]


@dataclass
class LimitFlags:
    objective: Annotated[str, Option(metavar="minimax|total", help="Lower the worst risk, or all infections.")] = (
        "minimax"
    )
    floor: Amount = None
    ceiling: Amount = None
    group_budget: Annotated[Texts, Option(metavar="GROUP=B", help="A budget for a group of schools. Repeatable.")] = (
        None
    )
    kit_size: Annotated[int | None, Option(metavar="N", help="Tests come in boxes of this many.")] = None
    cadences: Annotated[
        Texts, Option(metavar="WEEKS,...", help="Test everyone every so many weeks, or not at all.")
    ] = None
    max_days_missed: Annotated[float | None, Option(metavar="DAYS", help="A cap for the average student.")] = None
    max_risk: Annotated[float | None, Option(metavar="RISK", help="A cap for every school, as a fraction.")] = None

    def arguments(self) -> dict[str, Any]:
        from optimization import Limits

        limits = Limits(
            floor=self.floor,
            ceiling=self.ceiling,
            group_budgets=options.pairs(self.group_budget, "--group-budget", "GROUP=BUDGET"),
            kit_size=self.kit_size,
            cadence_weeks=options.numbers(self.cadences, "--cadences") or None,
            max_days_missed=self.max_days_missed,
            max_risk=self.max_risk,
        )
        return {"objective": self.objective, "limits": limits}


@dataclass
class ProblemFlags(LimitFlags):
    regret: Annotated[
        bool, Option("--regret", help="Over several scenarios, minimise regret and not the worst case.")
    ] = False
    formulation: Annotated[str, Option(metavar="auto|model|bisection|cobyla", help="The way to solve.")] = "auto"
    over_scenarios: Annotated[
        str, Option(metavar="worst|expected|cvar", help="How several scenarios become one objective.")
    ] = "worst"
    probability: Annotated[
        Texts, Option(metavar="SCENARIO=P", help="Scenarios without one share what is left. Repeatable.")
    ] = None
    tail_level: Annotated[float, Option(metavar="X", help="For cvar: where the bad tail of scenarios begins.")] = 0.8
    encoding: Annotated[
        str, Option(metavar="NAME", help="Of the curves: incremental, convex-combination, logarithmic or sos2.")
    ] = "incremental"
    solver: Annotated[str, Option(metavar="NAME", help="highs, cbc, glpk, or any other that Pyomo can reach.")] = (
        "highs"
    )
    solver_option: Annotated[Texts, Option(metavar="NAME=VALUE", help="One of the solver's own. Repeatable.")] = None
    solver_log: Annotated[bool, Option("--solver-log", help="Write what the solver prints to solver.log.")] = False
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="For all solves together. The best plan so far is taken.")
    ] = None
    gap: Annotated[float | None, Option(metavar="FRACTION", help="Stop a MILP this near the best possible.")] = None

    def arguments(self) -> dict[str, Any]:
        from optimization import Method
        from scenarios.machinery.files.scenario import parse_value

        names: dict[str, Any] = {"formulation": self.formulation, "encoding": self.encoding, "solver": self.solver}
        own = {key: parse_value(text) for key, text in options.pairs(self.solver_option, "--solver-option").items()}
        method = Method(**names, time_limit_seconds=self.time_limit, gap=self.gap, options=own, log=self.solver_log)
        chances = options.pairs(self.probability, "--probability", "SCENARIO=P")
        if chances and self.over_scenarios == "worst":
            note("The worst case takes no account of probabilities. Add --over-scenarios expected, or cvar.")
        return super().arguments() | {
            "regret": self.regret,
            "method": method,
            "over_scenarios": self.over_scenarios,
            "probabilities": {name: options.numbers([text], "--probability")[0] for name, text in chances.items()},
            "tail_level": self.tail_level,
        }


@dataclass
class QuestionFlags:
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
    export: Annotated[Texts, Option(metavar="lp|mps", help="Write the model too. Repeatable.")] = None

    def __post_init__(self) -> None:
        for kind in set(self.export or ()) - {"lp", "mps"}:
            raise InputError(f"--export takes lp or mps, not {kind!r}.")

    def answer(
        self, problem: "Problem", allocation: "Allocation", budget: str, posed: dict[str, Any]
    ) -> tuple[dict[str, Any], dict[str, "Content"]]:
        from optimization import Problem
        from scenarios import read_curves
        from scenarios.machinery.planning.trade_offs import explore

        truth = None if self.true_curves is None else Problem(read_curves(self.true_curves), budget, **posed)
        return explore(
            problem,
            allocation,
            trade_offs=self.trade_offs,
            target_risk=self.target_risk,
            true_curves=truth,
            exports=self.export or (),
        )


@dataclass
class CalendarFlags:
    start: Annotated[str | None, Option(metavar="YYYY-MM-DD", help="The first day of school.")] = None
    end: Annotated[str | None, Option(metavar="YYYY-MM-DD", help="The last day of school.")] = None
    holiday: Annotated[Texts, Option(metavar="DATE[:DATE]", help="A day or days with no school. Repeatable.")] = None

    def arguments(self) -> dict[str, Any]:
        return {"start": self.start, "end": self.end, "holidays": self.holiday or ()}


@dataclass
class CurveFlags:
    programme: Annotated[
        Texts,
        Option(
            metavar="NAME[:KEY=VALUE;...]",
            help="A programme that schools may get: antigen, pcr, pooled-pcr or your own.",
        ),
    ] = None
    what_if: Annotated[
        Texts, Option(metavar="NAME:r0=X;incidence=X", help="Factors that the plan must allow for too.")
    ] = None
    curves: Annotated[str, Option(metavar="auto|grid|emulator", help="grid runs every school at 21 levels.")] = "auto"
    fit: Annotated[str, Option(metavar="convex|monotone|cubic", help="The shape of the curves.")] = "convex"
    cvar_level: Annotated[float, Option(metavar="X", help="Where the bad tail begins.")] = 0.9
    cvar_weight: Annotated[float, Option(metavar="X", help="The tail's weight in the risk.")] = 0.5
    bootstrap: Annotated[
        int, Option(metavar="N", help="Get the intervals by solving so many resamples of the grid.")
    ] = 0
    precision: Annotated[
        str | None, Option(metavar="5%", help="Add runs until the schools' tests are known to within this, on average.")
    ] = None
    responses: Annotated[
        bool | None,
        Option(
            "--responses/--no-responses",
            help="Try other ways to respond to a positive result.",
            show_default="if testing costs over a day a student",
        ),
    ] = None
    replicates: Replicates = 300
    seed: Seed = 1

    def arguments(self) -> dict[str, Any]:
        given = {name: value for name, value in vars(self).items() if name not in ("programme", "what_if")}
        return given | {
            "precision": None if self.precision is None else _share(self.precision, "--precision"),
            "programmes": _named_settings(self.programme, "--programme"),
            "what_ifs": _named_settings(self.what_if, "--what-if"),
        }


def _share(text: str, flag: str) -> float:
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise InputError(f"{flag} takes a share such as 5% or 0.05, not {text!r}.") from None


def _named_settings(texts: Texts, flag: str) -> dict[str, dict[str, Any]]:
    from scenarios.machinery.files.scenario import parse_value

    named = {}
    for text in texts or ():
        name, _, rest = text.partition(":")
        if not name or "=" in name:
            raise InputError(f"{flag} takes NAME:KEY=VALUE;KEY=VALUE, not {text!r}.")
        named[name] = {
            key: parse_value(value) for key, value in options.pairs(list(filter(None, rest.split(";"))), flag).items()
        }
    return named


@command(app, "homeroom init --start 2027-01-05 --end 2027-03-26 --holiday 2027-03-15:2027-03-19")
def init(
    calendar: CalendarFlags,
    out: Annotated[Path, Option(metavar="DIR", help="The folder, or a name that ends in .toml.")] = Path(),
) -> None:
    """Write district.toml: your dates, test, price and responses, to edit."""
    import scenarios
    from des.utilities import as_argument
    from scenarios.cli.terminal import say

    path = scenarios.init(out, **calendar.arguments())
    say(f"Wrote {path}. Check each value in it, then run:")
    say(f"  homeroom plan SCHOOLS.csv --budget 14d --scenario {as_argument(str(path))}")


@command(
    app,
    "homeroom plan austin --budget 50% --replicates 30",
    "homeroom plan austin --budget 28d --objective total --kit-size 25 --replicates 30",
)
def plan(
    schools: Annotated[
        str, Argument(metavar="SCHOOLS", help="A CSV file or workbook; or a built-in district, austin or toy.")
    ],
    budget: Budget,
    table: TableFlags,
    calendar: CalendarFlags,
    setting: SettingFlags,
    curve: CurveFlags,
    problem: ProblemFlags,
    questions: QuestionFlags,
    work: WorkFlags,
    scenario: Annotated[str, Option(metavar="SCENARIO", help="A TOML file or a preset.")] = options.DEFAULT_PRESET,
    out: Out = Path("results/plan"),
) -> None:
    """Share out a budget of tests among schools, and check the plan by simulation."""
    from scenarios.machinery.files.ownership import require_writable
    from scenarios.machinery.planning.district_file import DISTRICT_FILE

    require_writable(out, "plan", [schools, questions.true_curves])
    if scenario == options.DEFAULT_PRESET and Path(DISTRICT_FILE).is_file():
        note(f"{DISTRICT_FILE} is not used. To plan with it, add --scenario {DISTRICT_FILE}")
    inputs = {"reading": table.reading(), "scenario": setting.source(scenario), "overrides": setting.overrides()}
    _plan(schools, budget, inputs | calendar.arguments(), curve, problem, questions, work, out)


@command(app, "homeroom demo --replicates 30")
def demo(
    calendar: CalendarFlags,
    setting: SettingFlags,
    curve: CurveFlags,
    problem: ProblemFlags,
    questions: QuestionFlags,
    work: WorkFlags,
    budget: Budget = "14d",
    out: Out = Path("results/demo"),
) -> None:
    """Plan for the 11 Austin high schools of Pasco et al. 2023."""
    from scenarios.machinery.files.ownership import require_writable
    from scenarios.machinery.planning.pipeline import DEMO_SETTINGS

    require_writable(out, "plan", [questions.true_curves])
    inputs = {"scenario": setting.source(options.DEFAULT_PRESET), "overrides": DEMO_SETTINGS | setting.overrides()}
    _plan("austin", budget, inputs | calendar.arguments(), curve, problem, questions, work, out)


def _plan(
    schools: str,
    budget: str,
    inputs: dict[str, Any],
    curve: CurveFlags,
    problem: ProblemFlags,
    questions: QuestionFlags,
    work: WorkFlags,
    out: Path,
) -> None:
    import scenarios
    from optimization.time_limit import one_time_limit
    from scenarios.cli import plan_printout
    from scenarios.machinery.files.output import write_results

    posed = problem.arguments()
    with one_time_limit(problem.time_limit):
        made = scenarios.plan(schools, budget, **inputs, **curve.arguments(), **posed, **work.options())
        answers, files = questions.answer(made.problem, made.solved, budget, posed)
        made.summary.update(answers)
        write_results(out, made.files() | files)
    plan_printout.show_plan(made, out)


@command(
    app, "homeroom demo --replicates 30 --out austin", "homeroom allocate austin/curves.csv --budget 28d --trade-offs"
)
def allocate(
    curves: Annotated[Path, Argument(metavar="CURVES", help="A table with a row for each knot, like curves.csv.")],
    budget: Budget,
    problem: ProblemFlags,
    questions: QuestionFlags,
    table: TableFlags,
    _idle: options.IdleFlags,
    out: Out = Path("results/allocate"),
) -> None:
    """Solve on risk curves as given, with no simulation or refit."""
    from optimization import Problem
    from optimization.time_limit import one_time_limit
    from scenarios import read_curves
    from scenarios.cli import plan_printout
    from scenarios.machinery.files.output import write_results
    from scenarios.machinery.files.ownership import require_writable
    from scenarios.machinery.planning.summary import allocation_summary

    require_writable(out, "allocate", [curves])
    posed = problem.arguments()
    with one_time_limit(problem.time_limit):
        posed_problem = Problem(read_curves(curves, table.reading()), budget, **posed)
        allocation = posed_problem.solve()
        answers, files = questions.answer(posed_problem, allocation, budget, posed)
    summary = allocation_summary(allocation, posed["limits"]) | answers
    write_results(out, {"allocation.csv": allocation.table, "summary.json": summary, **files})
    plan_printout.show_allocation(allocation, summary, out)


@command(app, "homeroom schools austin")
def schools(
    schools: Annotated[str, Argument(metavar="SCHOOLS", help="A CSV file or workbook; or austin or toy.")],
    table: TableFlags,
) -> None:
    """Print a table of schools as Homeroom understands it, as CSV."""
    from scenarios.cli.terminal import show_csv
    from scenarios.machinery.files.output import as_csv
    from scenarios.machinery.files.schools import read_schools

    show_csv(as_csv(read_schools(schools, table.reading())))
