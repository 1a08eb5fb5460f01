"""Counts a workbook's formulas in its raw text, so that a huge one is refused without being parsed."""

import re
from collections.abc import Mapping
from functools import partial
from xml.sax.saxutils import escape
from zipfile import ZipFile

from xlrel.core import limits
from xlrel.sheet.cells.workspace import PREFIX

_FEWEST_BYTES = len("<c><f>1</f></c>")  # of a formula
_CHUNK_BYTES, _OVERLAP = 2**22, 256
_CALL = PREFIX.encode()
_APOSTROPHE = rb"(?:'|&apos;)"


def is_too_large(archive: ZipFile, parts: Mapping[str, str]) -> bool:
    """Tell whether the sheets that RELIAB_ calls reach, or with no call all sheets, have too many formulas.

    `parts` gives each sheet's member of the archive.
    """
    if sum(archive.getinfo(part).file_size for part in parts.values()) <= limits.FORMULAS * _FEWEST_BYTES:
        return False
    scans = {sheet: _Scan(archive, part, list(parts)) for sheet, part in parts.items()}
    reached = [sheet for sheet, scan in scans.items() if scan.has_call] or list(scans)
    for sheet in reached:
        reached += [other for other in scans[sheet].mentions if other not in reached]
    return sum(scans[sheet].formulas for sheet in reached) > limits.FORMULAS


class _Scan:
    def __init__(self, archive: ZipFile, part: str, sheets: list[str]) -> None:
        self.formulas, self.has_call, self.mentions, tail = 0, False, set[str](), b""
        with archive.open(part) as source:
            for chunk in iter(partial(source.read, _CHUNK_BYTES), b""):
                seam, text = tail[-2:] + chunk, tail + chunk
                self.formulas += seam.count(b"<f>") + seam.count(b"<f ")
                self.has_call |= _CALL in text
                if b"!" in text:
                    self.mentions.update(sheet for sheet in sheets if _prefix(sheet).search(text))
                tail = text[-_OVERLAP:]


def _prefix(sheet: str) -> re.Pattern[bytes]:
    return re.compile(re.escape(escape(sheet).encode()) + _APOSTROPHE + b"?!")
