"""Conversions and formulas that need no search and no sampling."""

import math
import re

from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from xlrel.core.errors import AnalysisError, ModelError
from xlrel.methods.results import between, one_of

RQ_FORMS = ("normal", "lognormal", "lognormal-approx")
# The JCSS Probabilistic Model Code's one-year targets, as Klink and Silva (2016) quote them.
_CONSEQUENCES = {"minor": 0, "moderate": 1, "large": 2}
_OTHER_WORDS = {"great": "large", "modest": "minor"}
_TARGETS = {"large": (3.1, 3.3, 3.7), "normal": (3.7, 4.2, 4.4), "small": (4.2, 4.4, 4.7)}
_COST_CLASSES = {"a": "large", "b": "normal", "c": "small", "great": "large", "moderate": "normal", "modest": "small"}


def to_pf(beta: float) -> float:
    """Φ(-β)."""
    return float(ndtr(-between("beta", beta)))


def to_beta(pf: float) -> float:
    """-Φ⁻¹(pf)."""
    if between("pf", pf, 0, 1) in (0, 1):
        raise AnalysisError(f"pf {pf:g} has no finite beta")
    return 0.0 - float(ndtri(pf))


def period(beta: float, from_years: float, to_years: float) -> float:
    """β for another reference period, when failures in different years are independent.

    >>> round(period(4.2, 1, 50), 3)
    3.209
    """
    ratio = between("to_years", to_years, 1e-9, 1e9) / between("from_years", from_years, 1e-9, 1e9)
    if between("beta", beta, -1e3, 1e3) > 30:
        return float(-ndtri_exp(math.log(ratio) + log_ndtr(-beta)))
    return float(ndtri_exp(ratio * log_ndtr(beta)))


def target(consequence: str, cost: str, years: float = 1.0) -> float:
    """The JCSS target β for an ultimate limit state.

    `consequence` of failure is minor, moderate or large. The relative `cost` of more safety is large
    (A), normal (B) or small (C). For both, great, moderate and modest serve too.
    """
    consequence, cost = (str(word).strip().lower() for word in (consequence, cost))
    column = _CONSEQUENCES[one_of("consequence", _OTHER_WORDS.get(consequence, consequence), _CONSEQUENCES)]
    if (match := re.fullmatch(r"(\w+) ?\(([abc])\)", cost)) and _COST_CLASSES.get(match[1], match[1]) == _COST_CLASSES[
        match[2]
    ]:
        cost = match[2]  # as the tables print it: "Great (A)"
    beta = _TARGETS[one_of("cost", _COST_CLASSES.get(cost, cost), _TARGETS)][column]
    return beta if years == 1 else period(beta, 1, between("years", years, 1e-9, 1e9))


def rq(mean_r: float, sd_r: float, mean_q: float, sd_q: float, form: str = "normal") -> float:
    """β of an independent resistance R and load Q: both normal, or both lognormal (exactly, or for small CoVs)."""
    mean_r, mean_q = between("mean_r", mean_r), between("mean_q", mean_q)
    if between("sd_r", sd_r, 0) + between("sd_q", sd_q, 0) == 0:
        raise ModelError("sd_r and sd_q cannot both be 0")
    if one_of("form", form, RQ_FORMS) == "normal":
        return (mean_r - mean_q) / math.hypot(sd_r, sd_q)
    if min(mean_r, mean_q) <= 0:
        raise ModelError("the lognormal forms need mean_r and mean_q above 0")
    cov_r, cov_q = between("sd_r / mean_r", sd_r / mean_r, 0, 1e6), between("sd_q / mean_q", sd_q / mean_q, 0, 1e6)
    log_ratio, variance_r, variance_q = math.log(mean_r) - math.log(mean_q), math.log1p(cov_r**2), math.log1p(cov_q**2)
    if variance_r + variance_q == 0:
        raise ModelError("sd_r and sd_q are too small beside their means")
    if form == "lognormal-approx":
        return log_ratio / math.hypot(cov_r, cov_q)
    return (log_ratio + (variance_q - variance_r) / 2) / math.sqrt(variance_r + variance_q)


def _probabilities(pfs: tuple[float, ...]) -> list[float]:
    if not pfs:
        raise ModelError("give at least one probability")
    return [between("a probability", pf, 0, 1) for pf in pfs]


def series(*pfs: float) -> float:
    """The probability that any of several independent parts fails."""
    parts = _probabilities(pfs)
    return 1.0 if 1 in parts else 0.0 - math.expm1(math.fsum(math.log1p(-pf) for pf in parts))


def parallel(*pfs: float) -> float:
    """The probability that all of several independent parts fail."""
    return math.prod(_probabilities(pfs))
