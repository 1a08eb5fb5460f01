"""Sets LibreOffice up, and undoes that. Each function returns the lines to print."""

import shlex
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from xlrel.core.errors import FileError
from xlrel.core.safe_files import replacing
from xlrel_udfs.libreoffice.basic import MODULE, module_source
from xlrel_udfs.libreoffice.diagnosis import diagnose
from xlrel_udfs.libreoffice.events import own_binding_kept
from xlrel_udfs.libreoffice.library import Library
from xlrel_udfs.libreoffice.office import Office, system_python
from xlrel_udfs.libreoffice.package import FILE_NAME, IDENTIFIER, write_extension

__all__ = ["build", "diagnose", "install", "remove"]


def build(folder: Path) -> list[str]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"the folder {folder} cannot be made: {error.strerror}") from None
    extension, module = folder / FILE_NAME, folder / f"{MODULE}-libreoffice.bas"
    write_extension(extension)
    with replacing(module) as temporary:
        temporary.write_text(module_source(), encoding="utf-8")
    return [
        f"Wrote {extension}, bound to {sys.executable}; add it under Tools > Extension Manager",
        f"Wrote {module}; import it into a new module of My Macros > Standard",
    ]


def install(profile: Path | None = None) -> list[str]:
    office = _closed(profile)
    library = Library(office.profile)
    if not library.index.is_file():
        # A first start fills the profile, and would overwrite a library made before it.
        _, printed = office.headless("--terminate_after_init")
        if not library.index.is_file():
            raise FileError(f"LibreOffice did not make a profile in {office.profile} ({_one_line(printed)})")
    library.add(module_source())
    with TemporaryDirectory() as folder, own_binding_kept(office):
        write_extension(extension := Path(folder) / FILE_NAME)
        status, printed = office.unopkg("add", "--force", str(extension))
    if status:
        raise FileError(
            "LibreOffice did not take the extension; it needs its Python support, which on Debian and Ubuntu is "
            f"python3-uno and libreoffice-script-provider-python ({_one_line(printed)})"
        )
    lines = [f"Installed the RELIAB_ functions in the LibreOffice profile {office.profile}, bound to {sys.executable}"]
    if system_python():
        lines.append("Start LibreOffice from the desktop, or from a shell in which no virtual environment is active")
    if office.is_scratch:
        lines.append(f"To use this profile: {shlex.join(['soffice', *office.switches])}")
    elif office.is_shared:
        lines.append("As root, the extension is a shared one. The functions appear for root only")
    return lines


def remove(profile: Path | None = None) -> list[str]:
    office = _closed(profile)
    removed = Library(office.profile).remove()
    if office.profile.is_dir() and office.unopkg("list", IDENTIFIER)[0] == 0:
        with own_binding_kept(office):
            status, printed = office.unopkg("remove", IDENTIFIER)
        if status:
            raise FileError(f"LibreOffice did not remove the extension ({_one_line(printed)})")
        removed = True
    return [
        f"{'Removed xlrel from' if removed else 'xlrel is not installed in'} the LibreOffice profile {office.profile}"
    ]


def _closed(profile: Path | None) -> Office:
    office = Office.find(profile)
    if office.is_running():
        # A running LibreOffice would write its own list of modules over ours when it exits.
        raise FileError(f"LibreOffice is running; close it and try again (if it is not, delete {office.profile}/.lock)")
    return office


def _one_line(printed: str) -> str:
    return " ".join(printed.split())[:300] or "it gave no reason"
