"""pywin32 and xlwings, loaded so that they depend on nothing that other programs share, and harm none of them."""

import atexit
import sys
from functools import cached_property
from importlib import import_module
from tempfile import TemporaryDirectory
from typing import Any


def load_pywin32() -> None:
    """Import pywin32 without the wrappers cached in %TEMP%\\gen_py, which are often damaged or from an older Excel."""
    if sys.platform != "win32" or "win32com.client" in sys.modules:
        return
    package: Any = import_module("win32com")
    with TemporaryDirectory() as empty:
        package.__gen_path__, package.gen_py.__path__ = empty, []
        cache: Any = import_module("win32com.client.gencache")
    cache.is_readonly = True  # otherwise xlwings would take seconds to fill the cache again


def load_xlwings() -> Any:
    """Import xlwings without its exit hook, which kills every Excel with no workbook window, whoever started it."""
    load_pywin32()
    try:
        return import_module("xlwings")
    finally:
        if windows := sys.modules.get("xlwings._xlwindows"):
            atexit.unregister(windows.cleanup)


class LateBound:
    """Wraps a bare COM pointer. Binding it takes calls to Excel, so that is put off until the first use."""

    def __init__(self, pointer: Any) -> None:
        self._pointer = pointer

    def __getattr__(self, name: str) -> Any:
        return getattr(self._bound, name)

    @cached_property
    def _bound(self) -> Any:
        return import_module("win32com.client").dynamic.Dispatch(self._pointer)


def new_excel() -> Any:
    """Start a new Excel process, never attaching to one that the user has open."""
    load_pywin32()
    return import_module("win32com.client").DispatchEx("Excel.Application")


def process_of(excel: Any) -> int:
    return import_module("win32process").GetWindowThreadProcessId(excel.Hwnd)[1]
