"""The values behind a link to another workbook.

Excel gives those of an open workbook. It does not give the copy that it keeps of a closed one, so that is read from
the calling workbook's own file, where it is as old as the last save.
"""

from functools import lru_cache
from pathlib import Path
from typing import Any

from xlrel.core import limits
from xlrel.core.errors import FileError, ModelError
from xlrel.core.safe_files import workbook_package
from xlrel.files.links import StoredLinks, file_name
from xlrel.formula.addresses import Area
from xlrel.formula.references import Link, Linked
from xlrel_udfs.excel.values import area_at, constants


def held_for(link: Link, excel: Any, saved_at: Path | None) -> Linked | None:
    # A link includes a folder only while its workbook is closed, and an open workbook of that name is then another one.
    if file_name(link.book) == link.book.casefold():
        for book in excel.Workbooks:
            if book.Name.casefold() == link.book.casefold():
                return _from_open(book, link)
    try:
        held = saved_at and _stored_links(saved_at, saved_at.stat().st_mtime_ns).held(link)
    except (OSError, FileError):
        held = None
    return held._replace(is_current=False) if held else Linked(Area("", 1, 1, 1, 1), {}, is_current=False)


@lru_cache(maxsize=2)
def _stored_links(path: Path, modified: int) -> StoredLinks:
    return StoredLinks(workbook_package(path))


def _from_open(book: Any, link: Link) -> Linked | None:
    try:
        owner = book if link.sheet is None else book.Worksheets.Item(link.sheet)
        cells = (
            owner.Range(Area("", *link.bounds).address) if link.bounds else owner.Names.Item(link.name).RefersToRange
        )
        sheet = cells.Worksheet
        area = area_at(sheet.Name, cells.Address)
    except Exception:  # no such sheet, or a name that is no range; COM's exception class exists only on Windows
        return None
    used = area.overlap(area_at(area.sheet, sheet.UsedRange.Address))
    if used is None:
        return Linked(area, {})
    if used.height * used.width > limits.ARRAY_CELLS:
        raise ModelError(f"{area}, in another workbook, has more than {limits.ARRAY_CELLS:,} cells")
    rows = enumerate(constants(sheet.Range(used.address).Value2), used.top)
    return Linked(area, {(r, c): x for r, row in rows for c, x in enumerate(row, used.left) if x is not None})
