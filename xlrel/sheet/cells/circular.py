"""A circular reference while it is being followed: the cells at which it is cut, and what their formulas give."""

from collections.abc import Callable, Mapping
from typing import Any

from xlrel.core.errors import ModelError
from xlrel.formula.addresses import Cell
from xlrel.formula.values import Choice, ErrorValue, Grid, Unsupported, caught, to_number
from xlrel.graph.nodes import Node, Number, as_node, input_node
from xlrel.graph.solving.loops import Link, settled
from xlrel.model.space import inputs_in
from xlrel.sheet.cells.host import Formula, Host
from xlrel.sheet.cells.workspace import entry_of


class OpenLoop:
    """A circular reference that is not solved yet. `provisional` are the cells that depend on its unknowns."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self.cuts: dict[Cell, Formula] = {}
        self.results: dict[Cell, Any] = {}
        self.provisional: list[Cell] = []
        self.flags, self.blocked = 0, ""

    @property
    def is_complete(self) -> bool:
        return len(self.results) == len(self.cuts)

    def stand_in(self, anchor: Cell) -> Any:
        """Return the unknowns that other formulas read in place of a cut formula's result."""
        return _result(self.cuts[anchor], lambda cell: input_node(str(cell)))

    def solved(self, present: Callable[[frozenset[str]], Mapping[str, float] | None]) -> dict[Cell, Any]:
        """Solve the loop for each cut formula's result. `present` looks up the sheet's values of named inputs."""
        if self.blocked:
            raise ModelError(self.blocked)
        cells = sorted((cell, anchor) for anchor, formula in self.cuts.items() for cell in formula.area.cells)
        links = [self._link(cell, anchor) for cell, anchor in cells]
        others = inputs_in([link.gives for link in links]) - {link.name for link in links}
        values = settled(links, present(others))
        return {anchor: _result(formula, lambda cell: values[str(cell)]) for anchor, formula in self.cuts.items()}

    def _link(self, cell: Cell, anchor: Cell) -> Link:
        value, shown = entry_of(self.results[anchor], self.cuts[anchor], cell), self._host.shown(cell)
        kinds = set(map(type, value.options)) if type(value) is Choice else {type(value)}
        if type(value) is ErrorValue:
            raise ModelError(f"{cell}, in a circular reference, is {value} whatever the others hold")
        try:
            if bool in kinds or kinds.isdisjoint((float, Node)):
                raise Unsupported
            return Link(str(cell), as_node(caught(to_number, value)), shown if type(shown) is float else None)
        except Unsupported:
            raise ModelError(f"xlrel cannot solve the circular reference through {cell}, which is no number") from None


def _result(formula: Formula, value_of: Callable[[Cell], Number]) -> Any:
    area = formula.area
    if area.is_cell and not formula.spills:
        return value_of(area.cell(0, 0))
    return Grid.build(area.height, area.width, lambda down, across: value_of(area.cell(down, across)))
