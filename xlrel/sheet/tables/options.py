"""The `options` argument: text such as "solver=mhlrf, tolerance=1e-8", or a two-column range."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from xlrel.core import limits
from xlrel.core.errors import ModelError, quoted, suggestion
from xlrel.formula.values import Constant
from xlrel.methods.design import METHODS
from xlrel.methods.results import between, one_of, whole_number
from xlrel.methods.solvers import SOLVERS
from xlrel.model.dependence.correlation import KINDS_OF_CORRELATION
from xlrel.model.verdicts import SIDES
from xlrel.sheet.tables.arguments import Block, shown
from xlrel.sheet.tables.number_text import read_number

Options = Mapping[str, Any]
_OTHER_WORDS = {"mc": "crude", "montecarlo": "crude", "latinhypercube": "lhs", "check": "auto"}


class Option(NamedTuple):
    read: Callable[[str, Any], Any]
    values: str
    default: str
    help: str


def _word(choices: tuple[str, ...], key: str, value: Any) -> str:
    word = re.sub(r"[-_ ]", "", str(value).lower())
    other = _OTHER_WORDS.get(word, word) if key == "method" else word
    return one_of(key, other if other in choices else value, choices)


def _number(lowest: float, highest: float, key: str, value: Any) -> float:
    number = read_number(value, None if "," in value else ".") if type(value) is str else value
    return between(key, value if number is None else number, lowest, highest)


def _whole(lowest: int, highest: int, key: str, value: Any) -> int:
    number = read_number(value) if type(value) is str else value
    return whole_number(key, value if number is None else number, lowest, highest)


def _failure(key: str, value: Any) -> str:
    word = shown(value) if type(value) is not str else re.sub(r"""^["'“„](.*)["'”“]$""", r"\1", value.strip())
    return word.lower() if word.lower() in SIDES else word


def _choice(choices: tuple[str, ...], default: str, help: str) -> Option:
    return Option(partial(_word, choices), ", ".join(choices), default, help)


OPTIONS = {
    "threshold": Option(partial(_number, -1e300, 1e300), "a number", "0", "The value of g at which failure begins"),
    "fails": Option(
        _failure,
        "below, above, a word, TRUE or FALSE",
        "below",
        "Failure is g ≤ threshold, g ≥ threshold, or a verdict that shows this. Join several words with a bar",
    ),
    "correlation": _choice(
        KINDS_OF_CORRELATION, "pearson", "Between the variables themselves, in normal space, or between ranks"
    ),
    "warnings": _choice(
        ("allow", "error"), "error", "Whether a function with no status row still answers when it has a warning"
    ),
    "method": _choice(
        METHODS,
        "form; crude in RELIAB_MC",
        "How RELIAB_BETA, _PF, _MC, _SWEEP and _DESIGN find pf. auto is RELIAB_CHECK's way",
    ),
    "solver": _choice(SOLVERS, "auto", "FORM's search. The named ones start at the means"),
    "tolerance": Option(
        partial(_number, 1e-13, 1e-2), "1e-13 to 0.01", "1e-6", "FORM stops this near the design point, in u"
    ),
    "max_iterations": Option(partial(_whole, 1, 100_000), "1 to 100000", "200", "FORM gives up after so many"),
    "samples": Option(partial(_whole, 1, limits.SAMPLES), "1 to 1e10", "by method", "How many points to draw, at most"),
    "cov": Option(
        partial(_number, 1e-5, 0.5), "1e-5 to 0.5", "0.01 for auto, else none", "Stop sampling when pf is this precise"
    ),
    "seed": Option(partial(_whole, 0, 2**53), "a whole number", "0", "Another seed gives other draws"),
    "system": Option(
        lambda _, value: str(value), "series, parallel, or nested", "series", "How RELIAB_SYSTEM joins its modes"
    ),
    "time": Option(
        partial(_number, 0.001, 1e7),
        "seconds",
        f"{limits.LIVE_SECONDS:g} in a spreadsheet, else none",
        "The call's time budget",
    ),
}


def read_options(block: Block) -> Options:
    options: dict[str, Any] = {}
    for written, value in _pairs(block) if block.given is not None else ():
        key = re.sub("[- ]", "_", written.lower().rstrip("=: "))
        if key not in OPTIONS:
            raise ModelError(
                f"unknown option {quoted(written)}{suggestion(key, OPTIONS) or '; use ' + ', '.join(OPTIONS)}"
            )
        if key in options:
            raise ModelError(f"the option {key} is given twice")
        if type(value) not in ((str, float, bool) if key == "fails" else (str, float)):
            raise ModelError(f"the option {key} needs a value, and has {shown(value)}")
        options[key] = OPTIONS[key].read(key, value)
    return options


def _pairs(block: Block) -> Iterator[tuple[str, Constant]]:
    for number, (row, columns) in enumerate(block.columns_by_row.items()):
        filled = [column for column in columns if block.at(row, column) is not None]
        if not filled:
            continue
        first = block.text(row, filled[0])
        if block.width == 1 or ("=" in first.rstrip("= ")):
            for column in filled:
                yield from _pairs_in_text(block.text(row, column))
        elif number or first.lower() not in ("option", "options", "key", "setting", "name"):
            value = block.at(row, filled[0] + 1) if filled[0] + 1 < block.width else None
            if value is not None or first.lower() not in OPTIONS:  # a known option left blank keeps its default
                yield first, value


def _pairs_in_text(text: str) -> Iterator[tuple[str, Constant]]:
    fragments, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character in ",;" and depth == 0:
            fragments.append("")
        else:
            fragments[-1] += character
    for fragment in filter(None, map(str.strip, fragments)):
        key, equals, value = fragment.partition("=")
        if not equals:
            raise ModelError(
                f"the options hold a stray {quoted(fragment)}; "
                "write key=value, with decimal points and no thousands separators"
            )
        yield key.strip(), value.strip() or None
