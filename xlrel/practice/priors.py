"""Default variables, from the JCSS Probabilistic Model Code."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from xlrel.core.errors import ModelError, quoted, suggestion
from xlrel.core.words import words_in
from xlrel.formula.text import compile_text
from xlrel.graph.program import Program
from xlrel.methods.results import between
from xlrel.model.distributions.base import Distribution
from xlrel.model.distributions.continuous import KINDS

_SAY_NOTHING = ("of", "the", "for", "in", "load", "effect", "uncertainty")
_GRADE = re.compile(r"([A-Z]) ?(\d+)(?:/\d+| ?[A-Z]\w?)?", re.IGNORECASE)  # as C25/30, S355J2 and B500B


@dataclass(frozen=True, kw_only=True)
class Prior:
    """`sd` is None where the code gives no single spread, and `source` then says what it gives."""

    distribution: str
    mean: float
    sd: float | None
    source: str

    @property
    def variable(self) -> Distribution:
        if self.sd is None:
            raise ModelError(f"choose the spread yourself: {self.source}")
        return KINDS[self.distribution](self.mean, self.sd)


def prior(quantity: str, nominal: float | str | None = None) -> Prior:
    """The code's default for one of `quantities()`. `nominal` may be a grade, such as "S355".

    >>> round(prior("steel yield", 355).mean, 1)
    374.3
    """
    name, entry = _entry(quantity)
    values = _inputs(name, entry, _of_grade(name, entry, nominal) if isinstance(nominal, str) else nominal)
    mean, cov = _worked_out(entry["mean"], values), entry.get("cov")
    sd = _worked_out(entry["sd"], values) if "sd" in entry else cov * mean if isinstance(cov, float) else None
    choice = f"{_spread(entry)}; " if sd is None else ""
    return Prior(distribution=entry["distribution"], mean=mean, sd=sd, source=f"{choice}{_source(entry)}")


def quantities() -> list[tuple[str, str, str, str, str]]:
    """List each quantity's name, distribution, mean and spread in words, and source."""
    return [(name, e["distribution"], *_in_words(e), _source(e)) for name, e in _entries().items()]


def _in_words(entry: dict[str, Any]) -> tuple[str, str]:
    return ("by grade", "by grade") if "grades" in entry else (entry["mean"], _spread(entry))


def _spread(entry: dict[str, Any]) -> str:
    if isinstance(cov := entry.get("cov"), list):
        return f"cov from {cov[0]:g} to {cov[1]:g}"
    return entry.get("depends") or (f"sd {entry['sd']}" if cov is None else f"cov {cov:g}")


def _source(entry: dict[str, Any]) -> str:
    return f"JCSS Model Code, {entry['chapter']}: {entry['valid']}"


def _entry(quantity: str) -> tuple[str, dict[str, Any]]:
    entries, wanted = _entries(), _words(str(quantity))
    for name, entry in entries.items():
        if wanted in map(_words, [name, *entry.get("also", ())]):
            return name, entry
    if near := [name for name in entries if wanted and wanted <= _words(name)]:
        raise ModelError(f"{quoted(quantity)} could be {', '.join(near[:6])}{', ...' * (len(near) > 6)}; write one")
    advice = suggestion(str(quantity), entries) or "; RELIAB_PRIOR() lists them"
    raise ModelError(f"there is no default for {quoted(quantity)}{advice}")


def _words(text: str) -> frozenset[str]:
    return frozenset(words_in(text)).difference(_SAY_NOTHING)


def _of_grade(name: str, entry: dict[str, Any], written: str) -> float:
    """Return the number in a grade such as C25/30. The letter must fit: concrete B25 is older and weaker than C25."""
    grade = _GRADE.fullmatch(written.strip())
    if grade is None or grade[1].upper() not in entry.get("letters", ""):
        raise ModelError(f"{quoted(written)} is no grade of {name}; give its nominal value as a number")
    return float(grade[2])


def _inputs(name: str, entry: dict[str, Any], nominal: float | None) -> dict[str, float]:
    if "nominal" not in entry["mean"] and "grades" not in entry:
        if nominal is not None:
            raise ModelError(f"{name} does not depend on a nominal value; leave it out")
        return {}
    if (nominal := entry.get("usual") if nominal is None else nominal) is None:
        raise ModelError(f"{name} needs its nominal value ({entry['valid']})")
    if (nominal := between("nominal", nominal)) <= 0:
        raise ModelError(f"the nominal value of {name} must be above 0, not {nominal:g}")
    low, high = entry.get("limits", (nominal, nominal))
    if not low <= nominal <= high:
        raise ModelError(f"{name} takes a nominal value from {low:g} to {high:g}, not {nominal:g} ({entry['valid']})")
    if "grades" not in entry:
        return {"nominal": nominal}
    if f"{nominal:g}" not in entry["grades"]:
        raise ModelError(f"the code gives {name} for the grades {', '.join(entry['grades'])}, and not for {nominal:g}")
    return entry["grades"][f"{nominal:g}"]


def _worked_out(formula: str, values: dict[str, float]) -> float:
    return float(Program([compile_text(formula, tuple(values))]).values(values, 1)[0][0])


@cache
def _entries() -> dict[str, dict[str, Any]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
