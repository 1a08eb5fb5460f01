"""The names under which people know each distribution."""

import re
from functools import cache, lru_cache

from xlrel.core.errors import ModelError, quoted, suggestion
from xlrel.core.words import LANGUAGES, Term, phrases, terms_in, words_in
from xlrel.model.distributions.base import Distribution
from xlrel.model.distributions.continuous import KINDS

_EXTREME_TYPES = {"1": "gumbel", "i": "gumbel", "2": "frechet", "ii": "frechet", "3": "weibull", "iii": "weibull"}
# The extra meanings that a name may carry and still be the same distribution.
_IMPLIED = {
    "gumbel": {"extreme", "largest"},
    "gumbel min": {"extreme", "smallest"},
    "frechet": {"extreme", "largest", "two_parameters"},
    "weibull": {"extreme", "smallest", "two_parameters"},
    "lognormal": {"two_parameters"},
    "gamma": {"two_parameters"},
    "gev": {"extreme", "largest"},
}
_ADVICE = {"truncated": "give its bounds as min and max", "shifted": "give its start in a shift column"}


@cache
def _ending() -> re.Pattern[str]:
    """Match the word for "distribution" at the end of a word, where German and Dutch join it to the name."""
    listed = (entry for language in LANGUAGES for entry in phrases("distributions", language))
    endings = sorted(words_in(phrase)[0] for meaning, phrase in listed if meaning == "neutral")
    return re.compile(rf"(?<=...)(?:{'|'.join(endings)})$")


def _terms(text: str) -> list[Term]:
    terms = terms_in(words_in(text), "distributions")
    if not all(term.meaning for term in terms):
        texts = [term.text if term.meaning else _ending().sub("", term.text) for term in terms]
        terms = terms_in(" ".join(texts).split(), "distributions")
    has_type = any(term.meaning in ("extreme", "gumbel") for term in terms)
    return [
        term._replace(meaning=_EXTREME_TYPES.get(term.text)) if has_type and term.meaning is None else term
        for term in terms
        if term.meaning != "neutral" and term.text != "/"
    ]


@lru_cache(maxsize=1024)
def find_distribution(text: str, has_shift: bool = False) -> type[Distribution] | None:
    """Return the distribution that `text` names, or None if any of its words says something else.

    "Gumbel (EV1)" names one distribution twice and is accepted. "Normal (truncated)" says more, and is not.
    """
    meanings = {term.meaning for term in _terms(text)}
    if has_shift:
        meanings.discard("shifted")
    if meanings in ({"extreme", "largest"}, {"extreme", "smallest"}):  # with no type, these are type I
        meanings.add("gumbel")
    if "gumbel" in meanings and not meanings.isdisjoint(("smallest", "gumbel min")):
        meanings = meanings - {"gumbel"} | {"gumbel min"}
    labels = [label for label in KINDS if label in meanings]
    if len(labels) == 1 and meanings <= {labels[0], *_IMPLIED.get(labels[0], ())}:
        return KINDS[labels[0]]
    return None


@lru_cache(maxsize=1024)
def means_solved(text: str) -> bool:
    return {term.meaning for term in _terms(text)} == {"solved"}


def distribution_named(text: str, has_shift: bool = False) -> type[Distribution]:
    if kind := find_distribution(text, has_shift):
        return kind
    if means_solved(text):
        raise ModelError("a solved cell needs a row in a variables table, with its cell and its zero")
    raise ModelError(f"unknown distribution {quoted(text)}{_cause(text)}")


def _cause(text: str) -> str:
    terms = _terms(text)
    labels = list(dict.fromkeys(term.meaning for term in terms if term.meaning in KINDS))
    if len(labels) > 1:
        return f"; it names both {labels[0]} and {labels[1]}"
    if not labels:
        return suggestion(text, [*KINDS, "solved"]) or "; use " + ", ".join(KINDS)
    if advice := next((_ADVICE[term.meaning] for term in terms if term.meaning in _ADVICE), None):
        return f"; write {labels[0]}, and {advice}"
    extra = " ".join(term.text for term in terms if term.meaning != labels[0])
    return f"; xlrel knows {labels[0]}, but not with {quoted(extra)}"
