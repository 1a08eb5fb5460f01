"""People's words for headings, distributions and verdicts: one file for each language, read as one vocabulary.

A file has sections of `meaning = "phrase, phrase"`. Letter case, accents, spaces and punctuation do not count, and
neither do the `connectors`. en.toml explains each meaning.
"""

import re
import tomllib
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

LANGUAGES = ("en", "de", "fr", "es", "pt", "it", "nl")
_WORD = re.compile(r"[^\W\d_]+|\d+(?:[.,]\d+)?|[%‰/÷×*±+<>≤≥√#]")
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_LONGEST_PHRASE = 8  # in words
_LONGEST_TEXT = 200


class Term(NamedTuple):
    """A word or phrase with its meaning (None if unknown), and its rank in the word lists, languages in order."""

    text: str
    meaning: str | None = None
    rank: int = 0


def words_in(text: str) -> list[str]:
    text = text[:_LONGEST_TEXT]
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return _WORD.findall(text.casefold())


def terms_in(words: Sequence[str], section: str) -> list[Term]:
    """Group `words` into the longest phrases that `section` lists."""
    known, found, start = _vocabulary(section), [], 0
    while start < len(words):
        ends = range(min(start + _LONGEST_PHRASE, len(words)), start, -1)
        matches = ((end, key) for end in ends for key in _keys(words[start:end]) if key in known)
        end, key = next(matches, (start + 1, None))
        if end - start > 1 or len(words) == 1 or words[start] not in _connectors():
            found.append(Term(" ".join(words[start:end]), *(known[key] if key else ())))
        start = end
    return found


def phrases(section: str, language: str) -> Iterator[tuple[str, str]]:
    """Each meaning with each of its phrases."""
    for meaning, listed in _file(language).get(section, {}).items():
        yield from ((meaning, phrase.strip()) for phrase in listed.split(","))


def _keys(words: Sequence[str]) -> tuple[str, ...]:
    connectors = _connectors()
    if len(words) < 3 or words[0] in connectors or words[-1] in connectors:
        return ("".join(words),)
    return "".join(words), "".join(word for word in words if word not in connectors)


@cache
def _file(language: str) -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_name(f"{language}.toml").read_text("utf-8"))


@cache
def _connectors() -> frozenset[str]:
    listed = (phrase for language in LANGUAGES for _, phrase in phrases("grammar", language))
    return frozenset(words_in(phrase)[0] for phrase in listed)


@cache
def _vocabulary(section: str) -> dict[str, tuple[str, int]]:
    known: dict[str, tuple[str, int]] = {}
    listed = (entry for language in LANGUAGES for entry in phrases(section, language))
    for rank, (meaning, phrase) in enumerate(listed):
        for spelling in (phrase,) if phrase.isascii() else (phrase, phrase.translate(_UMLAUTS)):
            for key in _keys(words_in(spelling)):
                known.setdefault(key, (meaning, rank))
    return known
