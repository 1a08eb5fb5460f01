"""Turns counts and weights into a probability with its 95% interval."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.graph.ops import Array

_NOTABLE_UNDEFINED_SHARE = 0.001


@dataclass(frozen=True, slots=True)
class Estimate:
    """The probability of failure, or of survival where `side` is -1, which keeps the digits of a pf near 1."""

    probability: float
    low: float
    high: float
    cov: float
    samples: int
    hits: int
    undefined: int
    undefined_share: float
    side: float = 1.0

    def pf(self, probability: float) -> float:
        return probability if self.side > 0 else 1 - probability

    def beta(self, probability: float) -> float:
        return -self.side * float(ndtri(probability)) + 0.0

    @property
    def failures(self) -> int:
        return self.hits if self.side > 0 else self.samples - self.hits

    @property
    def warnings(self) -> list[Diagnostic]:
        found = []
        if self.undefined and self.undefined_share >= _NOTABLE_UNDEFINED_SHARE:
            found.append(
                Diagnostic(
                    Concern.UNDEFINED,
                    f"g is undefined at {self.undefined:,} of {self.samples:,} points; "
                    f"they count as failures, and are {self.undefined_share:.1%} of pf",
                )
            )
        if self.failures in (0, self.samples) and self.probability in (0, 1):
            low, high = sorted(map(self.pf, (self.low, self.high)))
            what, bound = (
                ("no failure", f"below {high:.2g}") if not self.failures else ("only failures", f"above {low:.6g}")
            )
            found.append(
                Diagnostic(
                    Concern.ONE_OUTCOME, f"{what} in {self.samples:,} samples, so pf is only known to be {bound} (95%)"
                )
            )
        return found


def binomial(failures: int, samples: int, undefined: int) -> Estimate:
    """Estimate pf from a count, with the Clopper-Pearson interval. That is one-sided when all samples agree."""
    pf, tail = failures / samples, 0.05 if failures in (0, samples) else 0.025
    low = float(betaincinv(failures, samples - failures + 1, tail)) if failures else 0.0
    high = float(betaincinv(failures + 1, samples - failures, 1 - tail)) if failures < samples else 1.0
    cov = math.sqrt((1 - pf) / failures) if failures else math.inf
    return Estimate(pf, low, high, cov, samples, failures, undefined, undefined / max(failures, 1))


def interval(probability: float, cov: float, freedom: float) -> tuple[float, float]:
    """Return a 95% interval that is symmetric in the logarithm, since estimates of small probabilities are skewed."""
    factor = math.exp(min(float(stdtrit(freedom, 0.975)) * cov, 50))
    return probability / factor, min(probability * factor, 1.0)


@dataclass(slots=True)
class WeightedTally:
    """Sums of importance weights, in units of exp(log_unit) so that their squares cannot underflow."""

    log_unit: float
    side: float
    samples: int = 0
    hits: int = 0
    undefined: int = 0
    total: float = 0.0
    squares: float = 0.0
    largest: float = 0.0
    undefined_total: float = 0.0

    def add(self, samples: int, log_weights: Array, undefined_log_weights: Array) -> None:
        """Add the log weights of the points beyond the limit state, and of those where it is undefined."""
        weights = np.exp(np.minimum(log_weights - self.log_unit, 300))
        self.samples += samples
        self.hits += len(weights)
        self.undefined += len(undefined_log_weights)
        self.total += float(weights.sum())
        self.squares += float(weights @ weights)
        self.largest = max(self.largest, float(weights.max(initial=0.0)))
        self.undefined_total += float(np.exp(np.minimum(undefined_log_weights - self.log_unit, 300)).sum())

    @property
    def cov(self) -> float:
        return math.sqrt(max(self.squares / self.total**2 - 1 / self.samples, 0.0)) if self.squares else math.inf

    @property
    def is_degenerate(self) -> bool:
        """Whether one point carries so much of the variance that the variance itself is a guess."""
        return self.largest**2 > 0.25 * self.squares and self.largest > 0.002 * self.total

    def estimate(self) -> Estimate:
        unit = math.exp(self.log_unit) / self.samples
        probability = min(self.total * unit, 1.0)
        low, high = interval(probability, self.cov, self.samples) if probability else (0.0, 1.0)
        pf = probability if self.side > 0 else 1 - probability
        share = min(self.undefined_total * unit / pf, 1.0) if pf else 0.0
        return Estimate(probability, low, high, self.cov, self.samples, self.hits, self.undefined, share, self.side)
