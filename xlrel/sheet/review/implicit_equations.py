"""Finds equations that a sheet satisfies as saved, too closely for chance, and only because of one typed number."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from xlrel.formula.addresses import Cell
from xlrel.graph import ops
from xlrel.graph.nodes import Node, ordered
from xlrel.graph.ops import Array
from xlrel.graph.program import Program
from xlrel.graph.solving.blocks import with_its_sign
from xlrel.graph.solving.residuals import reading
from xlrel.sheet.cells.tracing import input_name

SHORTEST = 3  # significant digits; a rounder number is no result of a search
_ALL_DIGITS = 12  # significant digits; Goal Seek leaves this many, but a rounded conversion factor has fewer
LONG = 6  # significant digits; people seldom type so many
WHOLES = (1.0, 100.0)  # the usual Goal Seek targets for a ratio: 1, or 100%
_NUDGE = 0.005  # of a typed number: enough to get over a rounded result's steps
_NUDGE_IN_SD = 0.05
_JITTER, _JITTERS = 1e-11, 12
_ABOVE_NOISE = 1e4  # an identity moves no more under a nudge than under jitter
_EXACT = 1e-11  # short numbers that agree so well are round figures, and were not searched for
_WELL_WITHIN = 0.03  # of a short number's last digit
_LOOSEST = 0.005  # a typed number is never further than this share from the root
_MATTERS = 1e-4  # the root must move by this share for one standard deviation
# How often a sheet may show such a coincidence by chance. A long number is itself a sign of a search.
_CHANCE, _CHANCE_IF_LONG = 0.01, 0.02
_FAIR_TEST = 0.1  # of a short number's last digit; a match that must be closer is more often chance than a root
_TABLE_ROWS = 4  # so many formulas of one form are a table, where a short number is not looked for
_ALIKE = 3.0  # a formula within this factor of a number had a chance to equal it
_ROUND_FIGURES = 30  # about how many two-digit numbers lie within a factor of e, and so could match by chance
_MOST_EQUALS = 64
_SAME_EQUATION = 0.03  # an equation is new if the known ones leave more than this share of its slopes unexplained


def digits(number: float) -> int:
    return len(Decimal(f"{abs(number):.15g}").normalize().as_tuple().digits)


def _last_digit(number: float) -> float:
    return 10.0 ** (math.floor(math.log10(abs(number))) + 1 - digits(number))


class Equation(NamedTuple):
    """`formula` equals `target`. `slopes` are those of their difference, by each input.

    It `is_too_close` if a number with so few digits would seldom come so near to the root.
    """

    formula: Cell
    target: Cell | float
    slopes: Array
    is_too_close: bool


class _Target(NamedTuple):
    source: Cell | float
    value: float
    slopes: Array | float = 0.0
    noise: float = 0.0


class _Comparisons(NamedTuple):
    """Formulas, by row, with one kind of target. `chances` counts the pairs that could have met by accident."""

    chances: int
    pairs: list[tuple[int, _Target]]


class EquationFinder:
    """`numbers` are the inputs of the `formulas`, as saved. `moving` are those that vary, each with its spread."""

    def __init__(
        self,
        formulas: Mapping[Cell, Node],
        fixed: Mapping[Cell, float],
        numbers: Mapping[Cell, float],
        moving: Mapping[Cell, float],
    ) -> None:
        # Compare a formula with other numbers as it is typed, but with 0 only after removing outer squares and ABS.
        as_typed = {node: cell for cell, node in reversed(list(formulas.items()))}
        signed = {with_its_sign(node): cell for cell, node in reversed(list(formulas.items()))}
        differences = {node: cell for node, cell in signed.items() if _can_cancel(node)}
        distinct = as_typed | differences
        self._nodes, self._cells = list(distinct), list(distinct.values())
        self._is_as_typed = np.array([node in as_typed for node in distinct])
        self._is_difference = np.array([node in differences for node in distinct])
        self._numbers, self._fixed = numbers, fixed
        self._inputs, self._saved = list(numbers), np.array(list(numbers.values()))
        self._moves = np.array([cell in moving for cell in numbers])
        steps = [_NUDGE_IN_SD * moving[c] if c in moving else _NUDGE * abs(value) for c, value in numbers.items()]
        self._steps = np.array(steps)
        masks = reading(self._nodes, list(map(input_name, self._inputs)))
        self._masks = [masks[node] for node in self._nodes]
        values = self._at_points(self._nodes)
        self._values, self._slopes = values[:, 0], values[:, 1:-_JITTERS] - values[:, :1]
        self._noise = np.abs(values[:, -_JITTERS:] - values[:, :1]).max(axis=1)
        self._stands_alone = ~_in_tables(self._nodes)
        self._explained: list[Array] = []

    @cached_property
    def _slopes_down(self) -> Array:
        return self._at_points(self._nodes, way=-1)[:, 1:-_JITTERS] - self._values[:, None]

    def _at_points(self, nodes: Sequence[Node], way: int = 1) -> Array:
        """Evaluate the nodes, one a row: as saved, then with each input nudged in turn, then with all jittered."""
        saved = self._saved[:, None]
        jitters = saved * _JITTER * np.random.default_rng(0).uniform(-1, 1, (len(saved), _JITTERS))
        points = saved + np.hstack([0 * saved, way * np.diag(self._steps), jitters])
        return np.array(
            Program(nodes).values(dict(zip(map(input_name, self._inputs), points, strict=True)), points.shape[1])
        )

    def take_as_known(self, node: Node) -> None:
        """Record the equation "`node` is constant" as known, so that what follows from it is not reported."""
        values = self._at_points([with_its_sign(node)])[0]
        self._explained.append(np.nan_to_num(values[1:-_JITTERS] - values[0]))

    def is_about_zero(self, node: Node) -> bool:
        values = self._at_points([node])[0]
        return bool(abs(values[0]) < np.abs(values[1:-_JITTERS] - values[0]).max() * _LOOSEST / _NUDGE)

    def equation_for(self, cell: Cell) -> Equation | None:
        """Return the likeliest new equation that the cell's number solves, and record it as known."""
        for _, equation in sorted(self._equations(cell), key=lambda found: found[0]):
            if self._is_new(equation.slopes):
                self._explained.append(equation.slopes)
                return equation
        return None

    def is_reproduced(self, cell: Cell) -> bool:
        """Tell whether a formula gives the cell's own number back, as happens to an iteration's trial value."""
        return any(equation.target == cell for _, equation in self._equations(cell))

    def _is_new(self, slopes: Array) -> bool:
        if not self._explained:
            return True
        known = np.array([each / (np.linalg.norm(each) or 1.0) for each in self._explained]).T
        left = slopes - known @ np.linalg.lstsq(known, slopes, rcond=None)[0]
        return bool(np.linalg.norm(left) > _SAME_EQUATION * np.linalg.norm(slopes))

    def _equations(self, cell: Cell) -> Iterator[tuple[tuple[bool, int, float], Equation]]:
        """Yield each candidate with a sort key. The sheet's own differences rank first, unless they only touch 0."""
        place, number = self._inputs.index(cell), self._numbers[cell]
        moving = sum(1 << index for index in np.flatnonzero(self._moves).tolist() if index != place)
        rows = [row for row, mask in enumerate(self._masks) if mask >> place & 1 and mask & moving]
        is_long, last_digit = digits(number) >= LONG, _last_digit(number) / abs(number)
        loosest = _LOOSEST if is_long else min(_LOOSEST, last_digit)
        for rank, (chances, pairs) in enumerate(self._comparisons(cell, rows, is_long)):
            by_chance = (_CHANCE_IF_LONG if is_long else _CHANCE) / max(chances, 1)
            for row, target in pairs if is_long or by_chance > _FAIR_TEST * last_digit else ():
                slopes, gap = self._slopes[row] - target.slopes, abs(self._values[row] - target.value)
                if np.isnan(slopes).any() or abs(slopes[place]) <= _ABOVE_NOISE * (self._noise[row] + target.noise):
                    continue
                if target.value and gap > by_chance * abs(target.value):  # a steep formula soon meets any number
                    continue
                # As shares of the number: its `distance` from the root, and the root's `shift` for one sd.
                per_change = self._steps[place] / abs(number * slopes[place])
                distance = gap * per_change
                shift = np.linalg.norm(np.delete(slopes * self._moves, place)) / _NUDGE_IN_SD * per_change
                is_close = distance <= min(loosest, by_chance) and (is_long or distance > _EXACT)
                if is_close and shift > max(_MATTERS, distance) and not self._has_twin(place, slopes):
                    is_too_close = not is_long and distance < _WELL_WITHIN * last_digit
                    only_touches = self._slopes_down[row, place] * self._slopes[row, place] > 0
                    equation = Equation(self._cells[row], target.source, slopes, is_too_close)
                    yield (bool(only_touches), rank, distance), equation

    def _comparisons(self, cell: Cell, rows: Sequence[int], is_long: bool) -> Iterator[_Comparisons]:
        """Yield the groups of pairs to compare. Formulas outside tables go first, as tables match by chance."""
        for counts in (self._stands_alone, np.ones(len(self._nodes), bool))[: 1 + is_long]:
            cancels, shows = counts & self._is_difference, counts & self._is_as_typed
            yield _Comparisons(int(cancels.sum()), [(row, _Target(0.0, 0.0)) for row in rows if cancels[row]])
            own, values = [row for row in rows if shows[row]], self._values[shows]
            length = min(LONG, digits(self._numbers[cell]))
            rivals = [number for number in self._numbers.values() if digits(number) >= length]
            yield _Comparisons(_count_alike(values, *rivals), [(row, self._input(cell)) for row in own])
            if is_long:
                pairs = [(row, _Target(whole, whole)) for row in own for whole in WHOLES]
                yield _Comparisons(_count_alike(values, *WHOLES), pairs)
                yield self._with_other_cells(cell, own)
        if digits(self._numbers[cell]) >= _ALL_DIGITS:
            yield self._with_round_figures([row for row in rows if self._stands_alone[row] & self._is_as_typed[row]])

    def _with_round_figures(self, rows: Sequence[int]) -> _Comparisons:
        """Pair formulas with round numbers, since a target may have been typed only into Goal Seek's dialog.

        An exact match is skipped: it is more likely a pasted quotient that the formula multiplies back.
        """
        figures = {row: float(f"{self._values[row]:.2g}") for row in rows}
        pairs = [
            (row, _Target(figure, figure))
            for row, figure in figures.items()
            if figure and not math.isclose(figure, self._values[row], rel_tol=_EXACT)
        ]
        return _Comparisons(2 * _ROUND_FIGURES * len(rows), pairs)

    def _input(self, cell: Cell) -> _Target:
        return _Target(cell, self._numbers[cell], self._steps * [each == cell for each in self._inputs])

    def _with_other_cells(self, cell: Cell, rows: Sequence[int]) -> _Comparisons:
        targets = [
            *compress(map(_Target, self._cells, self._values, self._slopes, self._noise), self._is_as_typed),
            *(self._input(other) for other in self._inputs if other != cell),
            *{value: _Target(other, value) for other, value in self._fixed.items() if value}.values(),
        ]
        values, pairs, chances = np.array([target.value for target in targets]), [], 0
        distinct = np.unique(values)
        for row in rows:
            gaps = np.abs(values - self._values[row])
            near = np.flatnonzero(gaps < _LOOSEST * abs(self._values[row]))
            pairs += [(row, targets[place]) for place in near[np.argsort(gaps[near])[:_MOST_EQUALS]].tolist()]
            chances += _count_alike(distinct, self._values[row])
        return _Comparisons(chances, pairs)

    def _has_twin(self, place: int, slopes: Array) -> bool:
        """The same number typed twice, as for two equal spans, explains an equality by symmetry."""
        return bool(np.count_nonzero((self._saved == self._saved[place]) & (slopes != 0)) > 1)


def _in_tables(nodes: Sequence[Node]) -> Array:
    """Mark the nodes that differ from several others only in their numbers, as the rows of a table do."""
    forms: dict[Node, int] = {}
    for node in ordered(nodes):
        forms[node] = hash((node.op, *(forms[arg] for arg in node.args))) if node.args else 0
    counts = Counter(forms[node] for node in nodes)
    return np.array([counts[forms[node]] >= _TABLE_ROWS for node in nodes])


def _count_alike(values: Array, *numbers: float) -> int:
    with np.errstate(all="ignore"):
        ratios = values[:, None] / np.array(numbers)
        return int(np.count_nonzero((ratios > 1 / _ALIKE) & (ratios < _ALIKE)))


def _can_cancel(node: Node) -> bool:
    """Whether it is a sum or a difference, however scaled."""
    while node.op in (ops.MULTIPLY, ops.DIVIDE, ops.NEGATE, ops.ABS) or node.op.kind is ops.Kind.ROUNDING:
        if node.op is ops.MULTIPLY and any(arg.op in (ops.ADD, ops.SUBTRACT) for arg in node.args):
            return True
        node = node.args[node.op is ops.MULTIPLY and node.args[0].op is ops.CONSTANT]
    return node.op in (ops.ADD, ops.SUBTRACT, ops.LN, ops.LOG10) or node.op.kind is ops.Kind.SELECT
