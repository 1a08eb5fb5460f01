"""`xlrel addin build`, `install` and `remove` for Excel. Each returns the lines to print."""

import os
import sys
from pathlib import Path

from xlrel.core.errors import FileError
from xlrel.core.safe_files import replacing
from xlrel_udfs.excel import addin, binding, vba

MODULE_NAME = "xlrel.bas"
NOT_WINDOWS = (
    "the Excel add-in needs Excel on Windows, because xlwings runs worksheet functions only there; "
    "on this computer use LibreOffice Calc, with --host libreoffice"
)


def on_windows() -> bool:
    return sys.platform == "win32"


def installed_path() -> Path:
    """Excel opens whatever is in XLSTART when it starts, and trusts that folder."""
    if not on_windows():
        raise FileError(NOT_WINDOWS)
    roaming = Path(os.environ.get("APPDATA") or Path.home() / "AppData" / "Roaming")
    return roaming / "Microsoft" / "Excel" / "XLSTART" / addin.FILE_NAME


def build(folder: Path, python: str | None = None) -> list[str]:
    bound = binding.other_python(python) if python else binding.this_python()
    _make_folder(folder)
    addin.write(folder / addin.FILE_NAME, bound)
    with replacing(folder / MODULE_NAME) as temporary:
        temporary.write_bytes(vba.workbook_module().encode("ascii"))
    lines = [
        f"Wrote {folder / addin.FILE_NAME}, which runs {bound.python} with xlwings {bound.xlwings_version}",
        f"Wrote {folder / MODULE_NAME}, for a workbook that uses xlwings' own add-in",
    ]
    if not python and not on_windows():
        lines.append("That Python is not on Windows. To use the add-in there, build with --python PATH.")
    return lines


def install() -> list[str]:
    path, bound = installed_path(), binding.this_python()
    _make_folder(path.parent)
    addin.write(path, bound)
    if "LocalCache" in path.resolve().parts:
        path.unlink()
        raise FileError(
            "Windows hides from Excel what a Python from the Microsoft Store installs; "
            "install xlrel with a Python from python.org"
        )
    return [
        f"Installed {path}, which runs {bound.python}",
        "Start Excel again and type =RELIAB_BETA( in any workbook. To test the set-up, run: xlrel doctor",
    ]


def remove() -> list[str]:
    path = installed_path()
    try:
        path.unlink()
    except FileNotFoundError:
        return [f"Nothing to remove: there is no {path}"]
    except OSError as error:
        raise FileError(f"{path} cannot be removed ({error.strerror}); close Excel and try again") from None
    return [f"Removed {path}"]


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"the folder {folder} cannot be made ({error.strerror})") from None
