"""A live bar, in a terminal or a notebook."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn, TimeRemainingColumn

OnProgress = Callable[[float], None]
_SECONDS_BETWEEN_FRAMES = 0.2


@contextmanager
def progress_bar(label: str, wanted: bool | None) -> Iterator[OnProgress]:
    """Show a bar, and give a function to call with the share done. Unless `wanted`, it goes when the work ends."""
    console = Console(stderr=True)
    if wanted is not False and console.is_jupyter:
        with _in_a_notebook(label, stays=bool(wanted)) as on_progress:
            yield on_progress
    elif wanted is not False and console.is_terminal:
        columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), TimeRemainingColumn()
        title = TextColumn("{task.description}", markup=False)
        # What a policy prints must go where it always would.
        with Progress(title, *columns, console=console, transient=not wanted, redirect_stdout=False) as progress:
            bar = progress.add_task(label, total=1)
            yield lambda done: progress.update(bar, completed=done)
    else:
        if wanted:
            print(label, file=sys.stderr, flush=True)
        yield lambda _: None


@contextmanager
def _in_a_notebook(label: str, *, stays: bool) -> Iterator[OnProgress]:
    """Rich's own bar would need ipywidgets there."""
    display = sys.modules["IPython.display"].display
    started = drawn_at = time.monotonic()
    reached = 0.0

    def frame(done: float) -> dict[str, str]:
        text = f"{done:.0%}, {time.monotonic() - started:.0f} s"
        bar = f'<progress value="{done:.3f}" max="1" style="width: 14em; vertical-align: middle"></progress>'
        return {"text/html": f"<label>{bar} {escape(label)}; {text}</label>", "text/plain": f"{label}; {text}"}

    def on_progress(done: float) -> None:
        nonlocal drawn_at, reached
        reached = done
        if time.monotonic() - drawn_at > _SECONDS_BETWEEN_FRAMES:
            drawn_at = time.monotonic()
            shown.update(frame(done), raw=True)

    shown = display(frame(0), raw=True, display_id=True)
    try:
        yield on_progress
    finally:
        shown.update(frame(reached) if stays else {"text/html": "", "text/plain": ""}, raw=True)
