"""The `homeroom` command. Each subcommand imports what it needs when it runs, which keeps start-up quick."""

import atexit
import codecs
import gc
import os
import sys
import warnings
from typing import Annotated, Any

import typer

from scenarios.cli import costs, estimate, explain, one_school, plan
from scenarios.cli.commands import new_app
from scenarios.hidden_packages import require_unhidden
from scenarios.messages import Caution, InputError

app = new_app(
    "Decide what a school district should buy in an outbreak, for which schools, and whether it is worth it.\n\n"
    "Start with init, then plan, and update each week. Each command's --help has an example.",
    "homeroom demo",
)
for commands in (plan.app, one_school.app, costs.app):
    app.registered_commands += commands.registered_commands
app.add_typer(explain.app, name="explain")
app.add_typer(estimate.app, name="estimate")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"homeroom {version('homeroom')}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command line. What this sets is for the whole process, so it is kept out of `run`."""
    # The matrices are small, and idle BLAS threads would spin on the cores that the workers need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Searching the imported libraries for garbage, while loading them and again at exit, is slow: see
    # benchmarks/shortcuts.py.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    codecs.register_error("spell-in-ascii", _spelt_in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="spell-in-ascii")
    run(sys.argv[1:])


def _spelt_in_ascii(failure: UnicodeError) -> tuple[str, int]:
    from anyascii import anyascii

    assert isinstance(failure, UnicodeEncodeError)
    return anyascii(failure.object[failure.start : failure.end]) or "?", failure.end


def run(arguments: list[str]) -> None:
    """Run one command, and exit: 0 for success, 2 for unusable input, 1 for another failure, 130 after Ctrl-C."""
    try:
        require_unhidden()
    except ImportError as hidden:
        print(f"Error: {hidden}", file=sys.stderr)
        sys.exit(2)
    said: set[str] = set()

    def show_once(message: Any, *_: Any, **__: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
            _say(f"Note: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("ignore", Caution)
        warnings.showwarning = show_once
        try:
            app(arguments, prog_name="homeroom")
        except KeyboardInterrupt:
            sys.exit(130)
        except (ValueError, RuntimeError, OSError, MemoryError) as failure:
            if (status := _status_for(failure)) is None:
                raise
            _say(f"Error: {_worded(failure)}")
            sys.exit(status)


def _say(message: str) -> None:
    from des.formatting import printable

    print(printable(message), file=sys.stderr)


def _status_for(failure: Exception) -> int | None:
    """`None` for a fault in the program or in a user's policy, which needs its traceback."""
    if isinstance(failure, InputError):
        return 2
    from analysis import AnalysisError, TraceError
    from des import ScenarioError
    from des.replicates import WorkerError
    from optimization import AllocationError, SolverError

    if isinstance(failure, ScenarioError | AllocationError | AnalysisError | TraceError):
        return 2
    return 1 if isinstance(failure, SolverError | WorkerError | OSError | MemoryError) else None


def _worded(failure: Exception) -> str:
    if isinstance(failure, OSError) and failure.strerror:
        return (
            f"{failure.strerror}{f': {failure.filename}' if failure.filename else ''}. Earlier results are untouched."
        )
    return (
        "There is not enough memory. Try fewer replicates or jobs."
        if isinstance(failure, MemoryError)
        else str(failure)
    )
