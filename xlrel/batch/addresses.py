"""Cells and formulas as they are typed outside the workbook, where nothing says which sheet is meant."""

import re
from collections.abc import Callable, Collection, Sequence

from xlrel.core.errors import ModelError, attempt, quoted, suggestion
from xlrel.formula.addresses import Area, Cell, sheet_prefix
from xlrel.formula.cell_syntax import parse_cell_formula, with_sheet
from xlrel.formula.functions import FUNCTIONS
from xlrel.formula.syntax import Call, Name, Reference
from xlrel.sheet.cells.scenario import Scenario
from xlrel.sheet.cells.workspace import parts

# Gives the sheets that the limit state reads. It is called only when an address fits several sheets.
InUse = Callable[[], Collection[str]]
_OTHER_BOOK = re.compile(r"(?<![\w\]])\[[^\[\]]+\](?=[^\[\]]*!)")
_BINDS_NAMES = ("LET", "LAMBDA")


def cell_named(text: str, scenario: Scenario, sheets: Sequence[str], in_use: InUse | None = None) -> Cell | None:
    """The cell that an address or a defined name stands for. With no sheet given, it must be filled."""
    sheet, mark, rest = text.rpartition("!")
    if mark and not sheet.startswith("'"):  # a shell takes the quotes off 'My sheet'!B4, and Excel the first of them
        text = "'" + sheet.removesuffix("'").replace("'", "''") + f"'!{rest}"
    expression = attempt(parse_cell_formula, text)
    if not isinstance(expression, Reference | Name):
        return None
    areas = dict.fromkeys(attempt(scenario.evaluated, Cell(sheet, 1, 1), expression) for sheet in sheets)
    is_bare_address = isinstance(expression, Reference) and expression.sheet is None
    found = [area for area in areas if type(area) is Area and (not is_bare_address or scenario.host.occupied(area))]
    if len(found) > 1 and in_use:
        found = [area for area in found if area.sheet in in_use()] or found
    if len(found) > 1:
        raise ModelError(f"{text} could be on several sheets; write {found[0]} or {found[1]}")
    if found and not found[0].is_cell:
        raise ModelError(f"{text} is the range {found[0]}, not one cell")
    return found[0].cell(0, 0) if found else None


def required_cell(text: str, scenario: Scenario, sheets: Sequence[str], in_use: InUse | None = None) -> Cell:
    text = _tidied(text)
    if cell := cell_named(text, scenario, sheets, in_use):
        return cell
    sheet = text.rpartition("!")[0].strip("'")
    if sheet and not scenario.host.sheet(sheet):
        raise _no_sheet(sheet, sheets)
    advice = suggestion(text, scenario.host.names()) or f"; write one such as {sheet_prefix(sheets[0])}B4"
    raise ModelError(f"{quoted(text)} is no filled cell or defined name of the workbook{advice}")


def placed_formula(
    text: str, scenario: Scenario, sheets: Sequence[str], own_names: Collection[str], in_use: InUse | None = None
) -> str:
    """Put a sheet before every address in a formula. `own_names` are further valid names, in lower case."""
    text, host = _tidied(text), scenario.host
    if text.count("'") % 2:
        text = "'" + text
    found = list(parts(parse_cell_formula(text)))
    for part in found:
        if isinstance(part, Reference | Name) and part.sheet and ":" not in part.sheet and not host.sheet(part.sheet):
            raise _no_sheet(part.sheet, sheets)
    addresses = [part for part in found if isinstance(part, Reference) and part.sheet is None]
    for address in (Area("", *part.bounds).address for part in addresses):
        if address.casefold() in own_names:
            raise ModelError(f"{address} is both a variable and an address; rename the variable, or write the sheet")
    names = {part.text for part in found if isinstance(part, Name) and part.sheet is None}
    is_binding = any(isinstance(part, Call) and part.name in _BINDS_NAMES for part in found)
    local = {name for name in names if len({host.definition(name, sheet) for sheet in sheets}) > 1}
    for name in sorted(names - local):
        is_known = name.casefold() in own_names or host.definition(name, sheets[0]) or name.upper() in FUNCTIONS
        if not is_known and not is_binding:
            raise ModelError(f"{name} is no defined name or variable{suggestion(name, [*host.names(), *own_names])}")
    if not addresses and not local:
        return f"={text}"
    candidates = [
        sheet
        for sheet in sheets
        if all(host.occupied(Area(sheet, *part.bounds)) for part in addresses)
        and all(host.definition(name, sheet) for name in local)
    ]
    if len(candidates) > 1 and in_use:
        candidates = [sheet for sheet in candidates if sheet in in_use()] or candidates
    if len(candidates) != 1:
        where = (
            f"could be on {candidates[0]} or on {candidates[1]}" if candidates else "are not filled on any one sheet"
        )
        example = sheet_prefix((candidates or sheets)[0])
        raise ModelError(f"the cells of {quoted(text)} {where}; write each with its sheet, as in {example}B4")
    return "=" + with_sheet(text, sheet_prefix(candidates[0]), local.__contains__)


def _tidied(text: str) -> str:
    """Strip the leading =, and the workbook's name that Excel adds to a cell which was pointed at."""
    text = re.sub(r"^'?\s*=", "", text.strip()).strip()
    return _OTHER_BOOK.sub("", text)


def _no_sheet(name: str, sheets: Sequence[str]) -> ModelError:
    advice = suggestion(name, sheets) or f"; it has {', '.join(sheets[:8])}"
    return ModelError(f"the workbook has no sheet {quoted(name)}{advice}")
