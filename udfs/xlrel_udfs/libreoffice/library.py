"""Puts one module into a profile's Standard library, the only one that cell formulas always see, and takes it out."""

from pathlib import Path
from xml.dom.minidom import Document, Element
from xml.parsers.expat import ExpatError
from xml.sax.saxutils import escape

from defusedxml.minidom import parseString

from xlrel.core.errors import FileError
from xlrel.core.safe_files import read_bytes, replacing
from xlrel_udfs.libreoffice.basic import MODULE

_NAMESPACE = "http://openoffice.org/2000/library"
_MARK = b'Written by "xlrel addin install"'


def module_file(name: str, source: str) -> str:
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<!DOCTYPE script:module PUBLIC "-//OpenOffice.org//DTD OfficeDocument 1.0//EN" "module.dtd">\n'
        f'<script:module xmlns:script="http://openoffice.org/2000/script" script:name="{name}" '
        f'script:language="StarBasic">{escape(source)}</script:module>\n'
    )


class Library:
    def __init__(self, profile: Path) -> None:
        folder = profile / "user" / "basic" / "Standard"
        self.index, self.module = folder / "script.xlb", folder / f"{MODULE}.xba"

    def source(self) -> str | None:
        """The module's code, if the library lists it."""
        if not (self.index.is_file() and self.module.is_file() and _entries(_parsed(self.index))):
            return None
        return "".join(getattr(node, "data", "") for node in _root(_parsed(self.module)).childNodes)

    def is_users_own(self) -> bool:
        """Whether the module's name is taken by something that xlrel did not write."""
        return self.module.is_file() and _MARK not in read_bytes(self.module).replace(b"&quot;", b'"')

    def add(self, source: str) -> None:
        index = _parsed(self.index)
        if self.is_users_own():
            raise FileError(f"{self.module} is a macro module of your own; rename it in LibreOffice's Basic editor")
        _write(self.module, module_file(MODULE, source))
        if not _entries(index):
            entry = index.createElementNS(_NAMESPACE, "library:element")
            entry.setAttributeNS(_NAMESPACE, "library:name", MODULE)
            _root(index).appendChild(entry)
            _write(self.index, index.toxml())

    def remove(self) -> bool:
        """Whether there was anything to remove."""
        if not self.index.is_file() or self.is_users_own():
            return False
        index, existed = _parsed(self.index), self.module.is_file()
        if entries := _entries(index):
            for entry in entries:
                _root(index).removeChild(entry)
            _write(self.index, index.toxml())
        try:
            self.module.unlink(missing_ok=True)
        except OSError as error:
            raise FileError(f"{self.module} cannot be removed: {error.strerror}") from None
        return existed or bool(entries)


def _parsed(path: Path) -> Document:
    try:
        return parseString(read_bytes(path))
    except (ExpatError, ValueError) as error:
        raise FileError(f"{path} is damaged ({error}), and was left as it is") from None


def _root(document: Document) -> Element:
    assert document.documentElement is not None
    return document.documentElement


def _entries(index: Document) -> list[Element]:
    listed = index.getElementsByTagNameNS(_NAMESPACE, "element")
    return [entry for entry in listed if entry.getAttributeNS(_NAMESPACE, "name") == MODULE]


def _write(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")
