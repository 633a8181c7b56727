"""What a user can say about a table, and the flags that messages offer for saying it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from des.formatting import as_argument, as_literal, as_typed, flag_or, some_of


@dataclass(frozen=True)
class Flags:
    """How one table's flags are spelt, or from Python its `Reading`.

    An offer is empty if there is no such flag, and is then not made.
    """

    prefix: str | None = ""
    """`cases-` for `--cases-where`. `None` for a file that is named in a scenario, and so has no flags."""
    column_setting: str | None = None  # For such a file, the setting that names its columns.

    def name(self, flag: str) -> str:
        if flag == "column" and self.column_setting:
            return self.column_setting
        if self.prefix is None:
            return ""
        in_python = f"{self._reading}.{'columns' if flag == 'column' else flag}"
        return flag_or(f"--{self.prefix}{flag}", in_python)

    def column(self, name: str, title: str) -> str:
        if self.column_setting:
            key = f"{self.column_setting}.{name}"
            return flag_or(f"--set {as_argument(f'{key}={title}')}", f"overrides={as_literal({key: title})}")
        return self._offer("column", [f"{name}={title}"], f"columns={as_literal({name: title})}")

    def where(self, title: str, value: str) -> str:
        return self.where_all({title: value})

    def where_all(self, values: Mapping[str, str]) -> str:
        usable = {title: value for title, value in values.items() if title and "=" not in title}
        arguments = [f"{title}={value}" for title, value in usable.items()]
        return self._offer("where", arguments, f"where={as_literal(usable)}")

    def sheet(self, name: str) -> str:
        return self._offer("sheet", [name], f"sheet={as_literal(name)}")

    @property
    def population(self) -> str:
        argument = f"{self.prefix or ''}population".replace("-", "_")
        return flag_or(f"{as_typed(argument)} N", f"{argument}=N")

    @property
    def add_up(self) -> str:
        return "" if self.prefix is None else flag_or("--add-up", f"{self._reading}=Reading(add_up=True)")

    @property
    def _reading(self) -> str:
        return f"{self.prefix}reading".replace("-", "_")

    def _offer(self, flag: str, arguments: Sequence[str], in_python: str) -> str:
        if self.prefix is None or not arguments:
            return ""
        flags = " ".join(f"{self.name(flag)} {as_argument(argument)}" for argument in arguments)
        return flag_or(flags, f"{self._reading}=Reading({in_python})")


class MapFlags(Flags):
    """The flags of a map, whose properties stand for columns."""

    def name(self, flag: str) -> str:
        return flag_or("--map-property", "catchment_property or postal_property")

    def column(self, name: str, title: str) -> str:
        argument = "postal_property" if name == "postal_code" else "catchment_property"
        return flag_or(super().column(name, title), f"{argument}={as_literal(title)}")


MAIN_FLAGS, NO_FLAGS = Flags(), Flags(None)


def one_of(offers: Iterable[str], lead: str = "Add", otherwise: str = "") -> str:
    """Offer flags at the end of a message, with no full stop, which would be pasted along with the flag."""
    real = list(dict.fromkeys(filter(None, offers)))
    if not real:
        return otherwise
    return f"{lead} {real[0]}" if len(real) == 1 else f"{lead} one of: {some_of(real, 8)}"
