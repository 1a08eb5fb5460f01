"""The target reliability indices that codes print."""

import re
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from xlrel.core.errors import ModelError, quoted
from xlrel.methods.results import between
from xlrel.practice.closed_forms import target

_SAME_WORDS = {"sls": "serviceability"}
_SAY_NOTHING = ("class", "risk", "category", "irreversible", "cost", "uls", "ultimate")


def code(name: str, class_: str | int, years: float | None = None) -> float:
    """The target β of "EN 1990", "JCSS" or "ASCE 7" for one of its classes, over a period that it prints.

    `years` can be left out where the code has only one period.

    >>> code("EN 1990", "RC2", 50)
    3.8
    """
    codes = _codes()
    title = next((title for title, found in codes.items() if _is_among(name, [title, *found["names"]])), None)
    if title is None:
        raise ModelError(f"there are no targets for the code {quoted(name)}; use {', '.join(codes)}")
    classes = codes[title]["classes"]
    found = next((each for each in classes if _is_among(class_, each["names"])), None)
    if found is None:
        printed = ", ".join(each["names"][0] for each in classes)
        raise ModelError(f"{title} has no class {quoted(class_)}; it has {printed}")
    periods = {float(period): beta for period, beta in found["beta"].items()}
    if years is None and len(periods) == 1:
        return next(iter(periods.values()))
    if years is None or between("years", years) not in periods:
        printed = " and ".join(f"{period:g}" for period in periods)
        advice = "give the period" if years is None else f"RELIAB_PERIOD can convert to {years:g}"
        raise ModelError(f"{title} prints {found['names'][0]} only for years = {printed}; {advice}")
    return periods[years]


def _is_among(text: object, names: list[str]) -> bool:
    return _words(text) in map(_words, names)


def _words(text: object) -> list[str]:
    """Reduce a name to sorted words, so that order, letter case and a space before a number do not count."""
    words = re.findall(r"[a-z]+|\d+", (f"{text:g}" if isinstance(text, float) else str(text)).lower())
    return sorted(_SAME_WORDS.get(word, word) for word in words if word not in _SAY_NOTHING)


@cache
def _codes() -> dict[str, Any]:
    codes = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
    codes["JCSS"]["classes"][:0] = [
        {"names": [f"{consequence} {cost}"], "beta": {1: target(consequence, cost)}}
        for consequence in ("minor", "moderate", "large")
        for cost in "ABC"
    ]
    return codes
