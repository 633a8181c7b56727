"""`presets` and `cache`."""

from typing import Annotated

from typer import Argument, Option

from scenarios.cli.options import command, new_app
from scenarios.cli.terminal import say

app = new_app()


@command(app, "homeroom presets", "homeroom presets mcgee-primary")
def presets(
    name: Annotated[
        str | None, Argument(metavar="[SCENARIO]", help="Show every setting of this preset or file.")
    ] = None,
) -> None:
    """List the presets, or show a scenario's settings by the keys that --set takes."""
    from scenarios.machinery.files.scenario import PRESETS, as_toml, load_scenario

    say("\n".join(PRESETS) if name is None else as_toml(load_scenario(name)))


@command(app, "homeroom cache", "homeroom cache --clear")
def cache(clear: Annotated[bool, Option("--clear", help="Remove them all.")] = False) -> None:
    """Show the finished replicates that are kept on disk."""
    from des.replicates import cache_folder, cache_size, clear_cache

    entries, size = cache_size()
    if clear:
        clear_cache()
    say(f"{'Removed ' * clear}{entries:,} entries, {size / 1e6:,.1f} MB, in {cache_folder()}")
