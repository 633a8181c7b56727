"""Naming an option as its user would type it: a flag on the command line, and an argument in Python."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_ON_THE_COMMAND_LINE = ContextVar("on_the_command_line", default=False)


@contextmanager
def speaking_of_flags() -> Iterator[None]:
    """Make messages name flags, and not Python's arguments, inside the block."""
    token = _ON_THE_COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _ON_THE_COMMAND_LINE.reset(token)


def flag_or(flag: str, in_python: str) -> str:
    """Choose between an option's two spellings, where they are unrelated."""
    return flag if _ON_THE_COMMAND_LINE.get() else in_python


def as_typed(argument: str, value: object = None) -> str:
    """Spell an option as `--base-r0 3` or `base_r0=3`; with no value, its name alone."""
    flag = f"--{argument.replace('_', '-')}"
    if value is None:
        return flag_or(flag, argument)
    if value is True:
        return flag_or(flag, f"{argument}=True")
    each = value if isinstance(value, list) else [value]
    return flag_or(" ".join(f"{flag} {as_argument(str(item))}" for item in each), f"{argument}={as_literal(value)}")


def as_literal(value: object) -> str:
    """Write text, numbers, lists and dictionaries, to paste into Python."""
    return json.dumps(value, ensure_ascii=False)


def as_argument(text: str) -> str:
    """Quote text so that it can be pasted into a shell, Windows' too wherever that is possible."""
    if re.fullmatch(r"[\w.=/+-]+", text):
        return text
    return f'"{text}"' if not re.search(r'["$`\\!]', text) else "'" + text.replace("'", "'\\''") + "'"
