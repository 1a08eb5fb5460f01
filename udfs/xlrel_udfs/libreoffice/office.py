"""Finds LibreOffice and a user's profile, and runs its programs under a time limit."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile

from xlrel.core.errors import FileError

PROFILE_VARIABLE = "XLREL_LIBREOFFICE_PROFILE"


def find_soffice() -> Path | None:
    places: list[str | Path | None] = [
        *map(shutil.which, ("soffice", "libreoffice")),
        *(root / "Applications/LibreOffice.app/Contents/MacOS/soffice" for root in (Path("/"), Path.home())),
        *sorted(Path("/opt").glob("libreoffice*/program/soffice"), reverse=True),
    ]
    return next((Path(place).resolve() for place in places if place and Path(place).is_file()), None)


def system_python() -> str | None:
    """A name such as python3.11, unless LibreOffice brings a Python of its own."""
    soffice = find_soffice()
    if sys.platform == "darwin" or soffice is None or soffice.with_name("python").exists():
        return None
    return Path("/usr/bin/python3").resolve().name


def default_profile(platform: str = sys.platform) -> Path:
    """Return the usual profile folder, which is called 4 in every version since 4."""
    if platform == "darwin":
        return Path.home() / "Library/Application Support/LibreOffice/4"
    return Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config") / "libreoffice/4"


@dataclass(frozen=True)
class Office:
    soffice: Path
    profile: Path

    @classmethod
    def find(cls, profile: Path | None = None) -> "Office":
        if os.name != "posix":
            raise FileError("the LibreOffice host is for Linux and macOS; on Windows use --host excel")
        if (soffice := find_soffice()) is None:
            raise FileError("LibreOffice was not found; install it, or put the folder of soffice on PATH")
        chosen = profile or os.environ.get(PROFILE_VARIABLE) or default_profile()
        return cls(soffice, Path(chosen).expanduser().resolve())

    @property
    def is_shared(self) -> bool:
        """unopkg lets root install only shared extensions."""
        return os.geteuid() == 0

    @property
    def is_scratch(self) -> bool:
        return self.profile != default_profile().resolve()

    @property
    def switches(self) -> list[str]:
        """What makes soffice and unopkg use this profile. A scratch profile leaves the machine's extensions alone."""
        switches = [f"-env:UserInstallation={self.profile.as_uri()}"]
        if self.is_shared and self.is_scratch:
            switches.append(f"-env:UNO_SHARED_PACKAGES_CACHE={(self.profile / 'shared').as_uri()}")
        return switches

    def is_running(self) -> bool:
        """Tell from the profile's lock file whether LibreOffice is running. A crash leaves that file behind too."""
        return (self.profile / ".lock").exists()

    def headless(self, *args: str, seconds: float = 120) -> tuple[int, str]:
        return _run([str(self.soffice), *self.switches, "--headless", "--norestore", *args], seconds)

    def unopkg(self, command: str, *args: str) -> tuple[int, str]:
        beside = self.soffice.with_name("unopkg")
        program = str(beside) if beside.is_file() else shutil.which("unopkg")
        if program is None:
            raise FileError(f"there is no unopkg beside {self.soffice}; Snap and Flatpak builds are not supported")
        return _run([program, command, *["--shared"] * self.is_shared, *self.switches, *args], 120)


def environment() -> dict[str, str]:
    """LibreOffice finds its Python's library through PATH, and fails if a virtual environment comes first."""
    kept = {key: value for key, value in os.environ.items() if not key.startswith("PYTHON")}
    return kept | {"PATH": os.pathsep.join([os.defpath, os.environ.get("PATH", "")])}


def _run(command: list[str], seconds: float) -> tuple[int, str]:
    """The exit status, and all that was printed."""
    with TemporaryFile() as log:
        try:
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=environment(), start_new_session=True
            )
        except OSError as error:
            raise FileError(f"{command[0]} cannot be started: {error.strerror}") from None
        try:
            process.wait(seconds)
        except subprocess.TimeoutExpired:
            raise FileError(f"{command[0]} did not finish in {seconds:g} s, and was stopped") from None
        finally:
            if process.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)  # the launcher's children too
                process.wait()
        log.seek(0)
        return process.returncode, log.read().decode(errors="replace")
