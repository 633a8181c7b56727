"""Naming an option as its user would type it: a flag on the command line, and an argument in Python."""

import json
import os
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


def as_argument(text: str, *, on_windows: bool = os.name == "nt") -> str:
    """Quote text to paste into a POSIX shell; or on Windows, into both cmd.exe and PowerShell."""
    if re.fullmatch(r"[\w.=/+\\:-]+" if on_windows else r"[\w.=/+-]+", text):
        return text
    if not on_windows:
        is_special = re.search(r'["$`!]|\\(\\|$)', text)
        return "'" + text.replace("'", "'\\''") + "'" if is_special else f'"{text}"'
    has_variable = re.search(r"\$[\w{($?^:]", text)
    if re.search("[`\u201c-\u201e]", text) or (has_variable and not re.match(r"\w", text)):
        # No spelling suits both, and PowerShell is the usual one.
        return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", text) + "'"

    def quoted(part: str) -> str:
        return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", part).replace('"', '""') + '"' if part else ""

    # PowerShell leaves a dollar sign alone outside quotes, in a word that does not begin with them.
    return text[0] + "$".join(map(quoted, text[1:].split("$"))) if has_variable else quoted(text) or '""'
