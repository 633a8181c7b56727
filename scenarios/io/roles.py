"""Counting students alone, in a table that also has rows for staff."""

import re

from des.formatting import some_of
from scenarios.io.tables.cells import is_missing
from scenarios.io.tables.header import words_of
from scenarios.io.tables.labels import is_remark
from scenarios.io.tables.table import Table

_STUDENT = re.compile(r"(students?|pupils?|child(ren)?)( cases?)?")
_STAFF = re.compile(r"(.* )?(staff|teachers?|employees?|faculty|adults?)( members?| cases?)?")
_NAMES_A_ROLE = {"role", "affiliation", "position", "staff"}


def students_only(table: Table, label: str) -> Table:
    """Leave out the rows of staff, where a column says who is which. Staff alone stay, if `--where` picked them."""
    picked = {at for title in table.reading.where if title[-1] != "!" for at in table.header.positions(title)}
    for position, title in table.unused.items():
        if is_remark(title) or position in picked:
            continue
        labels = table.texts(position)
        plain = {text: " ".join(words_of(text)) for text in set(labels) if not text[:1].isdigit()}
        students, staff = ({it for it in plain if role.fullmatch(plain[it])} for role in (_STUDENT, _STAFF))
        is_of_roles = 2 * sum(text in students or text in staff for text in labels) > sum(map(bool, labels))
        # Beside no staff, `Students` may stand for everyone, and the rest for groups of them.
        if (staff and (students or is_of_roles)) or (students and is_of_roles and _NAMES_A_ROLE & set(words_of(title))):
            others = {text for text in set(labels) - students if not is_missing(text)} if is_of_roles else staff
            why = f"not students: {title} is {some_of(sorted(others))}"
            table = table.without([text in others for text in labels], why, label)
    return table
