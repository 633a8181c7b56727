"""A user's own contact network, from an edge list or a NetworkX graph, as settings."""

import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scenarios.machinery.files.tables.cells import is_missing
from scenarios.machinery.files.tables.header import Column
from scenarios.machinery.files.tables.reader import Reading, Table, read_table
from scenarios.machinery.files.tables.repeats import require_unique
from scenarios.machinery.messages import InputError, counted, note

_CONTACTS = (
    Column("source", ("i from person1 persona node1 u id1",), required=True),
    Column("target", ("j to person2 personb node2 v id2",), required=True),
    Column("weight", ("seconds minutes hours duration contacts count",)),
    Column("source_class", ("classi class1",)),
    Column("target_class", ("classj class2",)),
)
_PEOPLE = (Column("id", ("person node label name",), required=True), Column("role"), Column("class"))
_ROLES = {"student": "student", "pupil": "student", "teacher": "teacher", "staff": "staff"}
Settings = dict[str, Any]


def network_from_files(contacts_file: Path, people_file: Path | None, columns: Mapping[str, str]) -> Settings:
    table = read_table(contacts_file, _CONTACTS, Reading(columns=columns), flag_prefix="set school.contacts_")
    ends = [_labels(table, end) for end in ("source", "target")]
    if "weight" in table:
        weights = table.numbers("weight").tolist()
    else:
        weights = [1.0] * len(table.rows)
        note(f"{table.source} has no column of weights, so every row counts the same.")
    people: dict[str, Settings] = {}
    for end, labels in zip(("source_class", "target_class"), ends, strict=True):
        for label, class_label in zip(labels, table.texts(end) if end in table else [""] * len(labels), strict=True):
            if label not in people:
                people[label] = _person(label, "", class_label, table.source)
    if people_file is not None:
        listed = read_table(people_file, _PEOPLE)
        labels = _labels(listed, "id")
        require_unique(listed, labels, labels, "List each person once.")
        if unlisted := sorted(people.keys() - set(labels)):
            raise InputError(
                f"{table.source} names {counted(len(unlisted), 'person')} not in {listed.source}, such as "
                f"{unlisted[0]!r}."
            )
        roles, classes = (listed.texts(name) if name in listed else [""] * len(labels) for name in ("role", "class"))
        people = {
            label: _person(label, role, name, listed.source)
            for label, role, name in zip(labels, roles, classes, strict=True)
        }
    return _settings(people, list(zip(*ends, weights, strict=True)), table.source)


def network_from_graph(graph: Any) -> Settings:
    """Nodes may have a `role` and a `class`, and edges a `weight`."""
    if not hasattr(graph, "nodes") or not hasattr(graph, "edges"):
        raise InputError(f"school.graph must be a NetworkX graph, not {graph!r:.40}.")
    people = {
        str(node): _person(str(node), str(facts.get("role", "")), str(facts.get("class", "")), "The graph")
        for node, facts in graph.nodes(data=True)
    }
    if len(people) < len(graph):
        raise InputError("The graph has two nodes that are the same when written as text.")
    return _settings(
        people,
        [(str(one), str(other), weight) for one, other, weight in graph.edges(data="weight", default=1)],
        "The graph",
    )


def _labels(table: Table, column: str) -> list[str]:
    """A label spelled two ways would be two people, and every missing one the same person."""
    labels = [unicodedata.normalize("NFKC", text) for text in table.texts(column, required=True)]
    for index, label in enumerate(labels):
        if is_missing(label) or re.fullmatch(r"#.*[!?]", label):
            raise table.error(index, f"{table.title(column)} is {label!r}, which names nobody")
        if re.fullmatch(r"\d{1,15}\.0+|\d(\.\d+)?[eE]\+\d\d?", label) and float(label).is_integer():
            labels[index] = str(int(float(label)))
    return labels


def _person(label: str, role: str, class_label: str, source: str) -> Settings:
    """Contact studies often list the adults as a class called Teachers."""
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
