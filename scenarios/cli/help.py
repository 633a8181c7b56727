"""The layout of `--help`: commands by task, and a long list of flags by topic."""

from collections.abc import Sequence
from typing import Any

from typer.core import TyperCommand, TyperGroup

TASKS = {
    "Plan for a district": ("demo", "init", "schools", "plan", "update", "rehearse"),
    "Fit the model to your own data": ("estimate", "calibrate"),
    "Study one school's policies": ("simulate", "compare", "sweep", "presets"),
    "Find out what happened in a run": ("trace", "explain"),
    "Study allocation and published models": ("allocate", "costs", "reproduce"),
    "Housekeeping": ("cache",),
}
_MAIN = "Main options"
TOPICS = {
    _MAIN: "budget disease scenario set objective outcome start end holiday out",
    "Reading your tables": "column where sheet add-up coverage coverage-column coverage-where coverage-sheet "
    "history-column history-where history-sheet",
    "Limits": "floor ceiling kit-size cadences group-budget max-days-missed max-risk max-change",
    "Further choices and questions": "programme responses policy r0-in trade-offs target-risk true-curves",
    "Uncertain inputs": "what-if draws over-scenarios probability tail-level regret",
    "Simulation": "replicates precision seed jobs no-cache scheduler",
    "Risk curves": "curves fit cvar-level cvar-weight bootstrap",
    "Solver": "solver solver-option solver-log time-limit gap formulation encoding export",
}
"""The flags of each topic, in order. Any that is not listed comes last among the main ones."""
_MOST_UNDIVIDED = 24


class ByTask(TyperGroup):
    """A group whose `--help` lists commands by task, and with no description cut short."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for task, names in (TASKS if ctx.parent is None else {"Commands": tuple(self.commands)}).items():
            with formatter.section(task):
                formatter.write_dl(
                    [(name.ljust(width), (self.commands[name].help or "").partition("\n")[0]) for name in names]
                )


class ByTopic(TyperCommand):
    """A command with many flags, whose `--help` opens with its examples and lists a district's flags first."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        super().format_epilog(ctx, formatter)
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], **{topic: [] for topic in TOPICS}}
        places = [(topic, f"--{flag}") for topic, flags in TOPICS.items() for flag in flags.split()]
        topic_of, order = {flag: topic for topic, flag in places}, {flag: at for at, (_, flag) in enumerate(places)}
        for parameter in sorted(self.get_params(ctx), key=lambda own: order.get(own.opts[0], len(order))):
            if entry := parameter.get_help_record(ctx):
                is_argument = parameter.param_type_name == "argument"
                sections["Arguments" if is_argument else topic_of.get(parameter.opts[0], _MAIN)].append(entry)
        for topic in filter(sections.get, sections):
            with formatter.section(topic):
                formatter.write_dl(sections[topic], col_max=22)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """Write nothing, as the examples came before the flags."""


def layout_for(flags: int) -> type[TyperCommand]:
    """Choose the class of a command with so many flags: a short list needs no topics."""
    return ByTopic if flags > _MOST_UNDIVIDED else TyperCommand


def examples_in_help(examples: Sequence[str]) -> str:
    """Write the examples that go with a command's help."""
    # The backspace tells the help formatter to keep the lines as they are.
    return f"\b\nExample{'s' * (len(examples) > 1)}:\n" + "\n".join(f"  {example}" for example in examples)
