"""What one heading of a variables table says. Every word of it is either understood or reported."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from xlrel.core.words import Term, terms_in, words_in
from xlrel.model.distributions.fields import FIELDS
from xlrel.sheet.tables.units import unit_of, unit_within

NUMERIC_ROLES = (*FIELDS, "bias")
LEVEL = "level"  # the values at a fractile that the heading gives, as in "5% fractile"
COMPOSED = 1_000_000  # the rank of a heading that takes several phrases to read
# Where a heading has several of these, the first counts: "Variable type" is no name.
_TEXT_ROLES = ("unit", "distribution", "symbol", "name", "value")
_QUALIFIERS = frozenset(("log", "relative", "percent", "ratio", "geometric"))
_OF_PARAMETERS = frozenset((*NUMERIC_ROLES, "parameter", "spread", "bound", "log"))
_NEVER_IN_A_UNIT = (_QUALIFIERS | _OF_PARAMETERS | {"underlying", "scaled"}) - {"ratio"}
_QUOTIENTS = {("mean", "nominal"): "bias", ("sd", "mean"): "cov"}
_QUALIFIED = {
    "log": {"mean": "log_mean", "sd": "log_sd", "log_mean": "log_mean", "log_sd": "log_sd"},
    "relative": {"sd": "cov", "cov": "cov", "bias": "bias", "fractile": "fractile"},
    "geometric": {"mean": "median"},
    "bound": {"min": "min", "max": "max"},
}
_BRACKET = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]")
_LONGEST = 200
# Notation that the word lists cannot hold, since they pass over accents and brackets.
_NOTATION = [
    (re.compile(pattern), words)
    for pattern, words in (
        ("[xX][\u0304\u0305]", "xm"),
        (r"^E ?(?=[(\[](?:ln ?)?\(?[xX])", "mean "),
        (r"^(?i:var) ?(?=[(\[][xX][)\]])", "variance "),
        (r"^[Pp] ?(0?5|[1-9]\d)$", r"\1% fractile"),  # P1 and P2 are parameters
    )
]
_POWER = re.compile(r"(?<=[^\W\d])(?:\^-?[\d.]+|-?\d(?!\d))")  # of a unit, as in m2 or mm^1.5
FOOTNOTE_MARK = r"[*†‡]+|⁽?[¹ᵃᵇᶜ]⁾?|⁽?[²³⁴⁵]⁾"  # a bare ² or ³ is a power
_FOOTNOTE_AT_END = re.compile(rf"(?<=[^\d\s⁻]) ?(?:{FOOTNOTE_MARK})$")


class Sort(Enum):
    """What a heading with no role seems to be about."""

    PARAMETER = auto()
    ASIDE = auto()
    UNKNOWN = auto()


class Header(NamedTuple):
    """`unread` is a bracket that is neither a unit nor understood. The lower `rank` wins a role."""

    text: str
    role: str | None = None
    rank: int = COMPOSED
    is_percent: bool = False
    fractile: float | None = None
    unit: str | None = None
    unread: str | None = None
    sort: Sort = Sort.UNKNOWN

    @property
    def is_understood(self) -> bool:
        return self.role is not None and self.unread is None


@lru_cache(maxsize=1024)
def header_of(text: str) -> Header:
    main, brackets, unit = _parts(_in_words(text[:_LONGEST]))
    main_terms = _terms(main)
    terms = [*main_terms, *(term for bracket in brackets for term in _terms(bracket))]
    header = Header(text, unit=unit, is_percent=any(term.meaning == "percent" for term in terms), sort=_sort(terms))
    if [term.meaning for term in main_terms] == ["log"]:  # ln(mean) is not the mean of ln X
        return header
    if found := _read(header, terms):
        return found._replace(rank=main_terms[0].rank) if len(main_terms) == 1 else found
    found = _read(header, main_terms) if brackets else None
    if found is None:
        return header
    # A remark on a column of words changes no number, unless it says that they describe a logarithm.
    matters = found.role in NUMERIC_ROLES or any(term.meaning == "log" for term in terms)
    rank = main_terms[0].rank if len(main_terms) == 1 else COMPOSED
    return found._replace(rank=rank, unread=", ".join(brackets) if matters else None)


def qualifies(text: str) -> bool:
    """Whether these words, above or below a heading, could change what it means."""
    return any(term.meaning in _QUALIFIERS | _OF_PARAMETERS for term in _terms(text))


def meanings_in(text: str) -> list[str | None]:
    return [term.meaning for term in _terms(text)]


def could_be_unit(text: str) -> bool:
    """Whether these words hold nothing that would qualify or rescale a number."""
    has_factor = re.search(r"[×*÷±=\d]", _POWER.sub("", text)) is not None
    meanings = {term.meaning for term in _terms(text) if not unit_of(term.text)}
    return not has_factor and meanings.isdisjoint(_NEVER_IN_A_UNIT) and not is_sd_over_m(text)


def is_unit(text: str) -> bool:
    """A known unit, alone or with anything that leaves it a unit."""
    if unit_of(text):
        return not is_sd_over_m(text)
    return unit_within(text) is not None and could_be_unit(text)


def is_sd_over_m(text: str) -> bool:
    """Tell whether the text is like "σ/m", where m is the mean and not metres."""
    return any(term.text == "m" and term.meaning == "mean" for term in _terms(text))


def is_relative_sd(header: Header) -> bool:
    """A cov only by a heading such as "Rel. SD", which does not say relative to what."""
    return header.role == "cov" and {"cov", "mean"}.isdisjoint(meanings_in(_in_words(header.text)))


def is_percent_sign(text: str) -> bool:
    return [term.meaning for term in _terms(text)] == ["percent"]


def _in_words(text: str) -> str:
    text = _FOOTNOTE_AT_END.sub("", text)
    for pattern, words in _NOTATION:
        text = pattern.sub(words, text)
    return text


def _terms(text: str) -> list[Term]:
    # A star at the end points to a footnote, and a slash between two phrases for one thing means "or".
    terms = terms_in(words_in(text.rstrip("* ")), "headings")
    if len(terms) == 3 and terms[1].text == "/" and terms[0].meaning and terms[0].meaning == terms[2].meaning:
        return terms[::2]
    for place, (top, slash, bottom) in enumerate(zip(terms, terms[1:], terms[2:], strict=False)):
        if (top.meaning == "sd" or top.text == "s") and (slash.text, bottom.text) == ("/", "m"):
            terms[place : place + 3] = top._replace(meaning="sd"), slash, bottom._replace(meaning="mean")
    return terms


def _parts(text: str) -> tuple[str, list[str], str | None]:
    """The heading proper, its brackets that hold no unit, and its unit. What follows a comma counts as a bracket."""
    brackets = [round_ or square for round_, square in _BRACKET.findall(text)]
    main, *clauses = re.split(r",(?!\d)", _BRACKET.sub(" ", text))
    main, unit = _without_trailing_unit(main.strip())
    others = []
    for bracket in filter(None, map(str.strip, [*brackets, *clauses])):
        if is_unit(bracket):
            unit = bracket
        elif not _points_elsewhere(bracket):
            others.append(bracket)
    return main, others, unit


def _points_elsewhere(bracket: str) -> bool:
    """Tell whether a bracket only refers to something else, like "unit of X" or "see note 2"."""
    meanings = {term.meaning for term in _terms(bracket) if term.meaning or not term.text[0].isdecimal()}
    return meanings - {"name"} == {"unit"} or ("note" in meanings and meanings <= {"note", "aside"} and " " in bracket)


def _without_trailing_unit(text: str) -> tuple[str, str | None]:
    """Split the unit off a heading such as "Mean in kN" or "Mean / kN"."""
    if {None, "aside"}.isdisjoint(meanings_in(text)):
        return text, None
    for gap in re.finditer(r"\s*/\s*|\s+", text):
        rest = text[gap.end() :]
        if unit_of(rest) and not rest.isdecimal():
            is_symbol = rest in ("m", "s")  # "Mean m" and "SD s" need not be metres and seconds
            return text[: gap.start()], None if is_symbol else re.sub("^(in|en|em) ", "", rest)
    return text, None


def _sort(terms: Sequence[Term]) -> Sort:
    meanings = {term.meaning for term in terms}
    if "note" in meanings:
        return Sort.ASIDE
    if meanings & _OF_PARAMETERS:
        return Sort.PARAMETER
    return Sort.ASIDE if "aside" in meanings else Sort.UNKNOWN


def _read(header: Header, terms: Sequence[Term]) -> Header | None:
    """Give the header the one role that all the terms together name, or return None."""
    if found := _fractile_in(header, terms):
        return found
    meanings = [term.meaning for term in terms if term.meaning != "neutral"]
    if "relative" in meanings:
        meanings = ["sd" if meaning == "spread" else meaning for meaning in meanings]
    if not any(meaning in NUMERIC_ROLES for meaning in meanings):
        role = next((role for role in _TEXT_ROLES if role in meanings), None)
        return header._replace(role=role) if role and set(meanings) <= set(_TEXT_ROLES) else None
    role = _numeric_role([meaning for meaning in meanings if meaning not in _TEXT_ROLES[1:]])
    return header._replace(role=role) if role else None


def _numeric_role(meanings: list[str | None]) -> str | None:
    roles = [meaning for meaning in meanings if meaning in NUMERIC_ROLES]
    others = {meaning for meaning in meanings if meaning not in NUMERIC_ROLES}
    for (top, bottom), quotient in _QUOTIENTS.items():
        is_in_order = top in roles and bottom in roles and roles.index(top) < roles.index(bottom)
        if is_in_order and others & {"ratio", "relative", "percent"}:
            roles = [quotient if role in (top, bottom) else role for role in roles]
            others -= {"ratio"}
    if set(roles) == {"nominal", "fractile"}:  # "Fractile of the nominal value", but not "Nominal (fractile)"
        return "fractile" if roles[0] == "fractile" and others <= {"percent"} else None
    found: set[str | None] = set(roles)
    for qualifier in others - {"percent"}:
        found = {_QUALIFIED.get(qualifier or "", {}).get(role or "") for role in found}
    return found.pop() if len(found) == 1 else None


def _fractile_in(header: Header, terms: Sequence[Term]) -> Header | None:
    """Read the fractile in a heading such as "5% fractile", "Characteristic value (95%)" or "X0.05"."""
    unknown = [term.text for term in terms if term.meaning is None]
    meanings = {term.meaning for term in terms} - {None, "neutral", "value"}
    if len(unknown) != 1 or not unknown[0][0].isdecimal():
        return None
    if not meanings or not meanings <= {"fractile", "nominal", "percent", "name"}:
        return None
    number = float(unknown[0].replace(",", "."))
    fractile = number / 100 if header.is_percent or (number > 1 and "fractile" in meanings) else number
    if not 0 < fractile < 1:
        return None
    role = "nominal" if "nominal" in meanings else LEVEL
    return header._replace(role=role, fractile=fractile, is_percent=False, sort=Sort.PARAMETER)
