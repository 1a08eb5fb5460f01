"""Numbers that look like the partial factors of a design check. Left in, they give the check's beta."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from xlrel.formula.addresses import Cell
from xlrel.formula.syntax import Chain, Literal
from xlrel.sheet.cells.host import Host
from xlrel.sheet.cells.workspace import parts, whole_formula
from xlrel.sheet.review.implicit_equations import SHORTEST, digits
from xlrel.sheet.tables.captions import Caption
from xlrel.sheet.tables.units import is_dimensionless

ADVICE = (
    "A factor typed for a design check, such as 1.35 or 0.9, is no random variable. "
    "It usually has to be set to 1, or beta is that of failing the check and not that of the member."
)
_SMALLEST, _LARGEST = 0.4, 3.5
_OF_THE_CODES = (0.9, 1.15, 1.2, 1.35, 1.4, 1.5, 1.6)
_WELL_KNOWN = (math.pi, math.pi / 4, math.sqrt(2), math.sqrt(3), 9.81, 25.4, 0.3048, 0.125, 1 / 3, 2 / 3)
_NAMED_SO = re.compile(
    r"partial|parcial|parziale|safety|sicherheit|s[ée]curit[ée]|seguridad|seguran[cç]a|sicurezza|veiligheid"
    r"|(?:load|material|resistance|reduction|capacity|combination) factor"
    r"|(?<![^\W\d_])(?:[γϒɣφϕΦΩψ]|gamma|phi|omega|f\.?o?\.?s\b|s\.?f\b|lf\b)",
    re.IGNORECASE,
)
_ANY_FACTOR = re.compile(r"factor|faktor|beiwert|facteur|fator|fattore|coef", re.IGNORECASE)


def looks_like_a_factor(value: float, caption: Caption) -> bool:
    if value == 1 or not _SMALLEST <= value <= _LARGEST or (caption.unit and not is_dimensionless(caption.unit)):
        return False
    if _NAMED_SO.search(caption.label):
        return True
    return value in _OF_THE_CODES and (not caption.label or _ANY_FACTOR.search(caption.label) is not None)


class Buried(NamedTuple):
    """Numbers by which formulas multiply or divide, as =1.35*B4+7.04*B5 does. `others` may be loads or strengths."""

    factors: dict[Cell, list[float]]
    others: dict[Cell, list[float]]


def numbers_in_formulas(host: Host, cells: Iterable[Cell]) -> Buried:
    found = Buried({}, {})
    for cell in cells:
        expression = whole_formula(host.formula(cell))
        chains = (part for part in parts(expression) if isinstance(part, Chain)) if expression else ()
        operands = (operand for chain in chains if chain.operators[0] in "*/" for operand in chain.operands)
        values = (operand.value for operand in operands if isinstance(operand, Literal))
        for number in dict.fromkeys(value for value in values if type(value) is float):
            if number in _OF_THE_CODES:
                found.factors.setdefault(cell, []).append(number)
            elif digits(number) >= SHORTEST and not number.is_integer() and not _is_well_known(number):
                found.others.setdefault(cell, []).append(number)
    return found


def _is_well_known(number: float) -> bool:
    return any(math.isclose(number, known, rel_tol=1e-3) for known in _WELL_KNOWN)
