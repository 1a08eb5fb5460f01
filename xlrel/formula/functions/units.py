"""CONVERT. The factors are Excel's, which for a few units are older than today's definitions."""

from typing import Any, NamedTuple

from xlrel.formula.functions.registry import function
from xlrel.formula.values import ErrorValue, Raised, to_strict_number, to_text
from xlrel.graph.nodes import Number

_INCH, _FOOT, _POUND, _GRAVITY = 0.0254, 0.3048, 453.59237, 9.80665
_POUND_FORCE = _POUND / 1000 * _GRAVITY
_HORSEPOWER = 550 * _FOOT * _POUND_FORCE
_GALLON, _UK_GALLON = 231 * _INCH**3, 0.00454609
_SURVEY_FOOT = 1200 / 3937

# fmt: off
# These have squares and cubes too, such as ft2 and ft^3. A star marks a unit that takes a prefix.
_LENGTHS = {
    "*m": 1.0, "*ang": 1e-10, "in": _INCH, "ft": _FOOT, "yd": 3 * _FOOT, "mi": 5280 * _FOOT, "Nmi": 1852.0,
    "ly": 9460730472580800.0, "Pica": _INCH / 72, "Picapt": _INCH / 72,
}
_SIZES = {
    "mass": {
        "*g": 1.0, "*u": 1.660538782e-24, "sg": _POUND * _GRAVITY / _FOOT, "lbm": _POUND, "ozm": _POUND / 16,
        "grain": _POUND / 7000, "cwt shweight": 100 * _POUND, "uk_cwt lcwt hweight": 112 * _POUND,
        "stone": 14 * _POUND, "ton": 2000 * _POUND, "uk_ton LTON brton": 2240 * _POUND,
    },
    "length": {
        **_LENGTHS, "*ly": _LENGTHS["ly"], "*parsec *pc": 3.08567758128155e16, "ell": 45 * _INCH, "pica": _INCH / 6,
        "survey_mi": 5280 * _SURVEY_FOOT,
    },
    "area": {
        "*ar": 100.0, "ha": 1e4, "Morgen": 2500.0, "uk_acre": 43560 * _FOOT**2, "us_acre": 43560 * _SURVEY_FOOT**2,
    },
    "volume": {
        "*l *L *lt": 1e-3, "tsp": _GALLON / 768, "tspm": 5e-6, "tbs": _GALLON / 256, "oz": _GALLON / 128,
        "cup": _GALLON / 16, "pt us_pt": _GALLON / 8, "qt": _GALLON / 4, "gal": _GALLON, "barrel": 42 * _GALLON,
        "*uk_pt": _UK_GALLON / 8, "uk_qt": _UK_GALLON / 4, "uk_gal": _UK_GALLON, "bushel": 2150.42 * _INCH**3,
        "GRT regton": 100 * _FOOT**3, "MTON": 40 * _FOOT**3,
    },
    "time": {"yr": 365.25 * 86400, "day d": 86400.0, "hr": 3600.0, "mn min": 60.0, "*sec *s": 1.0},
    "speed": {
        "*m/s *m/sec": 1.0, "*m/h *m/hr": 1 / 3600, "*mph": 5280 * _FOOT / 3600, "kn": 1852 / 3600,
        "admkn": 6080 * _FOOT / 3600,
    },
    "force": {"*N": 1.0, "*dyn *dy": 1e-5, "lbf": _POUND_FORCE, "*pond": _GRAVITY / 1000},
    "pressure": {
        "*Pa *p": 1.0, "*atm *at": 101325.0, "*mmHg": 133.322, "psi": _POUND_FORCE / _INCH**2, "Torr": 101325 / 760,
    },
    "energy": {
        "*J": 1.0, "*e": 1e-7, "*c": 4.184, "*cal": 4.1868, "*eV *ev": 1.602176487e-19, "*Wh *wh": 3600.0,
        "HPh hh": 3600 * _HORSEPOWER, "flb": _FOOT * _POUND_FORCE, "BTU btu": 1055.05585262,
    },
    "power": {"*W *w": 1.0, "HP h": _HORSEPOWER, "PS": 75 * _GRAVITY},
    "magnetism": {"*T": 1.0, "*ga": 1e-4},
    "information": {"*bit": 1.0, "*byte": 8.0},
    "temperature": {"*K *kel C cel": 1.0, "F fah Rank": 5 / 9, "Reau": 1.25},
}
_PREFIXES = {
    "Y": 1e24, "Z": 1e21, "E": 1e18, "P": 1e15, "T": 1e12, "G": 1e9, "M": 1e6, "k": 1e3, "h": 1e2, "da": 10.0,
    "e": 10.0, "d": 0.1, "c": 1e-2, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15, "a": 1e-18, "z": 1e-21,
    "y": 1e-24,
}
# fmt: on
_BINARY_PREFIXES = {f"{letter}i": 1024.0**power for power, letter in enumerate("kMGTPEZY", 1)}
_FREEZING_POINTS = {"K": 273.15, "kel": 273.15, "F": 32.0, "fah": 32.0, "Rank": 491.67}


class _Unit(NamedTuple):
    quantity: str
    size: float
    origin: float = 0.0  # what a temperature scale reads where water freezes


def _all_units() -> dict[str, _Unit]:
    listed = [
        (name, quantity, size, 1)
        for quantity, sizes in _SIZES.items()
        for names, size in sizes.items()
        for name in names.split()
    ]
    for power, quantity in ((2, "area"), (3, "volume")):
        listed += [
            (f"{n}{mark}{power}", quantity, size**power, power) for n, size in _LENGTHS.items() for mark in ("", "^")
        ]
    plain, prefixed = {}, {}
    for starred, quantity, size, power in listed:
        name = starred.removeprefix("*")
        unit = plain[name] = _Unit(quantity, size, _FREEZING_POINTS.get(name, 0.0))
        prefixes = _PREFIXES | (_BINARY_PREFIXES if quantity == "information" else {})
        for prefix, factor in prefixes.items() if name != starred else ():
            prefixed[prefix + name] = _Unit(quantity, size * factor**power, unit.origin / factor)
    return prefixed | plain


_UNITS = _all_units()


@function("CONVERT", "scc")
def _convert(value: Any, from_unit: Any, to_unit: Any) -> Number:
    number, source, target = to_strict_number(value), _UNITS.get(to_text(from_unit)), _UNITS.get(to_text(to_unit))
    if source is None or target is None or source.quantity != target.quantity:
        raise Raised(ErrorValue.NA)
    return number if source == target else (number - source.origin) * (source.size / target.size) + target.origin
