"""Reading a user's contact network, from an edge list or a NetworkX graph, as settings."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from des.formatting import as_argument, as_literal, counted, flag_or
from scenarios.io.tables.advice import Flags, Question, naming, with_advice
from scenarios.io.tables.cells import as_text, is_missing, is_number
from scenarios.io.tables.header import Column, Header, header_of
from scenarios.io.tables.reader import is_numeric, open_table, require_columns
from scenarios.io.tables.repeats import one_row_each
from scenarios.io.tables.sources import Sheet, Source, loaded
from scenarios.io.tables.table import Table
from scenarios.messages import InputError, note
from scenarios.options import Reading

_CONTACTS = (
    Column("source", ("i from person1 persona node1 u id1 src fromnodeid usera",), required=True),
    Column("target", ("j to person2 personb node2 v id2 dst tonodeid userb",), required=True),
    Column("weight", ("seconds minutes hours duration contacts count",)),
    Column("source_class", ("classi class1 ci classa fromclass gradei grade1",)),
    Column("target_class", ("classj class2 cj classb toclass gradej grade2",)),
)
_PEOPLE = (Column("id", ("person node label name",), required=True), Column("role"), Column("class"))
_ROLES = {"student": "student", "pupil": "student", "teacher": "teacher", "staff": "staff"}
Settings = dict[str, Any]


class _ContactFlags(Flags):
    """A file that is named in a scenario has no flags, but a setting names its columns."""

    def name(self, flag: str) -> str:
        return "school.contacts_column"

    def spelt(self, offer: Reading) -> str:
        settings = {f"{self.name('column')}.{name}": title for name, title in offer.columns.items()}
        flags = " ".join(f"--set {as_argument(f'{key}={title}')}" for key, title in settings.items())
        return "" if offer.sheet else flag_or(flags, f"overrides={as_literal(settings)}")


def network_from_files(contacts_file: Path, people_file: Path | None, columns: Mapping[str, str]) -> Settings:
    """Read a list of contacts, and any list of people, as a school's settings."""

    def describe(network: Settings) -> str:
        return f"{counted(len(network['people']), 'person', 'people')}, {counted(len(network['contacts']), 'contact')}"

    read = partial(_network, loaded(contacts_file, at_spaces=True), people_file)
    return with_advice(read, Reading(columns=columns), _ContactFlags(), describe)


def _network(contacts: Source, people_file: Path | None, reading: Reading) -> Settings:
    table = open_table(contacts, _CONTACTS, reading, _ContactFlags(), plain_list=_with_no_header)
    table = require_columns(table if table.header.rows_used else _with_contacts_located(table), _CONTACTS)
    table.mention_guessed_columns()
    ends = [_labels(table, end) for end in ("source", "target")]
    if "weight" in table:
        weights = table.numbers("weight").tolist()
    else:
        weights = [1.0] * len(table.rows)
        numeric = [title for at, title in table.unused.items() if is_numeric(table, at)]
        likely = [title for title in numeric if re.search("(?i)dur|min|sec|hour|freq|count", title)]
        said = f"{table.source} has no column of weights, so every row counts the same."
        note(Question(said, naming("weight", likely), "If it has, add"))
    people: dict[str, Settings] = {}
    for end, labels in zip(("source_class", "target_class"), ends, strict=True):
        for label, class_label in zip(labels, table.texts_or_blank(end), strict=True):
            if label not in people or (class_label and people[label] == {"label": label, "role": "student"}):
                people[label] = _person(label, "", class_label, table.source)
    if people_file is not None:
        listed = open_table(people_file, _PEOPLE, plain_list=_with_no_header)
        listed = require_columns(listed if listed.header.rows_used else _with_people_located(listed), _PEOPLE)
        listed.mention_guessed_columns()
        listed = one_row_each(listed, _labels(listed, "id"), _labels(listed, "id"), "List each person once.")
        labels = _labels(listed, "id")
        if unlisted := sorted(people.keys() - set(labels)):
            how_many = counted(len(unlisted), "person")
            raise InputError(f"{table.source} names {how_many} not in {listed.source}, such as {unlisted[0]!r}.")
        roles, classes = listed.texts_or_blank("role"), listed.texts_or_blank("class")
        for label, role, name in zip(labels, roles, classes, strict=True):
            if role or name or label not in people:
                name = name or people.get(label, {}).get("class_label", "")
                people[label] = _person(label, role, name, listed.source)
    return _settings(people, list(zip(*ends, weights, strict=True)), table.source)


def network_from_graph(graph: Any) -> Settings:
    """Turn a graph into a school's settings. Nodes may have a `role` and a `class`, and edges a `weight`."""
    if not hasattr(graph, "nodes") or not hasattr(graph, "edges"):
        raise InputError(f"school.graph must be a NetworkX graph, not {graph!r:.40}.")
    people = {
        str(node): _person(str(node), str(facts.get("role", "")), str(facts.get("class", "")), "The graph")
        for node, facts in graph.nodes(data=True)
    }
    if len(people) < len(graph):
        raise InputError("The graph has two nodes that are the same when written as text.")
    contacts = [(str(one), str(other), weight) for one, other, weight in graph.edges(data="weight", default=1)]
    return _settings(people, contacts, "The graph")


def _with_no_header(sheet: Sheet, found: Header, columns: Sequence[Column]) -> Header | None:
    """Number the columns, if the first row names none that is wanted and looks like the others."""
    rows = [cells for _, cells in sheet.rows[:1000] if not as_text(cells[0]).startswith(("#", "%"))]
    if not rows or found.score(columns, {})[0]:
        return None
    recurs = {as_text(cell) for cell in rows[0]} & {as_text(cell) for cells in rows[1:] for cell in cells}
    if not recurs and not any(map(is_number, rows[0])):
        return None
    return header_of([f"column{number + 1}" for number in range(max(map(len, rows)))])


def _with_contacts_located(table: Table) -> Table:
    """Find two people, perhaps after a time; then perhaps a weight, and a class for each, as in `t i j Ci Cj`."""
    columns = [table.texts(position) for position in range(len(table.header.titles))]

    def likeness(first: int) -> float:
        one, other = columns[first : first + 2]
        is_selfish = sum(map(str.__eq__, one, other)) > len(one) / 5
        return 0 if is_selfish else len(set(one) & set(other)) / len(set(one) | set(other))

    if len(columns) < 2 or ("source" not in table and len(columns) > 2 and not _is_plain(likeness(0), likeness(1))):
        return table
    first = table.located.get("source", int(len(columns) > 2 and likeness(1) > likeness(0)))
    found = {"source": first, "target": table.located.get("target", (first + 1) % len(columns))}
    people = columns[found["source"]] + columns[found["target"]]
    rest = [at for at in range(first + 2, len(columns)) if at not in table.located.values()]
    if len(rest) > 1 and len(set(zip(people, columns[rest[-2]] + columns[rest[-1]], strict=True))) == len(set(people)):
        found |= {"target_class": rest.pop(), "source_class": rest.pop()}
    if rest and all(map(is_number, set(columns[rest[0]]))) and not _is_a_clock(columns[rest[0]]):
        found["weight"] = rest[0]
    return replace(table, located=found | table.located)


def _is_plain(one: float, other: float) -> bool:
    return max(one, other) > 2 * min(one, other)


def _is_a_clock(texts: list[str]) -> bool:
    times = [int(text) for text in texts if text.isdecimal()]
    return len(times) == len(texts) and (min(times) > 1e8 or (len(set(times)) > 20 and times == sorted(times)))


def _with_people_located(table: Table) -> Table:
    """Find an ID, and then a role or a class or both, as in SocioPatterns' `id class sex`."""
    found = {"id": 0}
    for position in range(1, len(table.header.titles)):
        labels = {text.casefold() for text in table.texts(position)} - {"", "unknown"}
        if not labels <= {"m", "f", "male", "female"}:
            are_roles = {label.removesuffix("s") for label in labels} <= _ROLES.keys()
            found.setdefault("role" if are_roles else "class", position)
    return replace(table, located=found)


def _labels(table: Table, column: str) -> list[str]:
    """Read people's labels. One spelled two ways would be two people, and every missing one the same person."""
    labels = [unicodedata.normalize("NFKC", text) for text in table.texts(column, required=True)]
    for index, label in enumerate(labels):
        if is_missing(label) or re.fullmatch(r"#.*[!?]", label):
            raise table.error(index, f"{table.title(column)} is {label!r}, which names nobody")
        if re.fullmatch(r"\d{1,15}\.0+|\d(\.\d+)?[eE]\+\d\d?", label) and float(label).is_integer():
            labels[index] = str(int(float(label)))
    return labels


def _person(label: str, role: str, class_label: str, source: str) -> Settings:
    """Give one person's settings. Contact studies often list the adults as a class called Teachers."""
    if class_label.casefold().removesuffix("s") in ("teacher", "staff"):
        role, class_label = role or class_label, ""
    known_role = _ROLES.get(role.casefold().removesuffix("s") or "student")
    if known_role is None:
        raise InputError(f"{source}: {label} has the role {role!r}; it must be student, teacher or staff.")
    return {"label": label, "role": known_role} | ({} if is_missing(class_label) else {"class_label": class_label})


def _settings(people: Mapping[str, Settings], contacts: list[tuple[str, str, Any]], source: str) -> Settings:
    between_two = sorted((min(one, other), max(one, other), weight) for one, other, weight in contacts if one != other)
    if len(between_two) < len(contacts):
        note(f"{source}: left out {counted(len(contacts) - len(between_two), 'contact')} of a person with themselves.")
    return {"layout": "network", "people": [people[label] for label in sorted(people)], "contacts": between_two}
