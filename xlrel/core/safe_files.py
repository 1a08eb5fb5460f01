"""Opens and writes files, with one plain line for whatever goes wrong."""

import errno
import secrets
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from itertools import islice
from pathlib import Path

from xlrel.core import limits
from xlrel.core.errors import FileError

DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_COMPOUND_FILE = bytes.fromhex("d0cf11e0a1b11ae1")
_CHUNK_BYTES = 2**20


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise FileError(f"{path} is a folder, not a file")
        if path.stat().st_size > limits.UNZIPPED_BYTES:
            raise FileError(f"{path} is larger than {limits.UNZIPPED_BYTES // 2**20} MB")
        with path.open("rb") as file:
            # Read in chunks: read(limit) would allocate the whole limit at once. A pipe has no size to check.
            chunks = iter(partial(file.read, _CHUNK_BYTES), b"")
            return b"".join(islice(chunks, limits.UNZIPPED_BYTES // _CHUNK_BYTES))
    except FileNotFoundError:
        raise FileError(f"{path} does not exist") from None
    except PermissionError:
        raise FileError(
            f"{path} is locked or may not be read; close the program that holds it, or use a copy"
        ) from None
    except (OSError, ValueError) as error:
        raise FileError(f"{path} cannot be read: {getattr(error, 'strerror', None) or error}") from None


def workbook_package(path: Path) -> BytesIO:
    """The file's bytes, if they are a workbook of a kind and size that can be read."""
    content = read_bytes(path)
    if content.startswith(_COMPOUND_FILE):
        if "EncryptedPackage".encode("utf-16-le") in content:
            raise FileError(f"{path} is password-protected; save a copy without the password")
        raise FileError(f"{path} is in the old .xls format; save it as .xlsx")
    if path.name.startswith("~$"):
        raise FileError(f"{path} is the lock file of an open workbook, not a workbook")
    try:
        members = zipfile.ZipFile(BytesIO(content)).infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        what = (
            "empty" if not content else "corrupt or cut short" if content.startswith(b"PK") else "not an .xlsx workbook"
        )
        raise FileError(f"{path} is {what}") from None
    names = {member.filename for member in members}
    for part, kind in (("xl/workbook.bin", "a binary .xlsb workbook"), ("content.xml", "an OpenDocument file")):
        if part in names:
            raise FileError(f"{path} is {kind}; save it as .xlsx")
    if sum(member.file_size for member in members) > limits.UNZIPPED_BYTES:
        raise FileError(f"{path} unzips to more than {limits.UNZIPPED_BYTES // 2**20} MB")
    return BytesIO(content)


def is_workbook(path: Path) -> bool:
    """Tell from its first bytes whether a file is a workbook, so that a damaged or protected one counts too."""
    return read_bytes(path).startswith((b"PK\x03\x04", _COMPOUND_FILE))


def write_failure(what: object, error: OSError) -> FileError:
    if error.errno in DISK_FULL:
        return FileError(f"{what} cannot be written: the disk is full ({error.strerror}); free some space")
    advice = "; if it is open in another program, close it" if isinstance(error, PermissionError) else ""
    return FileError(f"{what} cannot be written ({error.strerror}){advice}")


def check_writable(path: Path) -> None:
    """Raise FileError if `path` cannot be written. Call it before long work, so as to fail early."""
    if not path.parent.is_dir():
        raise FileError(f"{path} cannot be written: the folder {path.parent} does not exist")
    try:
        if path.exists():
            path.open("r+b").close()
    except OSError as error:
        raise write_failure(path, error) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file that takes the place of `path` only when it is whole."""
    temporary = path.with_name(f".{path.stem[:40]}.{secrets.token_hex(4)}{path.suffix}")
    try:
        yield temporary
        temporary.replace(path)
    except OSError as error:
        raise write_failure(path, error) from None
    finally:
        temporary.unlink(missing_ok=True)
