"""`simulate`, `compare`, `sweep`, `trace`, `calibrate` and `reproduce`; and `presets` and `cache`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import scenarios
from scenarios.cli.commands import command, new_app
from scenarios.cli.flags import IgnoredFlags, Out, Texts, caps
from scenarios.cli.terminal import check_folder, run_and_show, say, say_parts, say_written
from scenarios.options import (
    DEFAULT_SEED,
    MAIN_OUTCOME,
    CalibrateOptions,
    CompareOptions,
    ReproduceOptions,
    SimulateOptions,
    SweepOptions,
    TraceOptions,
)

app = new_app()


@command(app, "homeroom simulate --set screening.result_lag_hours=48 --replicates 100", positional=1)
def simulate(options: SimulateOptions, out: Out = Path("results/simulate")) -> None:
    """Run replicates of one school."""
    run_and_show("simulate", options, out)


@command(app, "homeroom compare leng-none leng-mass leng-serial --replicates 50")
def compare(options: CompareOptions, out: Out = Path("results/compare")) -> None:
    """Put policies side by side, on common random numbers."""
    run_and_show("compare", options, out, "report.html")


@command(
    app,
    "homeroom sweep pasco-school --vary screening.result_lag_hours=0,24,48 --vary transmission.r0=1:3",
    "homeroom sweep pasco-school --vary quarantine.days=0:14 --best --at-most days_missed_per_student=2",
    positional=1,
)
def sweep(
    options: SweepOptions,
    *,
    outcome: Annotated[
        str, Option(metavar="NAME", help="The column of runs.csv for --indices and --best.")
    ] = MAIN_OUTCOME,
    indices: Annotated[bool, Option("--indices", help="Find which keys matter: their Sobol indices.")] = False,
    best: Annotated[bool, Option("--best", help="Find the point with the lowest outcome.")] = False,
    at_most: Annotated[
        Texts, Option(metavar="OUTCOME=CAP", help="A cap for --best, which it implies. Repeatable.")
    ] = None,
    out: Out = Path("results/sweep"),
) -> None:
    """Vary settings over a grid or ranges, and find which matter or which point is best."""
    from analysis.text.sweep import indices_in_short
    from des.formatting import as_argument, parts_of
    from scenarios.api.sweep import with_lists_as_text
    from scenarios.io.output import write_results

    limits = caps(at_most)
    check_folder(out, "sweep", options)
    result = scenarios.sweep(**vars(options))
    files = result.files()
    say_parts(*parts_of(result), "")
    # The runs are written even if a question about them is then refused.
    try:
        if indices:
            files["indices.csv"] = (table := result.indices(outcome)).reset_index()
            say_parts("", *indices_in_short(table, outcome))
        if best or limits:
            winner = result.best(outcome, limits)
            files |= {
                "ties.csv": with_lists_as_text(winner.ties),
                "summary.json": result.summary | {"best": winner.summary},
            }
            say_parts("", *parts_of(winner))
    finally:
        write_results(out, files)
        say()
        say_written(out, "sweep.png")
    if not result.summary["policies"]:
        seed = f" --seed {options.seed}" * (options.seed != DEFAULT_SEED)
        say(f"To replay a run of point 0: homeroom trace {as_argument(f'{out}/summary.json:0')} --replicate 0{seed}")


@command(app, "homeroom trace --replicate 217 --watch student-12", positional=1)
def trace(
    options: TraceOptions,
    *,
    replicates: Annotated[int | None, Option(metavar="N", help="As given to simulate: K must be below it.")] = None,
    _ignored: IgnoredFlags,
    out: Out = Path("results/trace"),
) -> None:
    """Replay one replicate of simulate, and write its events. Any simulate command line works here."""
    import pandas as pd

    from des.formatting import as_argument
    from des.settings import require_replicates, require_whole
    from scenarios.io.output import write_results
    from scenarios.io.ownership import EVENTS

    if replicates is not None:
        require_whole("replicate", options.replicate, 0, require_replicates(replicates) - 1)
    check_folder(out, "trace", options)
    traced = scenarios.trace(**vars(options))
    outcome = traced.events[-1]["outcome"]
    write_results(out, {EVENTS: traced.write_events, "runs.csv": pd.DataFrame([outcome])}, "trace")
    say(
        f"Replicate {options.replicate}: {len(traced.events):,} events; students infected: "
        f"{outcome['students_infected']:,}, of whom {outcome['students_infected_on_campus']:,} on campus."
    )
    if protected := outcome["protected_students_infected"]:
        say(f"{protected:,} of them had a vaccine's protection.")
    say_written(out)
    say(f"To click through them: homeroom explain view {as_argument(str(out))}")


@command(
    app, "homeroom calibrate influenza-school onsets.csv --vary transmission.r0=0.5:4 --replicates 2048", positional=2
)
def calibrate(options: CalibrateOptions, scenario: str, out: Out = Path("results/calibrate")) -> None:
    """Fit up to three settings to one school's cases."""
    # With a policy, the options no longer hold the scenario's file, which may be an earlier fitted.toml.
    check_folder(out, "calibrate", options, scenario)
    if run_and_show("calibrate", options, out, "fit.png").summary["is_near"]:
        say(f"To use the fit and its uncertainty, give {out / 'fitted.toml'} to simulate, compare, sweep or plan.")


@command(app, "homeroom reproduce lyng", positional=1)
def reproduce(
    options: ReproduceOptions,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The folder for the results.", show_default="results/STUDY")
    ] = None,
) -> None:
    """Put a paper's results, or real outbreaks, beside ours."""
    run_and_show("reproduce", options, out or Path("results", options.study))


@command(app, "homeroom presets", "homeroom presets mcgee-primary")
def presets(
    name: Annotated[
        str | None, Argument(metavar="[SCENARIO]", help="Show every setting of this preset or file.")
    ] = None,
) -> None:
    """List the presets, or show a scenario's settings by the keys that --set takes."""
    from scenarios.io.scenario import PRESETS, as_toml, load_scenario

    say("\n".join(PRESETS) if name is None else as_toml(load_scenario(name)))


@command(app, "homeroom cache", "homeroom cache --clear")
def cache(clear: Annotated[bool, Option("--clear", help="Remove them all.")] = False) -> None:
    """Show the finished replicates that are kept on disk."""
    from des.replicates import cache_folder, cache_size, clear_cache

    entries, size = cache_size()
    if clear:
        clear_cache()
    say(f"{'Removed ' * clear}{entries:,} entries, {size / 1e6:,.1f} MB, in {cache_folder()}")
