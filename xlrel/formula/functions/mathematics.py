"""Elementary functions, rounding and the normal distribution."""

import math
from functools import partial
from typing import Any

from xlrel.formula.functions.registry import function
from xlrel.formula.operators import compare_numbers, power
from xlrel.formula.values import ErrorValue, Raised, flag, require, to_strict_number, to_truth
from xlrel.graph import ops, special_ops
from xlrel.graph.nodes import Number, apply, where


def _unary(op: ops.Op, x: Number) -> Number:
    return apply(op, x)


for _op in (
    *(ops.ABS, ops.SIGN, ops.SQRT, ops.EXP, ops.LN, ops.LOG10, ops.GAMMA, ops.GAMMALN),
    *(ops.SIN, ops.COS, ops.TAN, ops.ASIN, ops.ACOS, ops.ATAN),
    *(ops.SINH, ops.COSH, ops.TANH, ops.ASINH, ops.ACOSH, ops.ATANH),
):
    function(_op.name, "n")(partial(_unary, _op))

function("POWER", "nn")(power)
function("PI", "")(lambda: math.pi)
function("RADIANS", "n")(lambda x: x * (math.pi / 180))
function("DEGREES", "n")(lambda x: x * (180 / math.pi))
function("SQRTPI", "n")(lambda x: apply(ops.SQRT, x * math.pi))
function("COT", "n")(lambda x: 1.0 / apply(ops.TAN, x))
function("SEC", "n")(lambda x: 1.0 / apply(ops.COS, x))
function("CSC", "n")(lambda x: 1.0 / apply(ops.SIN, x))
function("COTH", "n")(lambda x: 1.0 / apply(ops.TANH, x))
function("ACOT", "n")(lambda x: math.pi / 2 - apply(ops.ATAN, x))
function("INT", "n")(lambda x: apply(ops.FLOOR, x))
function("EVEN", "n")(lambda x: 2.0 * apply(ops.AWAY_FROM_ZERO, x / 2.0))
function("ISEVEN", "s")(lambda x: flag(1.0 - apply(ops.MOD, apply(ops.TOWARDS_ZERO, to_strict_number(x)), 2.0)))
function("ISODD", "s")(lambda x: flag(apply(ops.MOD, apply(ops.TOWARDS_ZERO, to_strict_number(x)), 2.0)))
function("ERFC ERFC.PRECISE", "s")(lambda x: apply(ops.ERFC, to_strict_number(x)))
function("ERF.PRECISE", "s")(lambda x: apply(ops.ERF, to_strict_number(x)))
function("GAMMALN.PRECISE", "n")(partial(_unary, ops.GAMMALN))
function("SECH", "n")(partial(_unary, special_ops.SECH))
function("CSCH", "n")(partial(_unary, special_ops.CSCH))
function("ACOTH", "n")(lambda x: apply(ops.ATANH, 1.0 / x))
function("NORM.S.INV NORMSINV", "n")(partial(_unary, ops.NORMAL_QUANTILE))
function("NORMSDIST", "n")(partial(_unary, ops.NORMAL_CDF))


def _positive(x: Number) -> Number:
    return compare_numbers(">", x, 0.0)


def _negative(x: Number) -> Number:
    return compare_numbers("<", x, 0.0)


@function("ERF", "ss")
def _erf(lower: Any, upper: Any = ...) -> Number:
    first = apply(ops.ERF, to_strict_number(lower))
    return first if upper is ... else apply(ops.ERF, to_strict_number(upper)) - first


@function("LOG", "nn")
def _log(x: Number, base: Number = 10.0) -> Number:
    return apply(ops.LOG10, x) / apply(ops.LOG10, base)


@function("ATAN2", "nn")
def _atan2(x: Number, y: Number) -> Number:
    if x == 0.0 and y == 0.0:
        raise Raised(ErrorValue.DIV0)
    return apply(ops.ATAN2, x, y)


@function("FACT", "n")
def _factorial(x: Number) -> Number:
    return require(compare_numbers(">=", x, 0.0), apply(ops.GAMMA, apply(ops.FLOOR, x) + 1.0))


@function("MOD", "nn")
def _mod(a: Number, b: Number) -> Number:
    if b == 0.0:
        raise Raised(ErrorValue.DIV0)
    return apply(ops.MOD, a, b)


@function("QUOTIENT", "ss")
def _quotient(a: Any, b: Any) -> Number:
    return apply(ops.TOWARDS_ZERO, to_strict_number(a) / to_strict_number(b))


def to_digits(op: ops.Op, x: Number, digits: Number) -> Number:
    digits = apply(ops.TOWARDS_ZERO, digits)
    if isinstance(digits, float):
        if digits > 290 or (isinstance(x, float) and abs(x) * 10.0**digits > 2.0**48):
            return x
        if digits < 0:
            step = 10.0 ** min(-digits, 308)
            return apply(op, x / step) * step
    scale = power(10.0, digits)
    return apply(op, x * scale) / scale


function("ROUND", "nn")(partial(to_digits, ops.ROUND))
function("ROUNDUP", "nn")(partial(to_digits, ops.AWAY_FROM_ZERO))
function("ROUNDDOWN", "nn")(partial(to_digits, ops.TOWARDS_ZERO))
function("TRUNC", "nn")(lambda x, digits=0.0: to_digits(ops.TOWARDS_ZERO, x, digits))


@function("ODD", "n")
def _odd(x: Number) -> Number:
    size = 2.0 * apply(ops.CEILING, (apply(ops.ABS, x) + 1.0) / 2.0) - 1.0
    return where(_negative(x), -size, size)


def _to_multiple(op: ops.Op, x: Number, step: Number) -> Number:
    return x * 0.0 if step == 0.0 else where(step, apply(op, x / step) * step, 0.0)


def _signs_allowed(x: Number, step: Number) -> Number:
    return 1.0 if isinstance(step, float) and step >= 0 else 1.0 - _positive(x) * _negative(step)


@function("FLOOR", "nn")
def _floor(x: Number, step: Number) -> Number:
    if x == 0.0 and step == 0.0:
        return 0.0
    return require(_signs_allowed(x, step), apply(ops.FLOOR, x / step) * step)


@function("CEILING", "nn")
def _ceiling(x: Number, step: Number) -> Number:
    return require(_signs_allowed(x, step), _to_multiple(ops.CEILING, x, step))


@function("MROUND", "SS")
def _mround(value: Any = ErrorValue.NA, multiple: Any = ErrorValue.NA) -> Number:
    x, step = to_strict_number(value), to_strict_number(multiple)
    return require(1.0 - _negative(x * step), _to_multiple(ops.ROUND, x, step))


@function("FLOOR.MATH FLOOR.PRECISE", "nNN")
def _floor_math(x: Number, step: Number = 1.0, mode: Number = 0.0) -> Number:
    step = apply(ops.ABS, step)
    return where(mode, _to_multiple(ops.TOWARDS_ZERO, x, step), _to_multiple(ops.FLOOR, x, step))


@function("CEILING.MATH CEILING.PRECISE ISO.CEILING", "nNN")
def _ceiling_math(x: Number, step: Number = 1.0, mode: Number = 0.0) -> Number:
    step = apply(ops.ABS, step)
    return where(mode, _to_multiple(ops.AWAY_FROM_ZERO, x, step), _to_multiple(ops.CEILING, x, step))


@function("STANDARDIZE", "nnn")
def _standardize(x: Number, mean: Number, sd: Number) -> Number:
    positive = _positive(sd)
    return require(positive, (x - mean) / where(positive, sd, 1.0))


@function("PHI", "n")
def _density(z: Number) -> Number:
    return apply(ops.EXP, -0.5 * z * z) / math.sqrt(2 * math.pi)


@function("NORM.S.DIST", "ns")
def _standard_normal(z: Number, cumulative: Any) -> Number:
    return where(to_truth(cumulative), apply(ops.NORMAL_CDF, z), _density(z))


@function("NORM.DIST NORMDIST", "nnns")
def _normal(x: Number, mean: Number, sd: Number, cumulative: Any) -> Number:
    z = _standardize(x, mean, sd)
    return where(to_truth(cumulative), apply(ops.NORMAL_CDF, z), _density(z) / sd)


@function("NORM.INV NORMINV", "nnn")
def _normal_quantile(p: Number, mean: Number, sd: Number) -> Number:
    return require(_positive(sd), mean + sd * apply(ops.NORMAL_QUANTILE, p))


@function("LOGNORM.DIST LOGNORMDIST", "nnns")
def _lognormal(x: Number, mean: Number, sd: Number, cumulative: Any = True) -> Number:
    require(_positive(x), x)
    return _normal(apply(ops.LN, x), mean, sd, cumulative) / where(to_truth(cumulative), 1.0, x)


@function("LOGNORM.INV LOGINV", "nnn")
def _lognormal_quantile(p: Number, mean: Number, sd: Number) -> Number:
    return apply(ops.EXP, _normal_quantile(p, mean, sd))
