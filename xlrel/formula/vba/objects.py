"""The few objects of Excel that a function may read: ranges, and the ways to name one."""

from collections.abc import Sequence
from enum import Enum
from typing import Any, NamedTuple

from xlrel.formula.addresses import LAST_COLUMN, LAST_ROW, Area, column_number
from xlrel.formula.references import combine
from xlrel.formula.values import Unsupported
from xlrel.formula.vba.arrays import one_of
from xlrel.formula.vba.cells import Cells, from_sheet
from xlrel.formula.vba.conversions import FITS, fixed_text, refuse_unknown, whole_of
from xlrel.formula.vba.library import count_of
from xlrel.formula.vba.paths import State
from xlrel.formula.vba.tokens import word_set
from xlrel.formula.vba.values import BAD_SUBSCRIPT, MISSING, NO_OBJECT, NOTHING, OF_EXCEL, Fault, long
from xlrel.graph.nodes import Node, Number, apply, as_node
from xlrel.graph.structure import outcomes

_NEEDS_AN_OBJECT = 424
_MOST_CELLS_TO_CHOOSE_FROM = 10_000
_COST_OF_A_CELL = 8  # in steps


class Host(Enum):
    APPLICATION = "Application"
    FUNCTIONS = "WorksheetFunction"
    WORKBOOK = "Workbook"


class Sheet(NamedTuple):
    name: str


class Lines(NamedTuple):
    """A range as its Rows or its Columns."""

    area: Area
    are_rows: bool


class ChosenCell(NamedTuple):
    """A cell of `area` chosen by a varying index. `place` counts from 0, row by row."""

    area: Area
    place: Node


RANGES = (Area, Lines, ChosenCell)
OBJECTS = (*RANGES, Host, Sheet)
GLOBALS = word_set("range cells worksheets sheets thisworkbook activeworkbook activesheet worksheetfunction")


class Objects:
    def __init__(self, state: State, cells: Cells) -> None:
        self._state, self._cells = state, cells

    def value(self, target: Any) -> Any:
        """What an object stands for where a value is wanted."""
        state = self._state
        if type(target) is ChosenCell:
            options = [from_sheet(state, self._cells.at(cell)) for cell in target.area.cells]
            return one_of(state, target.place, options)
        if type(target) not in RANGES:
            raise Unsupported("an object in place of a value")
        area = target.area if type(target) is Lines else target
        if not area.is_cell:
            return from_sheet(state, self._cells.grid(area))
        state.spend(_COST_OF_A_CELL)
        cell = area.cell(0, 0)
        value = self._cells.at(cell)
        if value is not None:
            state.data_read.add(cell)
        return from_sheet(state, value)

    def member(self, owner: Any, name: str, args: Sequence[Any]) -> Any:
        """Return the property or method `name` of `owner`. `args` are plain values, or ranges."""
        kind = type(owner)
        if kind is Area or kind is Lines:
            return self._of_range(owner, name, args)
        if kind is ChosenCell:
            is_value = name in ("value", "value2") and not args
            return self.value(owner) if is_value else self._refuse(f"{name} of a cell whose place varies")
        if kind is Sheet:
            return self._of_sheet(owner, name, args)
        if kind is Host:
            return self._of_host(name, args)
        refuse_unknown(owner)
        raise Fault(NO_OBJECT if owner is NOTHING else _NEEDS_AN_OBJECT)

    def _refuse(self, name: str) -> Any:
        raise Unsupported(f"the property or method {name.capitalize()}")

    def _of_host(self, name: str, args: Sequence[Any]) -> Any:
        if name in ("worksheets", "sheets") and len(args) == 1:
            if type(title := self._plain(args[0])) is not str:
                raise Unsupported("a sheet by its number")
            if (sheet := self._cells.sheet(title)) is None:
                raise Fault(BAD_SUBSCRIPT)
            return Sheet(sheet)
        if name in ("range", "cells"):
            return self._of_sheet(Sheet(self._cells.caller.sheet), name, args)
        if not args:
            match name:
                case "worksheetfunction":
                    return Host.FUNCTIONS
                case "thisworkbook" | "activeworkbook":
                    return Host.WORKBOOK
                case "caller" | "thiscell":
                    return self._cells.caller
                case "activesheet":
                    return Sheet(self._cells.caller.sheet)
        return self._refuse(name)

    def _of_sheet(self, sheet: Sheet, name: str, args: Sequence[Any]) -> Any:
        if name == "range" and 1 <= len(args) <= 2:
            if ChosenCell in map(type, args):
                raise Unsupported("a Range between cells whose places vary")
            corners = [
                arg if type(arg) is Area else self._cells.area_named(fixed_text(self._plain(arg)), sheet.name)
                for arg in args
            ]
            if type(area := combine(":", corners[0], corners[-1])) is not Area:
                raise Fault(OF_EXCEL)
            return area
        if name in ("cells", "rows", "columns"):
            return self._of_range(Area(sheet.name, 1, 1, LAST_ROW, LAST_COLUMN), name, args)
        if name in ("name", "parent") and not args:
            return sheet.name if name == "name" else Host.WORKBOOK
        return self._refuse(name)

    def _of_range(self, owner: Area | Lines, name: str, args: Sequence[Any]) -> Any:
        area = owner.area if isinstance(owner, Lines) else owner
        match name:
            case "item":
                return self.item(owner, args)
            case "cells" | "rows" | "columns":
                parts = area if name == "cells" else Lines(area, name == "rows")
                return self.item(parts, args) if args else parts
            case "offset" if len(args) <= 2:
                down, across = self._pair(args, 0, 0)
                return _moved(area, down, across, area.height, area.width)
            case "resize" if len(args) <= 2:
                return _moved(area, 0, 0, *self._pair(args, area.height, area.width))
            case "value" | "value2" if not args:
                return self.value(area)
            case "count" | "countlarge" if not args:
                return long(size_of_range(owner))
            case "row" | "column" if not args:
                return long(area.top if name == "row" else area.left)
            case "worksheet" | "parent" if not args:
                return Sheet(area.sheet)
        return self._refuse(name)

    def _pair(self, args: Sequence[Any], *defaults: int) -> list[int]:
        given = zip([*args, MISSING, MISSING], defaults, strict=False)
        what = "an Offset or a Resize"
        return [usual if arg is MISSING else count_of(self._state, self._plain(arg), what) for arg, usual in given]

    def item(self, owner: Area | Lines, args: Sequence[Any]) -> Any:
        """Index a range. As in Excel, a constant index may lie outside it."""
        if not 1 <= len(args) <= (1 if isinstance(owner, Lines) else 2):
            raise Fault(None)
        places = [self._place(arg) - 1.0 for arg in args]
        fixed = [int(place) for place in places if not isinstance(place, Node)]
        if len(fixed) < len(places):
            return self._chosen(owner, places)
        if isinstance(owner, Lines):
            area, (place,) = owner.area, fixed
            line = _moved(area, place, 0, 1, area.width) if owner.are_rows else _moved(area, 0, place, area.height, 1)
            return Lines(line, owner.are_rows)
        if len(fixed) == 1 and fixed[0] < 0 and owner.width > 1:
            raise Unsupported("a cell before the first of a range")
        down, across = fixed if len(fixed) == 2 else divmod(fixed[0], owner.width)
        return _moved(owner, down, across, 1, 1)

    def _place(self, arg: Any) -> Number:
        value = self._plain(arg)
        if type(value) is str and value.isascii() and value.isalpha() and len(value) <= 3:
            return float(column_number(value))
        return whole_of(self._state, value)

    def _chosen(self, area: Area | Lines, places: list[Number]) -> ChosenCell:
        if isinstance(area, Lines):
            raise Unsupported("a row or a column whose place varies")
        if len(places) == 1 and area.width == 1:
            places = [places[0], 0.0]
        if area.height * area.width > _MOST_CELLS_TO_CHOOSE_FROM:
            area, places = _within_reach(area, places)
        elif len(places) == 2:
            area, places = self._with_cells_beyond(area, *places)
        sizes = (area.height, area.width) if len(places) == 2 else (area.height * area.width,)
        for place, size in zip(places, sizes, strict=True):
            if isinstance(place, Node):
                self._state.give_up_at_error(apply(FITS, place, detail=(0.0, size - 1.0)))
        return ChosenCell(area, as_node(places[0] * float(area.width) + places[1] if places[1:] else places[0]))

    def _with_cells_beyond(self, area: Area, down: Number, across: Number) -> tuple[Area, list[Number]]:
        """Return the area that the indices can address, and the indices within it.

        Excel lets an index run past a range, so the area grows to cover that, unless a formula lies there: the index
        may never reach that cell, so the call must not wait for it to be calculated.
        """
        top, height = (0, area.height) if isinstance(down, Node) else (int(down), 1)
        left, width = (0, area.width) if isinstance(across, Node) else (int(across), 1)
        sure, places = _moved(area, top, left, height, width), [down - float(top), across - float(left)]
        rows, columns = (outcomes(as_node(place)) or [0.0] for place in places)
        bottom, right = sure.top + int(rows[-1]), sure.left + int(columns[-1])
        wider = sure._replace(bottom=max(sure.bottom, bottom), right=max(sure.right, right))
        if wider == sure or size_of_range(wider) > _MOST_CELLS_TO_CHOOSE_FROM:
            return sure, places
        has_formula = any(self._cells.spill(cell) for cell in wider.cells if not sure.holds(cell))
        return sure if has_formula else wider, places

    def _plain(self, value: Any) -> Any:
        return self.value(value) if type(value) in OBJECTS else value


def _within_reach(area: Area, places: list[Number]) -> tuple[Area, list[Number]]:
    """The part of a large range that varying places can name, and those places in it."""
    down, across = places if len(places) == 2 else (0.0, places[0]) if area.height == 1 else (places[0], 0.0)
    rows, columns = (outcomes(as_node(place)) for place in (down, across))
    if rows and columns and (len(places) == 2 or 1 in (area.height, area.width)):
        top, left = max(int(rows[0]), 1 - area.top), max(int(columns[0]), 1 - area.left)
        part = _moved(area, top, left, int(rows[-1]) - top + 1, int(columns[-1]) - left + 1)
        if size_of_range(part) <= _MOST_CELLS_TO_CHOOSE_FROM:
            return part, [down - float(top), across - float(left)]
    raise Unsupported("a cell of a large range, whose place varies too widely")


def size_of_range(owner: Area | Lines) -> int:
    if isinstance(owner, Lines):
        return owner.area.height if owner.are_rows else owner.area.width
    return owner.height * owner.width


def _moved(area: Area, down: int, across: int, height: int, width: int) -> Area:
    top, left = area.top + down, area.left + across
    moved = Area(area.sheet, top, left, top + height - 1, left + width - 1)
    if not (1 <= top <= moved.bottom <= LAST_ROW and 1 <= left <= moved.right <= LAST_COLUMN):
        raise Fault(OF_EXCEL)
    return moved
