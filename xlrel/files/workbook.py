"""An .xlsx file as a host. It is read once, formulas and stored values together, and never written."""

import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import filterfalse, groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

from openpyxl.formula.translate import Translator
from openpyxl.packaging.relationship import get_dependents, get_rels_path
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils import range_boundaries
from openpyxl.worksheet._reader import FORMULA_TAG, ROW_TAG, VALUE_TAG
from openpyxl.worksheet.table import Table as TablePart
from openpyxl.xml.constants import ARC_STYLE, SHEET_MAIN_NS
from openpyxl.xml.functions import fromstring

from xlrel.core import limits
from xlrel.core.errors import FileError
from xlrel.core.safe_files import workbook_package
from xlrel.files.links import StoredLinks
from xlrel.files.sheet_part import Rows, elements
from xlrel.files.size_check import is_too_large
from xlrel.files.stored_errors import ERRORS, newer_errors
from xlrel.formula.addresses import LAST_ROW, Area, Cell, column_letters, sheet_prefix
from xlrel.formula.references import HiddenRows, Link, Linked, Table
from xlrel.formula.values import Constant, ErrorValue
from xlrel.sheet.cells.host import Formula, Iteration, NotStored

_TRUE = ("1", "true")
_FILTER_TAGS = {f"{{{SHEET_MAIN_NS}}}{name}" for name in ("sheetPr", "autoFilter")}
_translator = lru_cache(maxsize=4096)(Translator)  # it splits a formula once for all its copies


class Workbook:
    is_live = False

    def __init__(self, path: Path, any_size: bool = False) -> None:
        """With `any_size`, it may have more formulas than can be traced."""
        self.path, self._any_size = path, any_size
        self.sheets: list[str] = []
        self._values: dict[Cell, Constant | NotStored] = {}
        self._formulas: dict[Cell, Formula] = {}
        self._copies: dict[Cell, tuple[str, Cell]] = {}
        self._names: dict[tuple[str | None, str], str] = {}
        self._spellings: dict[str, None] = {}  # of the names, each once and in order
        self._tables: dict[str, Table] = {}
        self._percent_formats: dict[Cell, str] = {}
        self._hidden: dict[str, set[int]] = {}
        self._filtered: dict[str, list[range]] = {}  # the rows over which a filter is at work
        self._cells_of_arrays: dict[Area, list[Cell]] = {}
        self._array_cells = 0
        self._iteration: Iteration | None = None
        package = workbook_package(path)
        try:
            with warnings.catch_warnings(action="ignore"):
                self._read(ExcelReader(package, keep_links=False))
        except (FileError, MemoryError):
            raise
        except Exception as error:  # a damaged part can fail in any way inside the parser
            reason = " ".join(str(error).split())[:80]
            raise FileError(f"{path} is corrupt, or not an .xlsx workbook ({type(error).__name__}: {reason})") from None
        self._links = StoredLinks(package)
        self._sheet_names = {name.casefold(): name for name in self.sheets}
        # XlsxWriter stores 0 for every formula, which is a placeholder and not a result.
        calculated = [*self._formulas, *self._copies]
        if all(self._values[cell] in (0.0, NotStored.VALUE) for cell in calculated):
            self._values.update(dict.fromkeys(calculated, NotStored.VALUE))

    def formula(self, cell: Cell) -> Formula | None:
        if self._copies and cell in self._copies:
            text, origin = self._copies.pop(cell)
            try:
                text = _translator(text, origin.address).translate_formula(cell.address)
            except Exception:  # its tokenizer raises several kinds
                text = f"=<a copy of the formula in {origin.address}>"
            self._formulas[cell] = Formula(text, cell.area, arrays=False)
        return self._formulas.get(cell)

    def shown(self, cell: Cell) -> Constant | NotStored:
        return self._values.get(cell)

    def occupied(self, area: Area) -> Sequence[Cell]:
        if area.is_cell:
            return [cell] if (cell := area.cell(0, 0)) in self._values else []
        if area in self._cells_of_arrays:
            return self._cells_of_arrays[area]
        found = []
        columns = self._columns.get(area.sheet, {})
        for column in range(area.left, area.right + 1) if area.width < len(columns) else columns:
            if area.left <= column <= area.right and (cells := columns.get(column)):
                found += cells[
                    bisect_left(cells, (area.sheet, area.top)) : bisect_right(cells, (area.sheet, area.bottom, column))
                ]
        return sorted(found)

    def numbers(self, area: Area) -> None:
        return None

    def typed(self, area: Area) -> Mapping[Cell, Constant]:
        values = {cell: self._values[cell] for cell in self.occupied(area) if self.formula(cell) is None}
        return {cell: value for cell, value in values.items() if value is not NotStored.VALUE}

    def formulas_on(self, sheet: str) -> Sequence[Formula]:
        cells = [cell for column in self._columns.get(sheet, {}).values() for cell in column]
        return [formula for cell in cells if (formula := self.formula(cell)) and cell == formula.area[:3]]

    def percent_formats(self, area: Area) -> Mapping[Cell, str]:
        cells = self.occupied(area) if self._percent_formats else ()
        return {cell: self._percent_formats[cell] for cell in cells if cell in self._percent_formats}

    def sheet(self, name: str) -> str | None:
        return self._sheet_names.get(name.casefold())

    def definition(self, name: str, sheet: str) -> str | None:
        return self._names.get((sheet, name.casefold())) or self._names.get((None, name.casefold()))

    def names(self) -> Sequence[str]:
        return list(self._spellings)

    def table(self, name: str, cell: Cell) -> Table | None:
        if name:
            return self._tables.get(name.casefold())
        return next((table for table in self._tables.values() if table.area.holds(cell)), None)

    def linked(self, link: Link) -> Linked | None:
        return self._links.held(link)

    def hidden_rows(self, area: Area) -> HiddenRows:
        hidden = frozenset(row for row in self._hidden.get(area.sheet, ()) if area.top <= row <= area.bottom)
        filters = self._filtered.get(area.sheet, ())
        return HiddenRows(hidden, frozenset(row for row in hidden if any(row in rows for rows in filters)))

    def iteration(self) -> Iteration | None:
        return self._iteration

    def saved_at(self) -> Path:
        return self.path

    def formulas(self, containing: str = "") -> Iterator[Formula]:
        """Each formula once, sheet by sheet in reading order. `containing` is in capitals."""
        cells = [cell for cell, (text, _) in self._copies.items() if containing in text.upper()]
        cells += [cell for cell, f in self._formulas.items() if cell == f.area[:3] and containing in f.text.upper()]
        order = {name: index for index, name in enumerate(self.sheets)}
        return filter(None, map(self.formula, sorted(cells, key=lambda cell: (order[cell.sheet], cell))))

    def add_sheet(self, title: str) -> str:
        """In memory only. Returns its name, which is `title` unless that is taken."""
        while self.sheet(title):
            title += "+"
        self._sheet_names[title.casefold()] = title
        self.sheets.append(title)
        return title

    def enter(self, cell: Cell, content: Constant | Formula, percent_format: str | None = None) -> None:
        """Set a cell on a sheet from `add_sheet`. None clears the cell."""
        self._values.pop(cell, None)
        if isinstance(content, Formula):
            self._formulas[cell], self._values[cell] = content, NotStored.VALUE
        elif content is not None:
            self._values[cell] = content
        if percent_format:
            self._percent_formats[cell] = percent_format
        vars(self).pop("_columns", None)

    def define(self, name: str, sheet: str, cell: Cell) -> None:
        self._names[sheet, name.casefold()] = f"={sheet_prefix(cell.sheet)}${column_letters(cell.column)}${cell.row}"

    @cached_property
    def _columns(self) -> dict[str, dict[int, list[Cell]]]:
        columns: dict[str, dict[int, list[Cell]]] = {}
        for sheet, cells in groupby(sorted(self._values), itemgetter(0)):
            by_column = groupby(sorted(cells, key=itemgetter(2)), itemgetter(2))
            columns[sheet] = {column: list(down) for column, down in by_column}
        return columns

    def _read(self, reader: Any) -> None:
        reader.read_manifest()
        reader.read_strings()
        reader.read_workbook()
        if (settings := reader.parser.wb.calculation) and settings.iterate:
            usual = Iteration()
            self._iteration = Iteration(settings.iterateCount or usual.rounds, settings.iterateDelta or usual.change)
        styles, self._newer_errors = _percent_styles(reader), newer_errors(reader.archive)
        parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets() if "worksheet" in link.Type}
        if not self._any_size and is_too_large(reader.archive, parts):
            raise FileError(f"{self.path} has more than {limits.FORMULAS:,} formulas on the sheets of its calculation")
        for sheet, part in parts.items():
            self.sheets.append(sheet)
            with reader.archive.open(part) as source:
                self._read_cells(sheet, source, reader.shared_strings, styles)
            self._read_tables(sheet, reader, get_rels_path(part))
        if not self.sheets:
            raise FileError(f"{self.path} has no worksheet that can be read; save it as a plain Excel Workbook (.xlsx)")
        self._mend_errors_stored_as_text()
        for name in reader.parser.defined_names.definedName:
            scope = None if name.localSheetId is None else reader.parser.sheets[name.localSheetId].name
            self._names[scope, name.name.casefold()] = f"={name.attr_text or '#REF!'}"
            self._spellings[name.name] = None

    def _read_cells(self, sheet: str, source: Any, strings: list[str], percent_styles: dict[int, str]) -> None:
        rows, originals, arrays = Rows(strings), {}, []
        for row in elements(source):
            if row.tag != ROW_TAG:
                # While a sheet's own filter is at work, Excel takes every hidden row of the sheet as filtered.
                if row.tag in _FILTER_TAGS and (row.get("filterMode") in _TRUE or _has_criteria(row)):
                    self._filtered[sheet] = [range(LAST_ROW + 1)]
                continue
            for element, number, column, value in rows.cells(row):
                cell = Cell(sheet, number, column)
                if value is ErrorValue.VALUE:
                    value = self._newer_errors.get(element.get("vm"), value)
                if percent_styles and (code := percent_styles.get(int(element.get("s") or 0))):
                    self._percent_formats[cell] = code
                tag = element.find(FORMULA_TAG)
                if tag is None or not (tag.text or tag.get("t") in ("shared", "dataTable")):
                    if value is not None:
                        self._values[cell] = value
                    continue
                is_empty_text = element.get("t") == "str" and element.find(VALUE_TAG) is not None
                self._values[cell] = value if value is not None else "" if is_empty_text else NotStored.VALUE
                kind, text = tag.get("t"), f"={tag.text}"
                if kind in ("array", "dataTable"):
                    text = "=TABLE()" if kind == "dataTable" else text
                    arrays.append(
                        Formula(text, _area(sheet, tag.get("ref", cell.address)), True, "cm" in element.attrib)
                    )
                elif tag.text:
                    self._formulas[cell] = Formula(text, cell.area, arrays=False)
                    originals[tag.get("si")] = text, cell
                else:
                    self._copies[cell] = originals[tag.get("si")]
            if row.get("hidden") in _TRUE:
                self._hidden.setdefault(sheet, set()).add(rows.number)
            row.clear()
        for formula in arrays:
            self._enter_array(formula)

    def _mend_errors_stored_as_text(self) -> None:
        """Some programs store a formula's error as text. It is text only if the workbook spells it out somewhere."""
        suspects = {cell: value for cell, value in self._values.items() if type(value) is str and value in ERRORS}
        spelt = {text for cell, text in suspects.items() if cell not in self._formulas and cell not in self._copies}
        for text in set(suspects.values()) - spelt:
            if not any(f'"{text}"' in formula.text for formula in self._formulas.values()):
                self._values.update({cell: ERRORS[text] for cell, value in suspects.items() if value == text})

    def _enter_array(self, formula: Formula) -> None:
        area = formula.area
        self._array_cells += area.height * area.width
        if self._array_cells > limits.ARRAY_CELLS:
            raise FileError(f"{self.path} has array formulas over more than {limits.ARRAY_CELLS:,} cells")
        # openpyxl drops the first cell's value, and leaves the others behind as stale plain numbers.
        is_stored = self._values.get(area.cell(0, 0), NotStored.VALUE) is not NotStored.VALUE
        cells = self._cells_of_arrays[area] = area.cells
        self._formulas.update(dict.fromkeys(cells, formula))
        if is_stored:
            self._values.update(dict.fromkeys(filterfalse(self._values.__contains__, cells), ""))
        else:
            self._values.update(dict.fromkeys(cells, NotStored.VALUE))

    def _read_tables(self, sheet: str, reader: Any, relations: str) -> None:
        for relation in get_dependents(reader.archive, relations) if relations in reader.valid_files else ():
            if relation.Type.endswith("/table"):
                part = TablePart.from_tree(fromstring(reader.archive.read(relation.target)))
                columns = tuple(column.name.replace("_x000a_", "\n") for column in part.tableColumns)
                header_rows = 1 if part.headerRowCount is None else part.headerRowCount
                self._tables[part.displayName.casefold()] = Table(
                    _area(sheet, part.ref), columns, header_rows, part.totalsRowCount or 0
                )
                if part.autoFilter and _has_criteria(part.autoFilter.to_tree()):
                    area = _area(sheet, part.ref)
                    self._filtered.setdefault(sheet, []).append(range(area.top, area.bottom + 1))


def _has_criteria(auto_filter: Any) -> bool:
    """A filter's column is also written, empty, just to hide its button."""
    return any(len(column) for column in auto_filter if column.tag.endswith("filterColumn"))


def _percent_styles(reader: Any) -> dict[int, str]:
    """The number formats that hold a % sign, by the number of the cell style."""
    if ARC_STYLE not in reader.valid_files:
        return {}
    styles = fromstring(reader.archive.read(ARC_STYLE))
    codes = {str(number): code for number, code in BUILTIN_FORMATS.items()}
    codes |= {entry.get("numFmtId"): entry.get("formatCode", "") for entry in styles.iterfind("{*}numFmts/{*}numFmt")}
    used = [codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/{*}xf")]
    return {number: code for number, code in enumerate(used) if "%" in code}


def _area(sheet: str, address: str) -> Area:
    left, top, right, bottom = range_boundaries(address)
    return Area(sheet, top, left, bottom, right)
