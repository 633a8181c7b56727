"""Lists of commands in `--help`: by task, and with no description cut short."""

from typing import Any

from typer.core import TyperGroup

TASKS = {
    "Plan for a district": ("demo", "init", "schools", "plan", "update", "rehearse"),
    "Fit the model to your own data": ("estimate", "calibrate"),
    "Study one school's policies": ("simulate", "compare", "presets"),
    "Find out what happened in a run": ("trace", "explain"),
    "Study allocation and published models": ("allocate", "costs", "reproduce"),
    "Housekeeping": ("cache",),
}


class ByTask(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for task, names in (TASKS if ctx.parent is None else {"Commands": tuple(self.commands)}).items():
            with formatter.section(task):
                formatter.write_dl(
                    [(name.ljust(width), (self.commands[name].help or "").partition("\n")[0]) for name in names]
                )
