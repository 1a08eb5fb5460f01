"""VBA's own functions. Each takes the state and plain values, and an argument that is left out is MISSING."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from xlrel.formula.values import ErrorValue, Unsupported
from xlrel.formula.vba.conversions import (
    convert,
    fixed_text,
    leading_number,
    number_in,
    number_of,
    numeric,
    refuse_unknown,
    single,
    text_of,
    whole_of,
    within_range,
)
from xlrel.formula.vba.operators import LONGEST_TEXT, checked_text
from xlrel.formula.vba.paths import State
from xlrel.formula.vba.tokens import word_set
from xlrel.formula.vba.values import (
    BAD_ARGUMENT,
    BAD_SUBSCRIPT,
    FALSE,
    MISMATCH,
    MISSING,
    OVERFLOW,
    WHOLE,
    Array,
    Fault,
    Mixed,
    Typed,
    Unknown,
    boolean,
    long,
)
from xlrel.graph import ops
from xlrel.graph.nodes import Node, Number, apply

Function = Callable[..., Any]
FUNCTIONS: dict[str, Function] = {}
# These functions return a Variant. The others declare the type of their result.
GIVING_VARIANTS = word_set("array iif choose switch abs int fix round left right mid trim ltrim rtrim ucase lcase str")
ERROR_NUMBERS = {
    2000: ErrorValue.NULL,
    2007: ErrorValue.DIV0,
    2015: ErrorValue.VALUE,
    2023: ErrorValue.REF,
    2029: ErrorValue.NAME,
    2036: ErrorValue.NUM,
    2042: ErrorValue.NA,
}
_TYPE_NUMBERS = {"empty": 0, "integer": 2, "long": 3, "single": 4, "double": 5, "string": 8, "error": 10}
_TYPE_NUMBERS |= {"object": 9, "boolean": 11, "variant": 12, "byte": 17, "array": 8192}
CONSTANTS: dict[str, Any] = {
    **{f"xlerr{error.name.lower()}": long(number) for number, error in ERROR_NUMBERS.items()},
    **{f"vb{name}": long(number) for name, number in _TYPE_NUMBERS.items()},
    **{"vbcrlf": "\r\n", "vbnewline": "\r\n", "vbcr": "\r", "vblf": "\n", "vbtab": "\t", "vbnullstring": ""},
    **{"vbbinarycompare": long(0), "vbtextcompare": long(1), "vbobjecterror": long(-2147221504)},
    **{"xlup": long(-4162), "xldown": long(-4121), "xltoleft": long(-4159), "xltoright": long(-4161)},
    **{"vbokonly": long(0), "vbcritical": long(16), "vbexclamation": long(48), "vbinformation": long(64)},
}
_MATHEMATICS = {
    "sqr": (ops.SQRT, math.sqrt),
    "log": (ops.LN, math.log),
    "exp": (ops.EXP, math.exp),
    "sin": (ops.SIN, math.sin),
    "cos": (ops.COS, math.cos),
    "tan": (ops.TAN, math.tan),
    "atn": (ops.ATAN, math.atan),
}
_CASTS = {"cdbl": "double", "csng": "single", "cint": "integer", "clng": "long", "cbyte": "byte", "cbool": "boolean"}
_TEXT_TO_TEXT: dict[str, Callable[[str], str]] = {
    "ucase": str.upper,
    "lcase": str.lower,
    "trim": lambda text: text.strip(" "),
    "ltrim": lambda text: text.lstrip(" "),
    "rtrim": lambda text: text.rstrip(" "),
    "strreverse": lambda text: text[::-1],
}
_MOST_DIGITS = 22
_SURROGATES = range(0xD800, 0xE000)


def _function(name: str) -> Callable[[Function], Function]:
    return partial(FUNCTIONS.setdefault, name)


def count_of(state: State, value: Any, what: str = "a count or a position") -> int:
    number = whole_of(state, value)
    if isinstance(number, Node):
        raise Unsupported(f"{what} that varies")
    return int(within_range(state, "long", number).number)  # type: ignore[arg-type]


def _length(state: State, value: Any, least: int = 0) -> int:
    if (count := count_of(state, value)) < least:
        raise Fault(BAD_ARGUMENT)
    return count


def _mathematical(op: ops.Op, exact: Callable[[float], float], state: State, value: Any) -> Number:
    if isinstance(number := number_of(state, value), Node):
        return state.apply(op, number)
    try:
        return exact(number)
    except ValueError:
        raise Fault(BAD_ARGUMENT) from None
    except OverflowError:
        raise Fault(OVERFLOW) from None


def _keeping_type(op: ops.Op, state: State, value: Any) -> Any:
    kind, number = numeric(state, value)
    if kind in WHOLE and op is not ops.ABS:
        return Typed(kind, number)
    result = state.apply(op, number)
    return result if kind == "double" else Typed(kind, result)


def _cast(kind: str, state: State, value: Any) -> Any:
    if type(value) is ErrorValue:  # VBA gives the error's number, which is kept here only for Excel's errors
        raise Unsupported("the number of an error value")
    return convert(state, value, kind)


def _on_text(function: Callable[[str], str], state: State, value: Any) -> Any:
    return function(text) if isinstance(text := text_of(value), str) else text


FUNCTIONS |= {name: partial(_mathematical, *both) for name, both in _MATHEMATICS.items()}
FUNCTIONS |= {name: partial(_cast, kind) for name, kind in {**_CASTS, "cstr": "string"}.items()}
FUNCTIONS |= {name: partial(_on_text, function) for name, function in _TEXT_TO_TEXT.items()}
FUNCTIONS |= {"abs": partial(_keeping_type, ops.ABS), "int": partial(_keeping_type, ops.INT)}
FUNCTIONS["fix"] = partial(_keeping_type, ops.FIX)


@_function("sgn")
def _sgn(state: State, value: Any) -> Typed:
    return Typed("integer", state.apply(ops.SIGN, state.compared(number_of(state, value))))


@_function("round")
def _round(state: State, value: Any, digits: Any = MISSING) -> Any:
    (kind, number), places = numeric(state, value), 0 if digits is MISSING else _length(state, digits)
    if places > _MOST_DIGITS:
        raise Fault(BAD_ARGUMENT)
    if kind in WHOLE:
        return Typed(kind, number)
    scaled = state.apply(ops.MULTIPLY, number, 10.0**places)
    rounded = state.apply(ops.DIVIDE, state.apply(ops.HALF_EVEN, scaled), 10.0**places)
    return single(state, rounded) if kind == "single" else rounded


@_function("cvar")
def _cvar(state: State, value: Any) -> Any:
    return value


@_function("cverr")
def _cverr(state: State, value: Any) -> ErrorValue:
    return ERROR_NUMBERS.get(count_of(state, value, "an error number"), ErrorValue.VALUE)


def _error_flag(state: State, value: Any) -> Number:
    refuse_unknown(value)
    if type(value) is Node and value in state.error_values:
        return apply(ops.IS_ERROR, value)
    return float(type(value) is ErrorValue or value is MISSING)


@_function("iserror")
def _is_error(state: State, value: Any) -> Typed:
    return Typed("boolean", _error_flag(state, value))


@_function("isnumeric")
def _is_numeric(state: State, value: Any) -> Typed:
    if type(value) is str:
        return boolean(number_in(value) is not None)
    return FALSE if type(value) is Array else Typed("boolean", 1.0 - _error_flag(state, value))


@_function("isempty")
def _is_empty(state: State, value: Any) -> Typed:
    refuse_unknown(value)
    return boolean(value is None)


@_function("isarray")
def _is_array(state: State, value: Any) -> Typed:
    refuse_unknown(value)
    return boolean(type(value) is Array)


@_function("isnull")
def _is_null(state: State, value: Any) -> Typed:
    refuse_unknown(value)
    return FALSE


def _bound(end: int, state: State, array: Any, dimension: Any = MISSING) -> Typed:
    refuse_unknown(array)
    if type(array) is not Array:
        raise Fault(MISMATCH)
    axis = 1 if dimension is MISSING else count_of(state, dimension)
    if not 1 <= axis <= len(array.bounds):
        raise Fault(BAD_SUBSCRIPT)
    return long(array.bounds[axis - 1][end])


FUNCTIONS |= {"lbound": partial(_bound, 0), "ubound": partial(_bound, 1)}


@_function("typename")
def type_name(state: State, value: Any) -> str:
    refuse_unknown(value)
    if type(value) is Node and value in state.error_values:
        raise Unsupported("the type of a value that may be an error")
    if type(value) in (Typed, Array):
        return value.kind.capitalize() + ("()" if type(value) is Array else "")
    return {float: "Double", Node: "Double", str: "String", type(None): "Empty"}.get(type(value), "Error")


@_function("vartype")
def _var_type(state: State, value: Any) -> Typed:
    name = type_name(state, value).lower()
    offset = _TYPE_NUMBERS["array"] if name.endswith("()") else 0
    return Typed("integer", float(offset + _TYPE_NUMBERS.get(name.removesuffix("()"), _TYPE_NUMBERS["object"])))


@_function("len")
def _len(state: State, value: Any) -> Typed:
    return long(len(fixed_text(value)))


@_function("left")
def _left(state: State, text: Any, length: Any) -> str:
    return fixed_text(text)[: _length(state, length)]


@_function("right")
def _right(state: State, text: Any, length: Any) -> str:
    return fixed_text(text)[::-1][: _length(state, length)][::-1]


@_function("mid")
def _mid(state: State, text: Any, start: Any, length: Any = MISSING) -> str:
    rest = fixed_text(text)[_length(state, start, least=1) - 1 :]
    return rest if length is MISSING else rest[: _length(state, length)]


def _folded(state: State, mode: Any, *values: Any) -> list[str]:
    ignores_case = state.ignores_case if mode is MISSING else count_of(state, mode)
    return [text.lower() if ignores_case else text for text in map(fixed_text, values)]


@_function("instr")
def _in_str(state: State, first: Any, second: Any, third: Any = MISSING, mode: Any = MISSING) -> Typed:
    start, values = (1, (first, second)) if third is MISSING else (_length(state, first, least=1), (second, third))
    text, wanted = _folded(state, mode, *values)
    return long(text.find(wanted, start - 1) + 1 if text else 0)


@_function("instrrev")
def _in_str_rev(state: State, whole: Any, part: Any, start: Any = MISSING, mode: Any = MISSING) -> Typed:
    text, wanted = _folded(state, mode, whole, part)
    end = len(text) if start is MISSING or count_of(state, start) == -1 else _length(state, start, least=1)
    return long(0 if end > len(text) else text.rfind(wanted, 0, end) + 1 if wanted else end)


@_function("strcomp")
def _str_comp(state: State, first: Any, second: Any, mode: Any = MISSING) -> Typed:
    a, b = _folded(state, mode, first, second)
    return Typed("integer", float((a > b) - (a < b)))


def _pieces(state: State, text: Any, separator: Any) -> list[str]:
    whole, mark = fixed_text(text), fixed_text(separator)
    state.spend(len(whole) // 16)
    return re.split(re.escape(mark), whole, flags=re.IGNORECASE if state.ignores_case else 0) if mark else [whole]


@_function("replace")
def _replace(state: State, text: Any, old: Any, new: Any) -> str:
    return _joined(state, _pieces(state, text, old), fixed_text(new))


@_function("split")
def _split(state: State, text: Any, separator: Any = " ") -> Array:
    pieces = _pieces(state, text, separator) if fixed_text(text) else []
    return Array("string", ((0, len(pieces) - 1),), pieces)


def _joined(state: State, pieces: list[str], separator: str) -> str:
    return checked_text(state, separator.join(pieces[: 2 + LONGEST_TEXT // len(separator)] if separator else pieces))


@_function("join")
def _join(state: State, array: Any, separator: Any = " ") -> str:
    refuse_unknown(array)
    if type(array) is not Array or len(array.bounds) != 1:
        raise Fault(BAD_ARGUMENT)
    if any(type(item) is Mixed for item in array.items):
        raise Unsupported("Join of texts that vary")
    pieces = [fixed_text(item) for item in array.items]
    state.spend(len(pieces) + sum(map(len, pieces)) // 16)
    return _joined(state, pieces, fixed_text(separator))


@_function("space")
def _space(state: State, length: Any) -> str:
    return checked_text(state, " " * min(_length(state, length), LONGEST_TEXT + 1))


@_function("val")
def _val(state: State, value: Any) -> Number:
    if type(value) is Node:  # to 15 digits, and where the decimal mark is a point
        return state.use(value)
    text = re.sub(r"\s", "", fixed_text(value))
    if text.startswith("&"):
        raise Unsupported("Val of a hexadecimal or octal number")
    return state.suspect(leading_number(text))


@_function("str")
def _str(state: State, value: Any) -> Any:
    text = text_of(value if type(value) is Typed else number_of(state, value))
    return text if isinstance(text, Unknown) else re.sub(r"^([ -])0\.", r"\1.", text if "-" in text[0] else f" {text}")


@_function("chr")
def _chr(state: State, code: Any) -> Any:
    number = _length(state, code)
    return chr(number) if number < 128 else Unknown("a character that depends on the code page", is_text=True)


@_function("chrw")
def _chr_w(state: State, code: Any) -> str:
    if not -(2**15) <= (number := count_of(state, code)) < 2**16:
        raise Fault(BAD_ARGUMENT)
    if number % 2**16 in _SURROGATES:
        raise Unsupported("half of a character")
    return chr(number % 2**16)


@_function("asc")
def _asc(state: State, text: Any) -> Typed:
    if not (first := fixed_text(text)[:1]):
        raise Fault(BAD_ARGUMENT)
    if not first.isascii():
        raise Unsupported("a character that depends on the code page")
    return Typed("integer", float(ord(first)))


@_function("format")
def _format(state: State, value: Any, pattern: Any = MISSING) -> Unknown:
    return Unknown("text made by Format", is_text=True)
