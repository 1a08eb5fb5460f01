"""Which Python, and which of xlwings' DLLs, an add-in file uses. Both are written into it."""

import ctypes
import sys
from importlib import metadata
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from xlrel.core.errors import FileError

# Neither PYTHONPATH nor the current folder is searched. -I would also hide what `pip install --user` installed.
ISOLATION = ("-E", "-P")
SERVER = "xlrel_udfs.excel.server"


class Binding(NamedTuple):
    python: str
    dll_folder: str
    xlwings_version: str

    @property
    def command(self) -> str:
        """xlwings' DLL fills in $(CLSID) and starts this with no shell, so only the quotes matter."""
        return f'"{self.python}" {" ".join(ISOLATION)} -m {SERVER} $(CLSID)'

    def dll_name(self, bits: int) -> str:
        return f"xlwings{bits}-{self.xlwings_version}.dll"


def this_python() -> Binding:
    xlwings = metadata.distribution("xlwings")
    dlls = [Path(str(file.locate())) for file in xlwings.files or () if file.match("xlwings64-*.dll")]
    folder = dlls[0].resolve().parent if dlls else Path(sys.prefix)
    return Binding(_startable(sys.executable), str(folder), xlwings.version)


def other_python(python: str) -> Binding:
    """A Python on another computer, with the same versions of xlrel and xlwings."""
    path = PureWindowsPath(python)
    if not path.is_absolute() or path.suffix.lower() != ".exe" or '"' in python or "$(" in python:
        raise FileError(rf"--python needs a full Windows path, such as C:\xlrel\Scripts\python.exe, not {python}")
    folder = path.parent.parent if path.parent.name.lower() == "scripts" else path.parent
    return Binding(str(path), str(folder), metadata.version("xlwings"))


def _startable(python: str) -> str:
    """Return a path to `python` that the DLL can start. It uses Windows' ANSI code page, and reads $( as a macro."""
    if _survives(python):
        return python
    if _survives(short := _short_path(python)):
        return short
    raise FileError(
        f"xlwings cannot start {python}, because of a character in that path; "
        r"install xlrel in a folder with a plain name, such as C:\xlrel"
    )


def _survives(path: str) -> bool:
    try:
        path.encode(_ANSI)
    except UnicodeEncodeError:
        return False
    return "$(" not in path


if sys.platform == "win32":
    _ANSI = "mbcs"

    def _short_path(path: str) -> str:
        buffer = ctypes.create_unicode_buffer(32_768)
        return buffer.value if ctypes.windll.kernel32.GetShortPathNameW(path, buffer, len(buffer)) else path

else:
    _ANSI = "utf-8"

    def _short_path(path: str) -> str:
        return path
