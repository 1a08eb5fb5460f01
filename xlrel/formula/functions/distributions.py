"""The Weibull, exponential, gamma, chi-squared, beta and t distributions, under their new and old names."""

import math
from typing import Any

from xlrel.formula.functions.registry import function
from xlrel.formula.operators import compare_numbers
from xlrel.formula.values import require, to_truth
from xlrel.graph import ops, special_ops
from xlrel.graph.nodes import Number, apply, where


def _above(bound: Number, x: Number) -> Number:
    """`x` itself where it is above the bound, and #NUM! elsewhere."""
    return require(compare_numbers(">", x, bound), x)


def _at_least(bound: Number, x: Number) -> Number:
    return require(compare_numbers(">=", x, bound), x)


def _degrees(count: Number) -> Number:
    return _at_least(1.0, apply(ops.TOWARDS_ZERO, count))


@function("WEIBULL.DIST WEIBULL", "nnns")
def _weibull(x: Number, shape: Number, scale: Number, cumulative: Any) -> Number:
    reduced = _at_least(0.0, x) / _above(0.0, scale)
    hazard = apply(ops.POWER, reduced, _above(0.0, shape))
    # At 0 Excel gives a density of 0 whatever the shape.
    is_inside = compare_numbers(">", x, 0.0)
    density = shape * hazard * apply(ops.EXP, -hazard) / where(is_inside, x, 1.0)
    return where(to_truth(cumulative), -apply(special_ops.EXP_LESS_ONE, -hazard), density)


@function("EXPON.DIST EXPONDIST", "nns")
def _exponential(x: Number, rate: Number, cumulative: Any) -> Number:
    exponent = -_at_least(0.0, x) * _above(0.0, rate)
    return where(to_truth(cumulative), -apply(special_ops.EXP_LESS_ONE, exponent), rate * apply(ops.EXP, exponent))


@function("GAMMA.DIST GAMMADIST", "nnns")
def _gamma(x: Number, shape: Number, scale: Number, cumulative: Any) -> Number:
    args = _above(0.0, shape), _at_least(0.0, x) / _above(0.0, scale)
    density = apply(special_ops.GAMMA_DENSITY, *args) / scale
    return where(to_truth(cumulative), apply(special_ops.GAMMA_CDF, *args), density)


@function("GAMMA.INV GAMMAINV", "nnn")
def _gamma_quantile(p: Number, shape: Number, scale: Number) -> Number:
    return _above(0.0, scale) * apply(special_ops.GAMMA_QUANTILE, _above(0.0, shape), p)


function("CHISQ.DIST", "nns")(lambda x, degrees, cumulative: _gamma(x, _degrees(degrees) / 2.0, 2.0, cumulative))
function("CHISQ.INV", "nn")(lambda p, degrees: _gamma_quantile(p, _degrees(degrees) / 2.0, 2.0))
function("CHISQ.INV.RT CHIINV", "nn")(lambda p, degrees: _gamma_quantile(1.0 - p, _degrees(degrees) / 2.0, 2.0))


@function("CHISQ.DIST.RT CHIDIST", "nn")
def _chi_squared_tail(x: Number, degrees: Number) -> Number:
    return apply(special_ops.GAMMA_TAIL, _degrees(degrees) / 2.0, _at_least(0.0, x) / 2.0)


@function("BETA.DIST", "nnnsNN")
def _beta(x: Number, a: Number, b: Number, cumulative: Any, low: Number = 0.0, high: Number = 1.0) -> Number:
    width = _above(0.0, high - low)
    args = _above(0.0, a), _above(0.0, b), require(compare_numbers("<=", x, high), _at_least(low, x) - low) / width
    density = apply(special_ops.BETA_DENSITY, *args) / width
    return where(to_truth(cumulative), apply(special_ops.BETA_CDF, *args), density)


function("BETADIST", "nnnNN")(lambda x, a, b, low=0.0, high=1.0: _beta(x, a, b, True, low, high))


@function("BETA.INV BETAINV", "nnnNN")
def _beta_quantile(p: Number, a: Number, b: Number, low: Number = 0.0, high: Number = 1.0) -> Number:
    p = require(compare_numbers("<", p, 1.0), _above(0.0, p))
    return low + _above(0.0, high - low) * apply(special_ops.BETA_QUANTILE, _above(0.0, a), _above(0.0, b), p)


@function("T.DIST", "nns")
def _student(x: Number, degrees: Number, cumulative: Any) -> Number:
    count = _degrees(degrees)
    log_scale = apply(ops.GAMMALN, (count + 1.0) / 2.0) - apply(ops.GAMMALN, count / 2.0)
    log_shape = -(count + 1.0) / 2.0 * apply(ops.LN, 1.0 + x * x / count)
    density = apply(ops.EXP, log_scale + log_shape) / apply(ops.SQRT, count * math.pi)
    return where(to_truth(cumulative), apply(special_ops.T_CDF, count, x), density)


@function("T.DIST.RT", "nn")
def _student_tail(x: Number, degrees: Number) -> Number:
    return apply(special_ops.T_CDF, _degrees(degrees), -x)


@function("TDIST", "nnn")
def _student_tails(x: Number, degrees: Number, tails: Number) -> Number:
    count = require(compare_numbers("<", tails, 3.0), _degrees(tails))
    return count * _student_tail(_at_least(0.0, x), degrees)


function("T.DIST.2T", "nn")(lambda x, degrees: _student_tails(x, degrees, 2.0))


@function("T.INV", "nn")
def _student_quantile(p: Number, degrees: Number) -> Number:
    return apply(special_ops.T_QUANTILE, _degrees(degrees), require(compare_numbers("<", p, 1.0), _above(0.0, p)))


@function("T.INV.2T TINV", "nn")
def _student_bound(p: Number, degrees: Number) -> Number:
    return -_student_quantile(require(compare_numbers("<=", p, 1.0), p) / 2.0, degrees)
