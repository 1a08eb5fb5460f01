"""Workbooks with VBA that these tests write themselves."""

import functools
import io
import tempfile
import zipfile
from pathlib import Path

import xlsxwriter
from pyopenvba import ExcelFile

from tests.books import CALLER, MemoryHost, spread
from xlrel.formula.values import caught, to_number
from xlrel.formula.vba.calls import compile_call
from xlrel.formula.vba.cells import Cells
from xlrel.formula.vba.project import Project
from xlrel.graph.nodes import as_node, input_node
from xlrel.graph.program import Program
from xlrel.sheet.cells.scenario import Book
from xlrel.sheet.cells.stored import StoredValues
from xlrel.sheet.functions import FUNCTIONS


def function(body, parameters=""):
    return f"Function F({parameters})\n{body}\nEnd Function\n"


def write_macros(path, source):
    """An .xlsm with the module Design and one empty sheet, Sheet1."""
    path.unlink(missing_ok=True)
    with ExcelFile.create_new(path) as file:
        file.vba_project().add_module("Design", "\r\n".join(source.splitlines()) + "\r\n")
        file.save()
    return path


@functools.cache
def project_bytes(source):
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(write_macros(Path(folder, "a.xlsm"), source)) as file:
        return file.read("xl/vbaProject.bin")


def write_book(path, source, cells):
    """A formula may come as (formula, its stored value). `source` may be the bytes of a whole project."""
    with xlsxwriter.Workbook(path) as book:
        book.add_vba_project(io.BytesIO(source if isinstance(source, bytes) else project_bytes(source)), is_stream=True)
        for cell, value in spread(cells).items():
            sheet = book.get_worksheet_by_name(cell.sheet) or book.add_worksheet(cell.sheet)
            if isinstance(value, tuple):
                sheet.write_formula(cell.row - 1, cell.column - 1, value[0], None, value[1])
            elif str(value).startswith("="):
                sheet.write_formula(cell.row - 1, cell.column - 1, value, None, "")
            else:
                sheet.write(cell.row - 1, cell.column - 1, value)
    return path


class SavedHost(MemoryHost):
    def __init__(self, path, cells, **options):
        super().__init__(cells, **options)
        self._path = path

    def saved_at(self):
        return self._path


def ask_with(path, source, formula, cells, **options):
    """The Answer of a formula that is one RELIAB_ call."""
    host = SavedHost(write_book(path, source, {}), {CALLER.address: formula, **cells}, **options)
    scenario = Book(host, FUNCTIONS).unchanged
    scenario.constant(CALLER)
    return list(scenario.answers[CALLER].values())[-1]


@functools.lru_cache(maxsize=1)
def _project(source):
    return Project({"Design": source})


def compiled(source, *args, cells=None, names=None, rounds=64, name="F"):
    """The value of F(*args) in a cell, straight from the source of one module or several."""
    project = Project(source) if isinstance(source, dict) else _project(source)
    workbook = Cells(StoredValues(MemoryHost(cells or {"Z99": 0}, names)), CALLER, CALLER.area)
    args = [float(arg) if type(arg) is int else arg for arg in args]
    return compile_call(project, project.function(name), workbook, args, rounds).value


def at_points(source, *columns, **options):
    """F of varying arguments: compiled once, then evaluated at each point. An error is NaN."""
    names = [f"x{place}" for place in range(len(columns))]
    number = caught(to_number, compiled(source, *map(input_node, names), **options))
    node = as_node(number if not hasattr(number, "name") else float("nan"))
    return Program([node]).values(dict(zip(names, columns, strict=True)), len(columns[0]))[0]
