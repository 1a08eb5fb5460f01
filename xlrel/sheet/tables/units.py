"""Units as people write them. xlrel converts nothing: it only tells a unit from other words, and one from another."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple


class Unit(NamedTuple):
    """`size` is in newtons, metres and seconds, and None for a word such as SI that stands for several units."""

    size: float | None
    powers: tuple[int, ...] = (0, 0, 0, 0, 0)

    def differs_from(self, other: "Unit") -> bool:
        if self.size is None or other.size is None:
            return False
        return self.powers != other.powers or not math.isclose(self.size, other.size, rel_tol=1e-4)


_FORCE, _LENGTH, _TIME, _ANGLE, _TEMPERATURE = range(5)
_POUND, _INCH, _GRAVITY, _DAY = 4.4482216, 0.0254, 9.80665, 86400.0
# Letter case is passed over, since KN and Mpa are common. A mass stands for its weight, as in kg/cm².
_SIZES = {
    _FORCE: {
        "n newton newtons": 1.0, "dan": 10.0, "kn": 1e3, "mn": 1e6, "gn": 1e9, "kg kgf kp": _GRAVITY,
        "t tf tonf ton tons tonne tonnes": 1e3 * _GRAVITY, "lb lbs lbf": _POUND, "kip kips k": 1e3 * _POUND,
        "mp": 1e3 * _GRAVITY,
    },
    _LENGTH: {
        "m metre metres meter meters mètres metros metri": 1.0,
        "dm": 0.1, "cm": 0.01, "mm": 1e-3, "μm um": 1e-6, "km": 1e3,
        "in inch inches": _INCH, "ft feet foot": 12 * _INCH, "yd": 36 * _INCH, "mi": 63360 * _INCH,
    },
    _TIME: {
        "s sec": 1.0, "ms": 1e-3, "h hr hours": 3600.0, "day days tage jours días dias giorni dagen": _DAY,
        "a yr yrs year years jahr jahre an ans año años ano anos anni jaar jaren": 365.25 * _DAY,
    },
    _ANGLE: {
        "rad radian radians": 1.0, "mrad": 1e-3,
        "° deg degree degrees grad degrés grados graus gradi graden": math.pi / 180,
    },
    _TEMPERATURE: {"°c degc": 1.0, "°f degf": 5 / 9},
}  # fmt: skip
_BASIC = {
    symbol: Unit(size, tuple(int(axis == dimension) for axis in range(len(_SIZES))))
    for dimension, sizes in _SIZES.items()
    for symbols, size in sizes.items()
    for symbol in symbols.split()
}
_DERIVED = {
    "pa": "n/m2", "kpa": "kn/m2", "mpa": "n/mm2", "gpa": "kn/mm2", "bar": "dan/cm2", "psi": "lb/in2", "ksi": "kip/in2",
    "psf": "lb/ft2", "ksf": "kip/ft2", "pcf": "lb/ft3", "kcf": "kip/ft3", "plf": "lb/ft", "klf": "kip/ft",
    "ksc": "kg/cm2", "nm": "n m", "nmm": "n mm", "knm": "kn m", "kncm": "kn cm", "knmm": "kn mm", "mnm": "mn m",
    "danm": "dan m", "tm": "t m", "tfm": "t m", "kgm": "kg m", "kgcm": "kg cm", "kgfm": "kg m", "kgfcm": "kg cm",
    "j": "n m", "kj": "kn m", "hz": "1/s", "mph": "mi/h", "kph": "km/h", "tsf": "t/ft2",
}  # fmt: skip
_NONE = ("-", "--", "1", "/", "dimensionless", "unitless", "adim", "adim.")
_SEVERAL = ("si", "si units", "unit", "units", "various", "varies", "own units")
_UNSIZED = ("cycles", "blows", "με", "microstrain", "mod", "maod", "masl")
_FACTOR = re.compile(r"([^\W\d]+|°[cf]?)\^?(-?[1-6])?")
_LONGEST = 40


@lru_cache(maxsize=1024)
def unit_of(text: str) -> Unit | None:
    """None if the text is no unit."""
    if len(text) > _LONGEST:
        return None
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).lower().replace("−", "-").strip("()[] ")
    text = re.sub(r"^(?:in|en|em) (?=\S)", "", text)
    if text in _NONE:
        return Unit(1.0)
    if text in _SEVERAL or text in _UNSIZED:
        return Unit(None)
    alternatives = re.split(r", | or |; ", text)
    if len(alternatives) > 1:
        return Unit(None) if all(map(unit_of, alternatives)) else None
    return _product(text.replace(" per ", "/"))


def unit_within(text: str) -> Unit | None:
    """The first unit of a phrase such as "kN/pile", "m NAP" or "blows/ft"."""
    first, *rest = re.split(r"[\s/√,'′·+]+", text.strip("()[] "))
    is_word = first.lower() in ("in", "a", "an") and "/" not in text  # as in "in tests"
    candidates = [*([] if is_word else [first]), *(rest[-1:] if "/" in text or " per " in text else [])]
    return next((unit for word in candidates if word[:1].isalpha() and (unit := unit_of(word))), None)


def _product(text: str) -> Unit | None:
    size, powers = 1.0, Unit(1.0).powers
    for place, part in enumerate(text.split("/")):
        factors = [factor for factor in re.split(r"[\s·⋅.*()]|-(?!\d)", part) if factor]
        if not factors:
            return None
        for factor in [] if factors == ["1"] else factors:
            match = _FACTOR.fullmatch(factor)
            unit = match and (_product(_DERIVED[match[1]]) if match[1] in _DERIVED else _BASIC.get(match[1]))
            if not match or not unit or unit.size is None:
                return None
            power = int(match[2] or 1) * (-1 if place else 1)
            size *= unit.size**power
            powers = tuple(old + power * new for old, new in zip(powers, unit.powers, strict=True))
    return Unit(size, powers)


def units_differ(one: str | None, other: str | None) -> bool:
    first, second = one and unit_of(one), other and unit_of(other)
    if one and other and not (first and second):  # kN/pile may be kN or kN/m, but is never N
        first, second = unit_within(one), unit_within(other)
        return bool(first and second and first.powers == second.powers and first.differs_from(second))
    return bool(first and second and first.differs_from(second))


def is_dimensionless(text: str | None) -> bool:
    return unit_of(text or "") == Unit(1.0)


_NAME_AND_REST = re.compile(r"(.+?)\s*(?:\((.*)\)|\[(.*)\]|,\s(.*))")


@lru_cache(maxsize=4096)
def name_and_bracket(text: str) -> tuple[str, str | None]:
    """Split "Q (kN)", "Q [kN]" or "Q, kN" into "Q" and "kN"."""
    match = _NAME_AND_REST.fullmatch(text) if len(text) < 200 else None
    return (match[1], next(part for part in match.groups()[1:] if part is not None)) if match else (text, None)


def without_unit(name: str) -> str:
    return name_and_bracket(name)[0]
