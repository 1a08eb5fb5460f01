"""Writes the add-in file, and reads one back."""

import re
import zipfile
from io import BytesIO
from pathlib import Path

from pyopenvba import ExcelFile

from xlrel.core.safe_files import replacing
from xlrel_udfs.excel.binding import Binding
from xlrel_udfs.excel.vba import addin_modules

FILE_NAME = "xlrel.xlam"  # workbooks link to it by this name
_PROPERTIES = (
    '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>'
    '<cp:coreProperties xmlns:cp="http://schemas.openxmlformats.org/package/2006/metadata/core-properties"'
    ' xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>xlrel</dc:title><dc:creator>xlrel</dc:creator>'
    "<dc:description>Structural reliability as worksheet functions</dc:description></cp:coreProperties>"
)


def write(path: Path, binding: Binding) -> None:
    """Write the add-in. It holds none of xlwings' own VBA, which would let a workbook choose the interpreter."""
    with replacing(path) as temporary:
        with ExcelFile.create_new(temporary) as file:
            project = file.vba_project()
            for name, source in addin_modules(binding).items():
                if name in file.module_names():
                    file.set_module(name, source)
                else:
                    project.add_module(name, source)
            project.delete_module("Module1")
            file.save()
        _name_as_ours(temporary)


def _name_as_ours(path: Path) -> None:
    with zipfile.ZipFile(BytesIO(path.read_bytes())) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, _PROPERTIES if name == "docProps/core.xml" else old.read(name))


def stale_modules(path: Path, binding: Binding) -> list[str]:
    """The modules of the file that differ from what `write` would put there now."""
    with ExcelFile(path) as file:
        found = {name: file.get_module(name) for name in file.module_names()}
    return [name for name, source in addin_modules(binding).items() if _code(found.get(name, "")) != _code(source)]


def _code(source: str) -> list[str]:
    """Normalise a module for comparison, since Excel adds attributes and changes letter case if it saves the file."""
    return re.sub(r"(?m)^Attribute .*$", "", source).lower().split()
