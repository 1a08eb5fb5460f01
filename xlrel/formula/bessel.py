"""The Bessel functions as Excel computes them, and K as LibreOffice does, which is right to only about seven digits.

The self-check asks for nine, so a sheet has to be followed with the approximations of the program that calculated it.
They are Hart's rational forms for J and Y, and the polynomials 9.8.1 to 9.8.8 of Abramowitz and Stegun for I and K.
The coefficients, with Excel's slips in them, are those that the pyOpenVBA project measured. Each runs from the
constant term upwards.
"""

import math
from collections.abc import Callable
from enum import Enum, auto
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from xlrel.graph.ops import Op, finite

# fmt: off
_RATIONAL = {
    "J0": ((57568490574.0, -13362590354.0, 651619640.7, -11214424.18, 77392.33017, -184.9052456),
           (57568490411.0, 1029532985.0, 9494680.718, 59272.64853, 267.8532712, 1.0)),
    "J1": ((72362614232.0, -7895059235.0, 242396853.1, -2972611.439, 15704.4826, -30.16036606),
           (144725228442.0, 2300535178.0, 18583304.74, 99447.43394, 376.9991397, 1.0)),
    "Y0": ((-2957821389.0, 7062834065.0, -512359803.6, 10879881.29, -86327.92757, 228.4622733),
           (40076544269.0, 745249964.8, 7189466.438, 47447.2647, 226.1030244, 1.0)),
    "Y1": ((-4.900604943e12, 1.27527439e12, -5.153438139e10, 7.349264551e8, -4.237922726e6, 8511.937935),
           (2.49958057e13, 4.244419664e11, 3.733650367e9, 2.245904002e7, 102042.605, 354.9632885, 1.0)),
}
_QUADRATURE_1 = (0.04687499995, -2.002690873e-4, 8.449199096e-6, -8.8228987e-7, 1.05787412e-7)
_WAVES = {
    "J0": ((1.0, -1.098628267e-3, 2.734510407e-5, -2.073370639e-6, 2.093887211e-7),
           (-0.01562499995, 1.430488765e-4, -6.911147651e-6, 7.621095161e-7, -9.34935152e-8)),
    "Y0": ((1.0, -1.098628627e-3, 2.734510407e-5, -2.073370639e-6, 2.093887211e-7),
           (-0.01562499995, 1.430488765e-4, -6.911147651e-6, 7.621095161e-7, -9.34945152e-8)),
    "J1": ((1.0, 1.83105e-3, -3.516396496e-5, -3.516396496e-5, 2.457520174e-6, -2.40337019e-7), _QUADRATURE_1),
    "Y1": ((1.0, 1.83105e-3, -3.516396496e-5, 2.457520174e-6, -2.40337019e-7), _QUADRATURE_1),
}
_NEAR_AND_FAR = {
    "I0": ((1.0, 3.5156229, 3.0899424, 1.2067492, 0.2659732, 0.0360768, 0.0045813),
           (0.39894228, 0.01328592, 0.00225319, -0.00157565, 0.00916281, -0.02057706, 0.02635537, -0.01647633,
            0.00392377)),
    "I1": ((0.5, 0.87890594, 0.51498869, 0.15084934, 0.02658733, 0.00301532, 0.00032411),
           (0.39894228, -0.03988024, -0.00362018, 0.00163801, -0.01031555, 0.02282967, -0.02895312, 0.01787654,
            -0.00420059)),
    "K0": ((-0.57721566, 0.4227842, 0.23069756, 0.0348859, 0.00262698, 0.0001075, 0.0000074),
           (1.25331414, -0.07832358, 0.02189568, -0.01062446, 0.00587872, -0.0025154, 0.00053208)),
    "K1": ((1.0, 0.15443144, -0.67278579, -0.18156897, -0.01919402, -0.00110404, -0.00004686),
           (1.25331414, 0.23498619, -0.0365562, 0.01504268, -0.00780353, 0.00325614, -0.00068245)),
}
# fmt: on
_TWO_OVER_PI = 0.636619772
_PHASES = (0.785398164, 2.356194491)


class Spreadsheet(Enum):
    EXCEL = auto()
    CALC = auto()


def _oscillating(kind: str, order: int, x: Any) -> Any:
    above, below = (polyval(x * x, terms) for terms in _RATIONAL[f"{kind}{order}"])
    near = x**order * above / below
    if kind == "Y":
        near = near + _TWO_OVER_PI * (_oscillating("J", order, x) * np.log(x) - order / x)
    in_phase, quadrature = (polyval(64 / (x * x), terms) for terms in _WAVES[f"{kind}{order}"])
    wave = (in_phase + 8 / x * quadrature * 1j) * np.exp(1j * (x - _PHASES[order])) * np.sqrt(_TWO_OVER_PI / x)
    return np.where(x < 8, near, wave.real if kind == "J" else wave.imag)


def _growing(order: int, x: Any) -> Any:
    near, far = _NEAR_AND_FAR[f"I{order}"]
    return np.where(
        x < 3.75, x**order * polyval((x / 3.75) ** 2, near), np.exp(x) / np.sqrt(x) * polyval(3.75 / x, far)
    )


def _decaying(order: int, x: Any, program: Spreadsheet | None) -> Any:
    near, far = _NEAR_AND_FAR[f"K{order}"]
    growing = special.iv(order, x) if program is Spreadsheet.CALC else _growing(order, x)
    singular = (1 if order else -1) * np.log(x / 2) * growing
    return np.where(
        x <= 2, singular + polyval(x * x / 4, near) / x**order, np.exp(-x) / np.sqrt(x) * polyval(2 / x, far)
    )


def _upwards(lowest: Callable[[int], Any], order: int, x: Any, sign: int) -> Any:
    if order < 2:
        return lowest(order)
    previous, current = lowest(0), lowest(1)
    for step in range(1, order):
        previous, current = current, 2 * step / x * current + sign * previous
    return current


def _downwards(order: int, start: int, x: Any, sign: int) -> tuple[Any, Any]:
    """Run Miller's downward recurrence. Return f[order] / f[0] and (f[2] + f[4] + ...) / f[0]."""
    ratio, wanted, evens = 0.0 * x, 1.0, 0.0
    for step in range(start, 0, -1):
        ratio = x / (2 * step + sign * x * ratio)  # f[step] / f[step - 1]
        evens = (evens + (step % 2 == 0 and step < start)) * ratio
        if step <= order:
            wanted = wanted * ratio
    return wanted, evens


def _as_in_spreadsheet(kind: str, order: int, signed_x: Any, program: Spreadsheet | None) -> Any:
    x, headroom = np.abs(signed_x), math.isqrt(40 * order)
    with np.errstate(all="ignore"):
        if kind == "K":
            return _upwards(lambda low: _decaying(low, x, program), order, x, 1)
        if kind == "I" and order < 2:
            value = _growing(order, x)
        elif kind == "I":
            value = _growing(0, x) * _downwards(order, 2 * (order + headroom), x, 1)[0]
        else:
            value = _upwards(lambda low: _oscillating(kind, low, x), order, x, -1)
        if kind == "J" and order >= 2:
            wanted, evens = _downwards(order, (order + headroom) // 2 * 2, x, -1)
            value = np.where(x > order, value, wanted / (1 + 2 * evens))
    return np.where(signed_x < 0, (-1) ** order * value, value)


_BESSEL = {
    "I": (special.iv, special.ivp),
    "J": (special.jv, special.jvp),
    "K": (special.kv, special.kvp),
    "Y": (special.yv, special.yvp),
}


@cache
def bessel(kind: str, order: int, program: Spreadsheet | None) -> Op:
    exact, slope = _BESSEL[kind]
    is_rough = program is Spreadsheet.EXCEL or (program is Spreadsheet.CALC and kind == "K")

    def value(x: Any) -> Any:
        found = finite(_as_in_spreadsheet(kind, order, x, program) if is_rough else exact(order, x))
        return np.where(x > 0, found, np.nan) if kind in "KY" else found

    return Op(f"BESSEL{kind}", value, (lambda y, x: slope(order, x),), made_by=(bessel, (kind, order, program)))
