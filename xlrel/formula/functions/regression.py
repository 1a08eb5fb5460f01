"""Least squares: straight lines, and LINEST with its relatives."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from xlrel.formula.functions.aggregates import term_of
from xlrel.formula.functions.arrays import matrix_of
from xlrel.formula.functions.registry import function
from xlrel.formula.operators import compare_numbers
from xlrel.formula.values import (
    ErrorValue,
    Grid,
    Raised,
    Unsupported,
    caught,
    elementwise,
    require,
    to_number,
    to_truth,
    total,
)
from xlrel.graph import ops
from xlrel.graph.nodes import Number, apply

_MOST_COLUMNS = 64  # Excel's own limit
# A column of which less than this share is left, once the others are taken out, is a combination of them.
_COLLINEAR = 1e-12

Vector = Sequence[Number]


class _Moments(NamedTuple):
    """Moments of the pairs in which both entries are numbers. The sums of products are about the means."""

    pairs: Number
    mean_x: Number
    mean_y: Number
    xx: Number
    xy: Number
    yy: Number


def _moments(known_y: Grid, known_x: Grid) -> _Moments:
    if known_y.height * known_y.width != known_x.height * known_x.width:
        raise Raised(ErrorValue.NA)
    flat_x, flat_y = ([term_of(entry) for row in grid.rows() for entry in row] for grid in (known_x, known_y))
    pairs = [(x.present * y.present, x.value, y.value) for x, y in zip(flat_x, flat_y, strict=True) if x and y]
    count = total(present for present, _, _ in pairs)
    mean_x = total(present * x for present, x, _ in pairs) / count
    mean_y = total(present * y for present, _, y in pairs) / count
    xs, ys = [present * (x - mean_x) for present, x, _ in pairs], [present * (y - mean_y) for present, _, y in pairs]
    return _Moments(count, mean_x, mean_y, _dot(xs, xs), _dot(xs, ys), _dot(ys, ys))


def _dot(first: Vector, second: Vector) -> Number:
    return total(a * b for a, b in zip(first, second, strict=True))


@function("FORECAST FORECAST.LINEAR", "naa")
def _forecast(x: Number, known_y: Grid, known_x: Grid) -> Number:
    found = _moments(known_y, known_x)
    return found.mean_y + found.xy / found.xx * (x - found.mean_x)


def _of_pairs(names: str, statistic: Callable[[_Moments], Number]) -> None:
    function(names, "aa")(lambda known_y, known_x: statistic(_moments(known_y, known_x)))


_of_pairs("SLOPE", lambda m: m.xy / m.xx)
_of_pairs("INTERCEPT", lambda m: m.mean_y - m.xy / m.xx * m.mean_x)
_of_pairs("RSQ", lambda m: m.xy * m.xy / (m.xx * m.yy))
_of_pairs("CORREL PEARSON", lambda m: m.xy / apply(ops.SQRT, m.xx * m.yy))


class _Fit:
    """Modified Gram-Schmidt on centred columns, which keeps its digits where the normal equations would not."""

    def __init__(self, ys: Vector, columns: Sequence[Vector], has_constant: bool) -> None:
        self.count, self.has_constant = float(len(ys)), has_constant
        self.freedom = self.count - len(columns) - has_constant
        if self.freedom < 0 or len(columns) > _MOST_COLUMNS:
            raise Unsupported(f"a fit with fewer points than coefficients, or with more than {_MOST_COLUMNS} x columns")
        *self.means, mean_y = (total(line) / self.count if has_constant else 0.0 for line in (*columns, ys))
        # Each entry: an orthogonal column, its squared length, and its coefficients in terms of the given columns.
        self.basis: list[tuple[Vector, Number, Vector]] = []
        for place, (column, mean) in enumerate(zip(columns, self.means, strict=True)):
            rest, mix = self._reduced([x - mean for x in column], [float(i == place) for i in range(len(columns))])
            square = _dot(rest, rest)
            is_new = compare_numbers(">", square, _COLLINEAR**2 * _dot(column, column))
            if is_new == 0.0:
                raise Unsupported("a fit whose x columns depend on each other")
            self.basis.append((rest, require(is_new, square), mix))
        centred = [y - mean_y for y in ys]
        residuals, mix = self._reduced(centred, [0.0] * len(columns))
        self.slopes = [-share for share in mix]
        self.constant = mean_y - _dot(self.slopes, self.means) if has_constant else 0.0
        self.total_squares, self.residual_squares = _dot(centred, centred), _dot(residuals, residuals)

    def _reduced(self, line: Vector, mix: Vector) -> tuple[Vector, Vector]:
        for direction, square, its_mix in self.basis:
            share = _dot(line, direction) / square
            line = [a - share * b for a, b in zip(line, direction, strict=True)]
            mix = [a if b == 0.0 else a - share * b for a, b in zip(mix, its_mix, strict=True)]
        return line, mix

    def _leverage(self, weights: Vector) -> Number:
        """The variance of a weighted sum of the slopes, for residuals of unit variance."""
        return total(_dot(weights, mix) * _dot(weights, mix) / square for _, square, mix in self.basis)

    def statistics(self) -> list[list[Any]]:
        """The four rows that LINEST gives beneath the coefficients."""
        size = len(self.slopes)
        residual = self.residual_squares if self.freedom else 0.0
        variance, explained = residual / (self.freedom or 1.0), self.total_squares - residual
        units = ([float(i == place) for i in range(size)] for place in reversed(range(size)))
        errors: list[Any] = [apply(ops.SQRT, variance * self._leverage(unit)) for unit in units]
        of_constant = apply(ops.SQRT, variance * (1 / self.count + self._leverage(self.means)))
        pairs: list[list[Any]] = [
            [1.0 if self.total_squares == 0.0 else explained / self.total_squares, apply(ops.SQRT, variance)],
            [ErrorValue.NUM if variance == 0.0 else explained / float(size) / variance, self.freedom],
            [explained, residual],
        ]
        padding = [ErrorValue.NA] * (size - 1)
        return [[*errors, of_constant if self.has_constant else ErrorValue.NA], *([*pair, *padding] for pair in pairs)]


def _flat(grid: Grid) -> list[Number]:
    return [entry for row in matrix_of(grid) for entry in row]


def _counting(like: Grid) -> Grid:
    return Grid.build(like.height, like.width, lambda r, c: r * like.width + c + 1.0)


def _fitted(known_y: Grid, known_x: Grid, constant: Any, is_exponential: bool) -> _Fit:
    if known_x.shape == known_y.shape:
        columns = [_flat(known_x)]
    elif known_y.shape == (known_x.height, 1):
        columns = matrix_of(known_x.transposed())
    elif known_y.shape == (1, known_x.width):
        columns = matrix_of(known_x)
    else:
        raise Raised(ErrorValue.REF)
    ys = _flat(known_y)
    if is_exponential:
        ys = [apply(ops.LN, require(compare_numbers(">", y, 0.0), y)) for y in ys]
    return _Fit(ys, columns, bool(to_truth(constant)))


def _restored(value: Number, is_exponential: bool) -> Any:
    return caught(lambda: apply(ops.EXP, value) if is_exponential else value)


def _declare(estimate: str, predict: str, is_exponential: bool) -> None:
    @function(estimate, "aACC")
    def coefficients(known_y: Grid, known_x: Grid | None = None, constant: Any = True, full: Any = False) -> Grid:
        fit = _fitted(known_y, known_x or _counting(known_y), constant, is_exponential)
        first = [_restored(value, is_exponential) for value in (*fit.slopes[::-1], fit.constant)]
        return Grid.of([first, *(fit.statistics() if to_truth(full) else [])])

    @function(predict, "aAAC")
    def predictions(
        known_y: Grid, known_x: Grid | None = None, new_x: Grid | None = None, constant: Any = True
    ) -> Grid:
        xs = known_x or _counting(known_y)
        fit, wanted = _fitted(known_y, xs, constant, is_exponential), new_x or xs

        def at(point: Vector) -> Any:
            return _restored(fit.constant + _dot(fit.slopes, point), is_exponential)

        if len(fit.slopes) == 1:
            return elementwise(lambda x: at([to_number(x)]), [wanted])
        points = matrix_of(wanted if known_y.width == 1 else wanted.transposed())
        if len(points[0]) != len(fit.slopes):
            raise Raised(ErrorValue.REF)
        column = Grid.of([[at(point)] for point in points])
        return column if known_y.width == 1 else column.transposed()


_declare("LINEST", "TREND", False)
_declare("LOGEST", "GROWTH", True)
