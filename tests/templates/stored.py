"""Finds a template's cells by their labels, so that the tests do not depend on its layout."""

from functools import cache

from openpyxl.utils.cell import coordinate_to_tuple

from xlrel.batch.headless import Headless
from xlrel.files.templates import template_path
from xlrel.formula.addresses import Area, Cell
from xlrel.sheet.cells.scenario import Scenario


@cache
def opened(name):
    return Headless(template_path(name))


class Sheet:
    """Reads the stored values; or, after `changed`, those that follow from other inputs."""

    def __init__(self, template, name, changes=None):
        self.template, self.name, self.file = template, name, opened(template).file
        self.value = Scenario(opened(template).book, changes).constant if changes else self.file.shown
        self._cells = self.file.occupied(Area(name, 1, 1, 1000, 30))

    def changed(self, changes):
        return Sheet(self.template, self.name, changes)

    def labels(self, text):
        return [cell for cell in self._cells if self.file.shown(cell) == text]

    def cells(self, label, nth=0):
        """The numbers to the right of a label."""
        start = self.labels(label)[nth]
        beside = [cell for cell in self._cells if cell.row == start.row and cell.column > start.column]
        return [cell for cell in beside if type(self.file.shown(cell)) is float]

    def cell(self, label, nth=0):
        return self.cells(label, nth)[0]

    def number(self, label, nth=0):
        return self.value(self.cell(label, nth))

    def computed(self, label, nth=0):
        """From a table of printed and computed results."""
        return self.value(self.cells(label, nth)[-1])

    def named(self, name):
        return self.value(cell_of(self.file.definition(name, self.name)))


def cell_of(reference):
    sheet, address = reference.removeprefix("=").replace("$", "").split("!")
    return Cell(sheet.strip("'"), *coordinate_to_tuple(address))
