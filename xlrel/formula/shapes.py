"""Formulas that differ only in their digits, as filling down makes them, share one parse."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import cast

from xlrel.formula.cell_syntax import CellParser, operand_in, parse_cell_formula, placed_tokens
from xlrel.formula.syntax import Call, Chain, Expression, Literal, Unary

Builder = Callable[[Sequence[Expression]], Expression]
_ALL_ZEROS = bytes.maketrans(b"123456789", b"000000000")
_DIGIT = re.compile("[0-9]")
_SHAPES_KEPT = 20_000


class _Slot(Literal):
    """A placeholder for an operand. Its value is the operand's index."""


class _Shape:
    """A parse shared by formulas that differ only in their digits, whose tokens thus lie at the same positions."""

    def __init__(self, formula: str) -> None:
        self._places: list[slice] = []
        self._fixed: list[tuple[slice, str]] = []  # tokens whose digits must match too, such as LOG10( and #DIV/0!
        tokens = []
        for token, place in placed_tokens(formula):
            if _DIGIT.search(text := formula[place]):
                if token.kind == "operand" and "#" not in text:
                    token = token._replace(operand=_Slot(len(self._places)))
                    self._places.append(place)
                else:
                    self._fixed.append((place, text))
            tokens.append(token)
        self._build = _builder(CellParser(tokens).whole())

    def parse(self, formula: str) -> Expression:
        if any(formula[place] != text for place, text in self._fixed):
            return parse_cell_formula(formula)
        return self._build([operand_in(formula[place]) for place in self._places])


@lru_cache(maxsize=_SHAPES_KEPT)
def shapes_met(pattern: bytes) -> list[_Shape | None]:
    return []


def parse_by_shape(formula: str) -> Expression:
    """Parse as `parse_cell_formula` does, reusing the parse of an earlier formula of the same shape."""
    met = shapes_met(formula.encode(errors="surrogatepass").translate(_ALL_ZEROS))
    if met and (shape := met[-1]):
        return shape.parse(formula)
    expression = parse_cell_formula(formula)
    # Build a _Shape only at the second sighting, since most shapes in a hand-built sheet occur once.
    met.append(_Shape(formula) if met else None)
    return expression


def _builder(part: Expression) -> Builder:
    if type(part) is _Slot:
        return itemgetter(cast(int, part.value))
    if type(part) is Unary:
        operand = _builder(part.operand)
        return lambda operands: Unary(part.operator, operand(operands))
    if type(part) is Chain:
        terms = list(map(_builder, part.operands))
        return lambda operands: Chain([term(operands) for term in terms], part.operators)
    if type(part) is Call:
        args = list(map(_builder, part.args))
        return lambda operands: Call(part.name, [arg(operands) for arg in args])
    return lambda _: part
