"""Advice on how to read a table. Each flag is tried before it is offered, and is shown with what it would give."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice, zip_longest
from typing import TypeVar

from des.formatting import as_argument, as_literal, flag_or
from scenarios.messages import InputError, keeping_notes, note
from scenarios.options import Reading

Read = TypeVar("Read")
ADD_UP = Reading(add_up=True)
_MOST_OFFERS, _MOST_TRIALS = 8, 40


@dataclass(frozen=True)
class Flags:
    """How one table's flags are spelt, or from Python its `Reading`."""

    prefix: str = ""  # `cases-` for `--cases-where`.

    def name(self, flag: str) -> str:
        field = flag.replace("column", "columns")
        return flag_or(f"--{self.prefix}{flag}", f"{self.prefix.replace('-', '_')}reading.{field}")

    def spelt(self, offer: Reading) -> str:
        flags = [("sheet", offer.sheet)] if offer.sheet else []
        flags += [("where", f"{title}={value}") for title in offer.where for value in values_for(offer, title)]
        flags += [("column", f"{name}={title}") for name, title in offer.columns.items()]
        typed = ["--add-up"] * offer.add_up + [f"{self.name(flag)} {as_argument(text)}" for flag, text in flags]
        fields = (f"{key}={it if it is True else as_literal(it)}" for key, it in vars(offer).items() if it)
        return flag_or(" ".join(typed), f"{self.prefix.replace('-', '_')}reading=Reading({', '.join(fields)})")


MAIN_FLAGS = Flags()


class Question(str):
    """A message with `offers` that may settle it. As text it has none of them, so none is ever shown untried."""

    def __new__(cls, problem: str, offers: Iterable[Reading] = (), lead: str = "", otherwise: str = "") -> "Question":
        return super().__new__(cls, f"{problem} {otherwise}".strip())

    def __init__(self, problem: str, offers: Iterable[Reading] = (), lead: str = "Add", otherwise: str = "") -> None:
        self.problem, self.offers, self.lead = problem, list(offers), lead


class Doubt(Question):
    """A warning that the numbers may be wrong. A flag that leads to one is offered only after it and its `lead`."""


def naming(name: str, titles: Iterable[str]) -> list[Reading]:
    """Offer each title as the column `name`."""
    return [Reading(columns={name: title}) for title in titles]


def keeping(title: str, values: Iterable[str]) -> list[Reading]:
    """Offer to keep the rows with each value; or to drop them, if the title ends in `!`."""
    return [Reading(where={title: value}) for value in dict.fromkeys(values) if value and "=" not in title]


def with_advice(
    read: Callable[[Reading], Read], reading: Reading | None, flags: Flags, describe: Callable[[Read], str]
) -> Read:
    """Read a table, and finish each `Question` among its notes or in its error with the offers that work."""
    given, is_read = reading or Reading(), False
    advised = partial(_advised, lambda offer: describe(read(_combined(given, offer))), flags)
    try:
        with keeping_notes() as notes:
            result, is_read = read(given), True
        return result
    except InputError as error:
        error.args = (advised(error.args[0]),)
        raise
    finally:
        for text in dict.fromkeys(notes):
            note(advised(text) if is_read else str(text))


def _advised(gives: Callable[[Reading], str], flags: Flags, question: str) -> str:
    if not isinstance(question, Question):
        return question
    trials, obstacles = iter(range(_MOST_TRIALS)), list[str]()

    def outcomes(offer: Reading) -> Iterator[str]:
        """Read with an offer, and then with those that it leads to, until the table is read."""
        try:
            with keeping_notes() as notes:
                result = flags.spelt(offer) and next(trials, None) is not None and gives(offer)
            line, doubts = f"{flags.spelt(offer)} ({result})", [text for text in notes if isinstance(text, Doubt)]
            obstacles.extend(f"\n{doubt.problem} {doubt.lead} {line}" for doubt in doubts if doubt.lead and result)
            yield from [line] if result and not doubts and question not in notes else []
        except InputError as error:
            further = [_combined(offer, more) for more in getattr(error.args[0], "offers", ())]
            lines = chain.from_iterable(outcomes(both) for both in further if both != offer)
            if isinstance(doubt := error.args[0], Doubt):
                obstacles.extend(f"\n{doubt.problem} {doubt.lead} {line}" for line in islice(lines, 1))
            elif further:
                yield from lines
            elif not offer.columns:
                obstacles.append(f"\nThere is also this to mend: {error}")

    # One outcome of every offer comes before a second of any.
    turns = chain.from_iterable(zip_longest(*map(outcomes, question.offers[: 2 * _MOST_OFFERS])))
    if not (lines := list(dict.fromkeys(islice(filter(None, turns), _MOST_OFFERS)))):
        return "".join([question, *obstacles[:1]])
    lines += ["or likewise for another"] * (len(question.offers) > _MOST_OFFERS == len(lines))
    return f"{question.problem} {question.lead} " + "\n  ".join(["one of:"] * (len(lines) > 1) + lines)


def _combined(given: Reading, offer: Reading) -> Reading:
    """Add an offer to a reading, as typing its flags after the others would."""
    dropped = {title: values_for(given, title) + values_for(offer, title) for title in offer.where if title[-1] == "!"}
    where, columns = {**given.where, **offer.where, **dropped}, {**given.columns, **offer.columns}
    return Reading(columns=columns, where=where, sheet=offer.sheet or given.sheet, add_up=given.add_up or offer.add_up)


def values_for(reading: Reading, title: str) -> list[str]:
    """List the values that a reading keeps or drops under a title."""
    given = reading.where.get(title, ())
    return list(map(str, given if isinstance(given, list | tuple) else [given]))
