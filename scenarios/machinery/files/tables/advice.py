"""What a user can say about a table, and the flags that messages offer for saying it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from scenarios.machinery.messages import as_argument, some_of


@dataclass(frozen=True, kw_only=True)
class Reading:
    """What the user says about a table that cannot be told from the file."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """The header of a wanted column, by Homeroom's name for it: `{"students": "Head count"}`."""
    where: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    """Keep only rows with this value, or one of these, by header. A header that ends in `!` drops them instead."""
    sheet: str | None = None
    add_up: bool = False
    """Sum the rows or columns for a school's grades, weeks or cases."""


@dataclass(frozen=True)
class Flags:
    """How one table's flags are spelt. An offer is empty if there is no such flag, and is then not made."""

    prefix: str | None = ""
    """`cases-` for `--cases-where`. `None` for a file that is named in a scenario, and so has no flags."""
    column_setting: str | None = None
    """For such a file, the setting that names its columns."""

    def name(self, flag: str) -> str:
        if flag == "column" and self.column_setting:
            return self.column_setting
        return "" if self.prefix is None else f"--{self.prefix}{flag}"

    def column(self, name: str, title: str) -> str:
        if self.column_setting:
            return f"--set {as_argument(f'{self.column_setting}.{name}={title}')}"
        return self._offer("column", f"{name}={title}")

    def where(self, title: str, value: str) -> str:
        return "" if "=" in title or not title else self._offer("where", f"{title}={value}")

    def sheet(self, name: str) -> str:
        return self._offer("sheet", name)

    @property
    def add_up(self) -> str:
        return "" if self.prefix is None else "--add-up"

    def _offer(self, flag: str, argument: str) -> str:
        return "" if self.prefix is None else f"{self.name(flag)} {as_argument(argument)}"


class MapFlags(Flags):
    def name(self, flag: str) -> str:
        return "--map-property"


OWN_FLAGS, NO_FLAGS = Flags(), Flags(None)


def one_of(offers: Iterable[str], lead: str = "Add", otherwise: str = "") -> str:
    """The end of a message. It has no full stop, which would be pasted along with the flag."""
    real = list(dict.fromkeys(filter(None, offers)))
    if not real:
        return otherwise
    return f"{lead} {real[0]}" if len(real) == 1 else f"{lead} one of: {some_of(real, 8)}"
