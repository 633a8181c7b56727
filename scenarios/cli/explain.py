"""The `explain` commands, which answer questions about a trace."""

import json
import math
import re
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

import scenarios
from scenarios.cli.commands import command, new_app
from scenarios.cli.flags import Texts
from scenarios.cli.terminal import say, show_csv, show_table
from scenarios.messages import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TRACE = "homeroom trace --out run"
app = new_app("Ask what happened in a traced run.", f"{_TRACE}\n  homeroom explain audit run")
TraceFile = Annotated[Path, Argument(metavar="TRACE", help="An events.jsonl, gzipped or not, or its folder.")]
Person = Annotated[str, Argument(metavar="PERSON", help="Such as student-12.")]
People = Annotated[Texts, Option("--person", metavar="PERSON", help="Such as student-12. Repeatable.")]
Group = Annotated[
    str | None, Option("--group", "--class", metavar="GROUP", help="Such as class-3 or year-1; or bus, for all buses.")
]
Kinds = Annotated[Texts, Option(metavar="KIND", help="Such as infected or result_returned. Repeatable.")]
Since = Annotated[float, Option(metavar="DAY", help="From this time on.", show_default=False)]
Until = Annotated[float, Option(metavar="DAY", help="Before this time.", show_default=False)]


@command(app, _TRACE, "homeroom explain view run --to run.html")
def view(
    trace: TraceFile,
    other: Annotated[
        Path | None,
        Argument(metavar="[OTHER]", help="Another policy's trace of the same replicate, to show beside it."),
    ] = None,
    to: Annotated[Path, Option(metavar="FILE", help="The page to write.")] = Path("trace.html"),
    person: People = None,
    group: Group = None,
    kind: Kinds = None,
    since: Since = -math.inf,
    until: Until = math.inf,
) -> None:
    """Write a page on which to click through a run, or two."""
    from scenarios.io.ownership import require_writable

    require_writable(to.parent, names=[to.name] if to.suffix == ".html" else [])
    first, second = scenarios.read_trace(trace), None if other is None else scenarios.read_trace(other)
    first.view(second, person=person or None, group=group, kind=kind or None, since=since, until=until).write(to)
    say(f"Wrote {to}. Open it in a browser; it needs no network.")


@command(app, _TRACE, "homeroom explain events run --class class-3 --kind infected --until 35")
def events(
    trace: TraceFile,
    person: People = None,
    group: Group = None,
    kind: Kinds = None,
    since: Since = -math.inf,
    until: Until = math.inf,
    csv: Annotated[bool, Option("--csv", help="As a table, and not in words.")] = False,
) -> None:
    """List events, filtered by person, group, kind and time."""
    from analysis.traces import as_table, line
    from scenarios.io.output import as_csv

    traced = scenarios.read_trace(trace)
    chosen = traced.select(person=person or None, group=group, kind=kind or None, since=since, until=until)
    if csv:
        show_csv(as_csv(as_table(chosen).drop(columns=["settings", "outcome"], errors="ignore")))
    else:
        say("\n".join(f"{event['id']:>7}  {line(event)}" for event in chosen) or "No event passes these filters.")


@command(app, _TRACE, "homeroom explain home run student-12 --day 23")
def home(
    trace: TraceFile,
    person: Person,
    day: Annotated[
        str, Option("--day", metavar="DAY", help='A number, with 0 for the first Monday; a date; or "Tue, week 7".')
    ],
) -> None:
    """Why was this person at home on this day?"""
    chosen = _day_in(day)
    say(scenarios.read_trace(trace).why_home(person, chosen))


@command(app, _TRACE, "homeroom explain infection run student-12")
def infection(trace: TraceFile, person: Person) -> None:
    """How was this person infected?"""
    say(scenarios.read_trace(trace).how_infected(person))


@command(app, _TRACE, "homeroom explain tree run --figure tree.png")
def tree(
    trace: TraceFile,
    figure: Annotated[Path | None, Option(metavar="FILE", help="Draw it, as .png, .svg or .pdf.")] = None,
    graph: Annotated[Path | None, Option(metavar="FILE", help="Save it as GraphML.")] = None,
) -> None:
    """Who infected whom, with generation times, and R0 as measured on index cases."""
    from analysis.text.numbers import amount

    traced = scenarios.read_trace(trace)
    rows = [
        (name.replace("_", " ").capitalize(), f"{value:,}" if isinstance(value, int) else amount(value))
        for name, value in traced.spread().items()
    ]
    show_table(["Transmission in this run", ""], rows)
    measured = scenarios.measure_r0(traced.scenario, traced.events[0].get("drawn"))
    say(
        f"R0 in this school, measured on {measured.index_cases:,} fresh index cases with no testing or immunity: "
        f"{measured.r0:.2f} (standard error {measured.standard_error:.2f}). Each later generation is "
        f"{measured.generation_ratio:.2f} times the one before ({measured.generation_ratio_standard_error:.2f})."
    )
    if figure:
        _draw(traced.tree_figure(), figure)
    if graph:
        import networkx as nx

        _write(graph, lambda draft: nx.write_graphml(traced.tree(), draft))


@command(app, _TRACE, "homeroom explain timeline run --class class-3 --figure timeline.png")
def timeline(
    trace: TraceFile,
    person: People = None,
    group: Group = None,
    figure: Annotated[Path, Option(metavar="FILE", help="A .png, .svg or .pdf.")] = Path("timeline.png"),
) -> None:
    """Draw people's illnesses, tests, doses and absences."""
    _draw(scenarios.read_trace(trace).timeline(person, group=group), figure)


@command(app, _TRACE, "homeroom explain perfetto run --to run.json")
def perfetto(
    trace: TraceFile, to: Annotated[Path, Option(metavar="FILE", help="The file to write.")] = Path("perfetto.json")
) -> None:
    """Export in Chrome's trace format, for Perfetto."""
    exported = scenarios.read_trace(trace).to_chrome_format()
    _write(to, lambda draft: draft.write_text(json.dumps(exported), encoding="utf-8"))


@command(app, _TRACE, "homeroom trace --set screening.result_lag_hours=48 --out slow", "homeroom explain diff run slow")
def diff(
    first: TraceFile,
    second: Annotated[Path, Argument(metavar="OTHER", help="Another policy's trace of the same replicate.")],
) -> None:
    """Where two policies part on one replicate, and the infections that only one had."""
    say(scenarios.read_trace(first).diff(scenarios.read_trace(second)))


@command(app, _TRACE, "homeroom explain audit run")
def audit(trace: TraceFile) -> None:
    """Check the model's rules against the events, and count the outcomes again. Exits with 1 if any is broken."""
    from des.formatting import counted

    traced = scenarios.read_trace(trace)
    findings = traced.audit()
    for finding in findings[:50]:
        say(f"Line {finding.line} ({finding.rule}): {finding.message}.")
    if findings:
        say(f"{counted(len(findings), 'fault')} in {len(traced.events):,} events.")
        raise typer.Exit(1)
    say(f"All rules hold in {len(traced.events):,} events, and the recount equals the run's outcome.")


def _day_in(text: str) -> int | date:
    from des.settings import WEEKDAYS

    try:
        if as_printed := re.fullmatch(r"(\w{3})[\w :]*?,? week (\d+)", text.strip(), re.IGNORECASE):
            return 7 * (int(as_printed[2]) - 1) + WEEKDAYS.index(as_printed[1].capitalize())
        return date.fromisoformat(text) if text.count("-") == 2 else int(text)
    except ValueError:
        raise InputError(f'--day takes a number, a date such as 2027-01-18, or "Tue, week 7"; not {text!r}.') from None


def _draw(figure: "Figure", path: Path) -> None:
    from analysis.figures import save

    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"A figure's name must end in .png, .svg or .pdf, unlike {path.name}.")
    _write(path, lambda draft: save(figure, draft))


def _write(path: Path, write: Callable[[Path], object]) -> None:
    from scenarios.io.output import write_results
    from scenarios.io.ownership import require_writable

    if path.suffix == ".jsonl":
        raise InputError(f"{path} would be mistaken for a trace, or replace one. Choose another name.")
    require_writable(path.parent)
    write_results(path.parent, {path.name: write})
    say(f"Wrote {path}.")
