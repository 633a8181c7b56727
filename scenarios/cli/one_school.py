"""`simulate`, `compare`, `trace`, `calibrate` and `reproduce`; and `presets` and `cache`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import scenarios
from scenarios.cli.commands import command, new_app
from scenarios.cli.flags import IgnoredFlags, Out
from scenarios.cli.terminal import check_folder, run_and_show, say, say_written
from scenarios.options import CalibrateOptions, CompareOptions, ReproduceOptions, SimulateOptions, TraceOptions

app = new_app()


@command(app, "homeroom simulate --set screening.result_lag_hours=48 --replicates 100", positional=1)
def simulate(options: SimulateOptions, out: Out = Path("results/simulate")) -> None:
    """Run replicates of one school."""
    run_and_show("simulate", options, out)


@command(app, "homeroom compare leng-none leng-mass leng-serial --replicates 50")
def compare(options: CompareOptions, out: Out = Path("results/compare")) -> None:
    """Put policies side by side, on shared random numbers."""
    run_and_show("compare", options, out, "report.html")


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
        say(f"To use the medians, give {out / 'fitted.toml'} as the scenario of simulate, compare or plan.")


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
