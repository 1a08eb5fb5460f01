"""Takes the source of the standard modules out of a workbook's file, which may be damaged or hostile."""

import re
import zipfile
from functools import lru_cache
from pathlib import Path

from xlrel.core import limits
from xlrel.core.errors import FileError, OutOfTime
from xlrel.core.safe_files import workbook_package
from xlrel.formula.vba.project import Project

_PART = "vbaproject.bin"
_CODE_NAME = re.compile(rb'<(?:\w+:)?sheetPr [^>]*?codeName="([^"]+)"')
_SHEET_HEAD = 4096  # bytes. A sheet's properties are its first element
_MOST_MODULES = 2000
# The header's count of DIFAT sectors. Each can make the loader build a million entries, and four index 32 MB.
_INDEX_SECTORS, _MOST_INDEX_SECTORS = slice(72, 76), 4
_SIZES = (
    f"the limits are {limits.VBA_PROJECT_BYTES // 2**20} MB in all, "
    f"{limits.VBA_SOURCE_BYTES // 2**20} MB of source and {_MOST_MODULES:,} modules"
)


class _TooLarge(Exception):
    pass


@lru_cache(maxsize=8)
def project_in(path: Path, version: object) -> Project | str:
    """Return the file's VBA project (empty if it has none), or a message that says why it cannot be read.

    `version` is only a cache key, which tells one save of the file from the next.
    """
    try:
        with zipfile.ZipFile(workbook_package(path)) as package:
            part = next((name for name in package.namelist() if name.lower().endswith(_PART)), None)
            if part is None:
                return Project({})
            sources, sheets = _sources(_read(package, part)), _code_names(package)
    except OutOfTime:
        raise
    except FileError:
        return "the workbook's VBA can be read only from an .xlsm file without a password"
    except _TooLarge:
        return f"the workbook's VBA is too large to read: {_SIZES}"
    except Exception:  # the libraries beneath raise many kinds on a damaged file
        return "the workbook's VBA cannot be read from its file"
    return Project(sources, sheets)


def _read(package: zipfile.ZipFile, name: str) -> bytes:
    with package.open(name) as part:
        content = part.read(limits.VBA_PROJECT_BYTES + 1)
    if len(content) > limits.VBA_PROJECT_BYTES:
        raise _TooLarge
    return content


def _sources(content: bytes) -> dict[str, str]:
    """Unpack the standard modules' source. pyOpenVBA's own loader has no size limit, so this calls its parts."""
    from pyopenvba.cfb import CFB  # slow to import, and most workbooks have no VBA
    from pyopenvba.vba import VBAModuleKind, _parse_dir_stream, decompress, encoding_for_codepage

    if int.from_bytes(content[_INDEX_SECTORS], "little") > _MOST_INDEX_SECTORS:
        raise _TooLarge
    storage, room, unread = CFB.from_bytes(content), limits.VBA_SOURCE_BYTES, len(content)

    def unpacked(stream: str, offset: int = 0) -> bytes:
        nonlocal room, unread
        limits.check_time()
        packed = storage.get_stream_in_storage("VBA", stream)
        found = decompress(packed[offset:], max_bytes=room + 1)
        room, unread = room - len(found), unread - len(packed)  # many modules may name one long stream
        if room < 0 or unread < 0:
            raise _TooLarge
        return found

    directory, modules = _parse_dir_stream(unpacked("dir"))
    if len(modules) > _MOST_MODULES:
        raise _TooLarge
    encoding = encoding_for_codepage(directory.code_page)
    return {
        module.name: unpacked(module.stream_name or module.name, module.text_offset).decode(encoding, "replace")
        for module in modules
        if module.module_kind is VBAModuleKind.standard
    }


def _code_names(package: zipfile.ZipFile) -> dict[str, str]:
    from defusedxml.ElementTree import fromstring

    links = fromstring(_read(package, "xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    parts, found = set(package.namelist()), {}
    for sheet in fromstring(_read(package, "xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
        target = next((targets.get(link, "") for key, link in sheet.items() if key.endswith("}id")), "")
        name = target[1:] if target.startswith("/") else f"xl/{target}"
        if name in parts:
            with package.open(name) as part:
                if match := _CODE_NAME.search(part.read(_SHEET_HEAD)):
                    found[match[1].decode().lower()] = sheet.get("name", "")
    return found
