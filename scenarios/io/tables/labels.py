"""What a label or a title means: a grade, a period, a subgroup, or the total of the others."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from scenarios.io.tables.cells import as_date, is_date, is_missing, is_number
from scenarios.io.tables.header import simplified, without_remarks, words_of


class Kind(Enum):
    """What a column divides a count by."""

    PERIOD = "period"
    GRADE = "grade"
    AGE = "age"
    PLACE = "place"
    HOME = "home"  # Where people live, which unlike a place does not make theirs another school.
    ROLE = "role"
    SUBGROUP = "subgroup"
    SEX_OR_RACE = "sex or race"
    OTHER = "other"


PLACES = (Kind.PLACE, Kind.HOME)
_HEADER_WORDS = {
    Kind.AGE: "age ages agegroup",
    Kind.GRADE: "grade grades gradelevel gr niveau jahrgang klassenstufe grado",
    Kind.PERIOD: "date day week month term semester period quarter datum semaine jour mois snapshot",
    Kind.SEX_OR_RACE: "sex gender race ethnic ethnicity sexe geschlecht",
    Kind.HOME: "residence resident home sending zip zipcode postcode postal zcta",
    Kind.OTHER: "class classroom homeroom room section teacher",
    Kind.PLACE: "county state province district city town borough region commune municipality address street fips "
    "admin country area locality suburb parish authority lea",
    Kind.SUBGROUP: "subgroup group category demographic characteristic indicator measure metric variable breakdown",
}
_REMARK = re.compile(r"(?<![a-z])(notes?|remarks?|comments?|details)(?![a-z])", re.IGNORECASE)
_LABELS_WEIGHED = 300
_YEAR_WORDS = {"year", "yr", "sy", "annee", "rentree", "jahr", "schuljahr"}
# A column of numbers divides rows only if its header has no other words than these: `Week Number`, not `Class Size`.
_FILLER = "number no num code id level name of school academic group start end #"
_LABELS = {
    "whole": r"(grand |school |campus |overall |education unit )?totals?( (enrol+ment|students|pupils|cases|all.*))?"
    r"|all( (students|pupils|grades|grade levels|ages|races|genders|sexes|groups|persons|people|years|weeks|cases))?"
    r"|both( sexes)?|overall|no category codes|(state|city|district|school|county) ?wide"
    r"|ensemble|tous|insgesamt|gesamt",
    "subtotal": r"(.* )?(sub ?)?totals?( .*)?|all (?!other).*",
    "level": r"(elementary|primary|middle|junior high|secondary|high)( schools?| grades)?|key stage \d|sixth form",
    "ungraded": r"un ?graded.*|ug|ungr .*|adult( education)?|post ?graduate|sp",
    "sex": r"(fe)?males?|[mfx]|boys?|girls?|(wo)?men|non ?binary|gender x|filles|garcons",
    "race": r"(white|black|african|asian|hispanic|latin|american indian|native|pacific|hawaiian|filipino|two or more"
    r"|multi ?rac|multiple race|mixed).*",
    "other": r"(all )?others?|unknown|not (specified|reported|stated)|unspecified|missing|",
    "role": r"students?|pupils?|staff|teachers?|employees?|faculty|adults?",
    "overlapping": r"(.* )?(low income|economic|econ|disadvantaged|poverty|free|reduced|frl|frpl|fsm|english|ell?|lep"
    r"|eal|disabilit\w+|swd|iep|special|sped|sen|504|homeless|foster|migrant|military|gifted|title|at risk|minority"
    r"|high needs|of which|(not|non) hispanic|capacity|projected|percent|rate|tests|tested|deaths|hospital\w+"
    r"|recovered|active|cumulative)( .*)?",
    "not a case": r"negative|not detected|inconclusive|(.* )?(quarantin\w+|close contacts?)( .*)?",
}
_PATTERNS = {meaning: re.compile(pattern) for meaning, pattern in _LABELS.items()}
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|fall|autumn|winter|spring|summer"
_PERIOD = re.compile(
    rf"([sf]y )?(19|20)\d\d( (20)?\d\d?)?|(19|20)\d\d[0-3]\d|week \d+|({_MONTHS})(\w?|[a-z]*(ary|ber|ust)|il|ch)( \d+)?"
)
_DAY = rf"(({_MONTHS})[a-z]*\.? \d\d?|\d\d?/\d\d?)([/, ]+\d{{2,4}})?"
_RANGE_OF_DAYS = re.compile(rf"(?i)(week( of)? )?{_DAY} ?(-|\u2013|to) ?({_DAY}|\d\d?(, \d{{4}})?)")
_GRADE_WORD = r"(?:grades?|gr|g|years?|yr|y|nc year|klasse)"
_EARLY_GRADES = {
    **dict.fromkeys(("pk", "pre k", "prek", "pre kindergarten", "prekindergarten", "preschool", "pre school"), -1),
    **dict.fromkeys(("ps", "ee", "nursery"), -2),
    **dict.fromkeys(("tk", "jk", "transitional kindergarten"), -0.5),
    **dict.fromkeys(("k", "kg", "kn", "kdg", "kdgn", "kinder", "kindergarten", "sk", "reception"), 0),
}
_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth"
_NAMED_GRADES = _EARLY_GRADES | {word: number for number, word in enumerate(_ORDINALS.split(), 1)}
_ONE = rf"(?:{_GRADE_WORD} )?(\d{{1,3}}|{'|'.join(sorted(_NAMED_GRADES, key=len, reverse=True))})(?: (?:st|nd|rd|th))?"
_SPAN = re.compile(
    rf"(?:(?:enrol+ment|enr|students|pupils|ages?|aged) )?{_ONE}(?: (?:to |through )?{_ONE}| (plus|and over))?"
    rf"(?: {_GRADE_WORD})?(?: (?:students|pupils|enrol+ment|count|total))*"
    r"(?: ((?:fe)?male|[mf]|boys|girls|(?:half|full) (?:day|time)|am|pm))?(?: half day ?and full day)?"
)


class Span(NamedTuple):
    """A range of grades or ages, for a `part` such as `girls` or `half day`, which is empty for everyone."""

    first: float
    last: float
    part: str

    def holds(self, other: "Span") -> bool:
        return self.first <= other.first and other.last <= self.last and self.part in ("", other.part)


@lru_cache(10_000)
def _plain(label: str) -> str:
    return " ".join(words_of(label.replace("+", " plus")))


@lru_cache(10_000)
def meaning_of(label: str) -> str | None:
    """Give the first entry of `_LABELS` that fits. A grade's own total, as in `Grade 1 total`, is that grade."""
    found = (meaning for meaning, pattern in _PATTERNS.items() if pattern.fullmatch(_plain(label)))
    return None if span_of(label) else next(found, None)


@lru_cache(10_000)
def span_of(label: str) -> Span | None:
    """Read a label as a range of grades or ages, if it is one."""
    if (label := without_decimals(label)) == "-1":
        return Span(-1, -1, "")
    if not (match := _SPAN.fullmatch(_plain(label))):
        return None
    first, last = (float(_NAMED_GRADES.get(end, end)) for end in (match[1], match[2] or match[1]))
    if re.search(r"[a-z][345]\b", label.casefold()) and first <= 0 < last:
        # PK3 and K4 are classes for children of that age.
        return Span(first, first, match[2])
    return Span(first, 200 if match[3] else last, match[4] or "") if first <= last else None


def without_decimals(label: str) -> str:
    """Spell a whole number plainly, as `9.0` would be taken for two grades."""
    return f"{float(label):g}" if re.fullmatch(r"-?\d+\.0+|\d(\.\d+)?[eE]\+\d+", label) else label.strip()


def grade_of(label: str) -> Span | None:
    """Read a label as a range of grades, if it is one."""
    span = span_of(label)
    return span if span and span.last <= 14 else None


def outermost(spans: dict[str, Span], *, may_touch: bool = False) -> list[str] | None:
    """Give the labels that cover all the others once. `None` if some overlap in part, or two mean the same."""
    all_spans = spans.values()
    outer = [label for label, span in spans.items() if not any(wide != span and wide.holds(span) for wide in all_spans)]
    for index, one in enumerate(map(spans.__getitem__, outer)):
        for other in map(spans.__getitem__, outer[:index]):
            shared = min(one.last, other.last) - max(one.first, other.first)
            is_apart = one.part and other.part and one.part != other.part
            if one == other or (shared >= may_touch and not is_apart):
                return None
    return outer


def is_period(label: str) -> bool:
    """Tell whether a label names a year, a term, a month, a week or some days."""
    return bool(_PERIOD.fullmatch(_plain(label)) or _RANGE_OF_DAYS.fullmatch(label)) or is_date(label)


def is_code(title: str) -> bool:
    """Tell whether a title names an identifier."""
    return not {"id", "code", "number", "no", "numero", "nummer", "codigo", "clave"}.isdisjoint(words_of(title))


def is_remark(title: str) -> bool:
    """Tell whether a column holds free text, whose words decide nothing."""
    return bool(_REMARK.search(title))


def kind_of(title: str, texts: Sequence[str], groups: int = 1) -> Kind | None:
    """Tell what a column divides so many `groups` of rows by: from values where they are plain, and else the header.

    It is `None` for another count, which divides nothing.
    """
    rows_with = Counter(texts)
    labels = list(rows_with)[:_LABELS_WEIGHED]
    parts = [label for label in labels if not is_missing(label) and meaning_of(label) not in ("whole", "subtotal")]
    words, meanings = set(words_of(title)), set(map(meaning_of, parts))
    telling = words.difference(_FILLER.split())
    is_numeric = _mostly(is_number(label.removeprefix("<")) for label in parts)
    if _mostly(map(is_period, parts)) and (not is_numeric or all(map(is_period, parts))):
        return Kind.PERIOD
    if words & _YEAR_WORDS and telling <= _YEAR_WORDS:
        return Kind.GRADE if _mostly(map(grade_of, parts)) else Kind.PERIOD
    if parts and meanings <= {"role", "other"} and "role" in meanings:
        return Kind.ROLE
    if not (is_numeric or words & _NAMES_ITS_LABELS or is_remark(title)):
        # A word in one cell is no evidence. A subgroup stands among others, or comes again for each school or date.
        recurrences = [rows_with[label] for label in parts if meaning_of(label) in ("overlapping", "not a case")]
        if recurrences and (
            max(recurrences) >= max(2, groups / 2) or _mostly(meaning_of(it) or grade_of(it) for it in parts)
        ):
            return Kind.SUBGROUP
    for kind, named_by in _HEADER_WORDS.items():
        if words & set(named_by.split()) and (not is_numeric or telling <= set(named_by.split())):
            return kind
    if is_numeric:
        return Kind.OTHER if words & {"id", "code"} or words in ({"school"}, {"campus"}) else None
    if _mostly(map(grade_of, parts)):
        return Kind.GRADE
    return Kind.SEX_OR_RACE if parts and meanings <= {"sex", "race", "other"} else Kind.OTHER


_NAMES_ITS_LABELS = {word for kind in (Kind.GRADE, *PLACES, Kind.OTHER) for word in _HEADER_WORDS[kind].split()}


def _mostly(answers: Iterable[object]) -> bool:
    truths = list(map(bool, answers))
    return sum(truths) > len(truths) / 2


def in_time(periods: Sequence[str]) -> dict[str, int]:
    """Rank the labels: by date if they are dates, by number if they have one, and else as they come."""
    ranked = list(dict.fromkeys(periods))
    dated = [label for label in ranked if is_date(label)]
    if any(map(_RANGE_OF_DAYS.fullmatch, ranked)):
        dated = []
    elif not dated and all(any(map(str.isdigit, label)) for label in ranked if label):
        ranked.sort(key=lambda label: [int(word) for word in words_of(label) if word.isdigit()])
    readings = []
    for day_first in (False, True) if dated else ():
        with suppress(ValueError, OverflowError):
            readings.append({label: as_date(label, day_first=day_first).toordinal() for label in dated})
    if readings:
        # Only the order is wanted, and the wrong reading scatters a run of weeks over a year.
        day_of = min(readings, key=lambda days: max(days.values()) - min(days.values()))
        ranked.sort(key=lambda label: day_of.get(label, 0))
    return {label: rank for rank, label in enumerate(ranked)}


def grade_columns(titles: Mapping[int, str]) -> list[int]:
    """Find a column for each grade or, failing those, one for each sex."""
    plain = {at: without_remarks(title) for at, title in titles.items()}
    spans = {title: span for title in plain.values() if (span := grade_of(title))}
    if (outer := outermost(spans)) is None or len(spans) < 2:
        bare = {at: re.sub(r"(?i)students|pupils|number ?of|num|total", "", title) for at, title in plain.items()}
        sexes = [at for at, title in bare.items() if meaning_of(title) == "sex"]
        return sexes if len({simplified(bare[at]) for at in sexes}) == len(sexes) > 1 else []
    has_everyone = len(outer) == 1 and "total" in words_of(outer[0])
    ungraded = [] if has_everyone else [title for title in plain.values() if meaning_of(title) == "ungraded"]
    found = [at for at, title in plain.items() if title in outer or title in ungraded]
    # The same grade twice is for two years.
    return found if len({plain[at] for at in found}) == len(found) else []


def period_columns(titles: Mapping[int, str]) -> list[int]:
    """Find the columns for the commonest sort of period, as one for a month or a year may be the sum of its weeks."""
    by_sort = defaultdict(list)
    # A column such as `May 2025 Staff` is thus no period's.
    plain = {at: re.sub(r"(?i) (students?|pupils?)$", "", title) for at, title in titles.items()}
    for position, title in plain.items():
        if is_date(title) or _RANGE_OF_DAYS.fullmatch(title):
            by_sort["days"].append(position)
        elif is_period(title):
            by_sort["weeks" if "week" in simplified(title) else "years" if title[0].isdigit() else ""].append(position)
    found = max(by_sort.values(), key=len, default=[])
    order = in_time([plain[position] for position in found])
    return sorted(found, key=lambda position: order[plain[position]]) if len(found) > 1 else []
