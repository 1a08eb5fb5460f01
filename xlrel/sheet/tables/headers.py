"""Which column of a variables table is which."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

# Where two columns could play one role, the earlier spelling wins: Symbol over Variable, Distribution over Type.
_SPELLINGS = {
    "name": "symbol sym notation name variablename varname variable variables var randomvariable randomvariables rv "
    "basicvariable parameter quantity x",
    "distribution": "distribution distributiontype distributions typeofdistribution probabilitydistribution dist distr "
    "distrib disttype pdf law type",
    "mean": "mean meanvalue μ mu μx average avg expectedvalue",
    "sd": "sd standarddeviation stddev stdev std stdv stddeviation standarddev σ sigma σx",
    "cov": "cov cv coefficientofvariation coeffofvariation coefofvariation coeffofvar "
    "coefvar variationcoefficient v vx δ",
    "nominal": "nominal nominalvalue nom characteristic characteristicvalue xk xn",
    "bias": "bias biasfactor λ lambda meannominal meantonominal",
    "min": "min minimum lower lowerbound lowerlimit minvalue minimumvalue xmin low lb",
    "max": "max maximum upper upperbound upperlimit maxvalue maximumvalue xmax high ub",
    "value": "cell inputcell linkedcell cellreference link value currentvalue",
}
_ROLES = {spelling: (role, rank) for role, words in _SPELLINGS.items() for rank, spelling in enumerate(words.split())}
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")


class Header(NamedTuple):
    role: str
    rank: int
    is_percent: bool


@lru_cache(maxsize=1024)
def header_of(text: str) -> Header | None:
    text = unicodedata.normalize("NFKC", text[:200]).lower()
    # The mean of ln x is not the mean, whatever else the heading says.
    if re.search(r"(?<![a-z])(ln|log)(?![a-z])", text):
        return None
    is_percent = "%" in text or "percent" in text
    plain = re.sub(r"\b(in )?percent\b|\bin ?%", "", _BRACKETS.sub(" ", text))
    words = plain.split()
    # A heading may end in its symbol or its unit: "Mean μ", "Mean, kN".
    candidates = [plain, plain.split(",")[0]]
    if len(words) > 1 and (last := _ROLES.get(_letters(words[-1]))):
        rest = " ".join(words[:-1])
        candidates += [rest] if _ROLES.get(_letters(rest), ("",))[0] == last[0] else []
    found = next((_ROLES[key] for key in map(_letters, candidates) if key in _ROLES), None)
    return Header(*found, is_percent) if found else None


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text)
