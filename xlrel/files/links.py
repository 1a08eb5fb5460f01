"""The copies that an .xlsx file keeps of the cells that it links to. The other workbooks are never opened."""

import math
import re
from functools import cached_property
from typing import IO, Any, NamedTuple
from urllib.parse import unquote
from zipfile import ZipFile

from openpyxl.packaging.relationship import get_dependents, get_rels_path
from openpyxl.utils.cell import coordinate_to_tuple
from openpyxl.xml.functions import fromstring

from xlrel.files.stored_errors import ERRORS
from xlrel.formula.addresses import Area
from xlrel.formula.references import Link, Linked
from xlrel.formula.syntax import Literal, Reference
from xlrel.formula.values import Constant, ErrorValue, Unsupported
from xlrel.sheet.cells.workspace import parsed, parts


class _Copy(NamedTuple):
    """The stored copy of one linked workbook. All names are in folded case."""

    file_name: str
    sheets: dict[str, dict[tuple[int, int], Constant]]
    names: dict[tuple[str | None, str], str]


class StoredLinks:
    """The parts are read when a link is first asked for, so a damaged one costs only the formulas that need it."""

    def __init__(self, package: IO[bytes]) -> None:
        self._package = package
        self._held: dict[Link, Linked | None] = {}

    def held(self, link: Link) -> Linked | None:
        if link not in self._held:
            copy = self._copy_of(link.book)
            self._held[link] = copy and (_range(copy, link) if link.bounds else _named(copy, link))
        return self._held[link]

    def _copy_of(self, book: str) -> _Copy | None:
        if book in self._copies:
            return self._copies[book]
        alike = [copy for copy in self._copies.values() if copy and copy.file_name == file_name(book)]
        return alike[0] if len(alike) == 1 else None

    @cached_property
    def _copies(self) -> dict[str, _Copy | None]:
        """Read all copies, keyed by the number that formulas use: the link's place in the workbook's list."""
        try:
            archive = ZipFile(self._package)
            book = next(r.target for r in get_dependents(archive, "_rels/.rels") if r.Type.endswith("/officeDocument"))
            targets = {relation.Id: relation.target for relation in get_dependents(archive, get_rels_path(book))}
            listed = fromstring(archive.read(book)).iterfind("{*}externalReferences/{*}externalReference")
            return {str(n): _read(archive, targets.get(_relation(entry), "")) for n, entry in enumerate(listed, 1)}
        except MemoryError:
            raise
        except Exception:  # a damaged part can fail in any way inside the parser
            return {}


def file_name(path: str) -> str:
    return re.split(r"[\\/]", path)[-1].casefold()


def _relation(element: Any) -> str:
    return next((value for key, value in element.attrib.items() if key.endswith("}id")), "")


def _read(archive: ZipFile, part: str) -> _Copy | None:
    """None for a link to something other than a workbook, or one that cannot be read."""
    try:
        (book,) = fromstring(archive.read(part)).findall("{*}externalBook")
        titles = [entry.get("val").casefold() for entry in book.iterfind("{*}sheetNames/{*}sheetName")]
        scopes: dict[str | None, str | None] = {
            None: None,
            **{str(number): title for number, title in enumerate(titles)},
        }
        sheets: dict[str, dict[tuple[int, int], Constant]] = {
            titles[int(data.get("sheetId"))]: {
                coordinate_to_tuple(cell.get("r")): value
                for cell in data.iterfind("{*}row/{*}cell")
                if (value := _constant(cell)) is not None
            }
            for data in book.iterfind("{*}sheetDataSet/{*}sheetData")
        }
        names = {
            (scopes[name.get("sheetId")], name.get("name").casefold()): name.get("refersTo", "")
            for name in book.iterfind("{*}definedNames/{*}definedName")
        }
        paths = {relation.Id: relation.Target for relation in get_dependents(archive, get_rels_path(part))}
    except (AttributeError, LookupError, SyntaxError, TypeError, ValueError):
        return None
    return _Copy(file_name(unquote(paths.get(_relation(book), ""))), sheets, names)


def _constant(cell: Any) -> Constant:
    text, kind = cell.findtext("{*}v"), cell.get("t", "n")
    if text is None or kind == "str":
        return text
    if kind == "b":
        return text in ("1", "true")
    if kind != "n":
        return ERRORS.get(text, ErrorValue.VALUE)
    return None if not text else number if math.isfinite(number := float(text)) else ErrorValue.NUM


def _range(copy: _Copy, link: Link) -> Linked:
    assert link.bounds and link.sheet
    area, cells = Area(link.sheet, *link.bounds), copy.sheets.get(link.sheet.casefold(), {})
    places = [(area.top, area.left)] if area.is_cell else cells
    inside = [(r, c) for r, c in places if area.top <= r <= area.bottom and area.left <= c <= area.right]
    return Linked(area, {place: cells[place] for place in inside if place in cells})


def _named(copy: _Copy, link: Link) -> Linked | None:
    sheet, name = link.sheet and link.sheet.casefold(), link.name.casefold()
    try:
        (target,) = parts(parsed(copy.names.get((sheet, name)) or copy.names.get((None, name), "")))
    except (Unsupported, ValueError):
        return None
    if type(target) is Literal:
        return Linked(Area("", 1, 1, 1, 1), {(1, 1): target.value})
    if type(target) is Reference and target.sheet and all(target.fixed):
        return _range(copy, Link(link.book, target.sheet, target.bounds))
    return None
