"""MATCH, VLOOKUP and the other searches of a table."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from xlrel.core import limits
from xlrel.formula.addresses import LAST_COLUMN, LAST_ROW, Area
from xlrel.formula.functions.criteria import wildcard_pattern
from xlrel.formula.functions.logic import has_type, position
from xlrel.formula.functions.registry import function
from xlrel.formula.functions.scope import Scope
from xlrel.formula.operators import TYPE_ORDER, compare, compare_numbers
from xlrel.formula.references import is_linked
from xlrel.formula.values import (
    Choice,
    ErrorValue,
    Grid,
    Joined,
    Raised,
    Unsupported,
    as_grid,
    branch,
    by_cases,
    to_integer,
    to_number,
    to_truth,
)
from xlrel.graph import ops
from xlrel.graph.nodes import Node, Number, apply, as_node, where

Keys = list[tuple[int, Any]]
_NOT_FOUND = ErrorValue.NA


class Search(NamedTuple):
    relation: str  # of the wanted key to the value: "=", "<=" or ">="
    is_sorted: bool = False
    wildcards: bool = False
    from_end: bool = False
    bisects: bool = False  # XLOOKUP's binary search, which takes the one of equal keys nearest to the value


_EXACT = Search("=", wildcards=True)
_ASCENDING = Search("<=", is_sorted=True)


def _keys(grid: Grid, down: bool) -> Keys:
    """The first column or row, without its blanks."""
    keys = {r if down else c: key for (r, c), key in grid.cells.items() if (c if down else r) == 0}
    if grid.fill is not None:
        # Of the cells that hold the grid's fill value, a search can only find the first or the last.
        length = grid.height if down else grid.width
        for places in (range(length), reversed(range(length))):
            keys.setdefault(next((place for place in places if place not in keys), 0), grid.fill)
    return [(place, key) for place, key in sorted(keys.items()) if key is not None]


def _vector_keys(grid: Grid) -> Keys:
    if min(grid.shape) > 1:
        raise Raised(ErrorValue.NA)
    return _keys(grid, grid.width == 1)


def _find_fixed(value: Any, keys: Keys, search: Search) -> int | None:
    """Return the position at which a constant `value` is found, or None. `keys` must be of the value's type."""
    if type(value) is str:
        if search.wildcards:
            pattern = wildcard_pattern(value)
            found = [place for place, key in keys if pattern.fullmatch(key)]
            return found[-search.from_end] if found else None
        value, keys = value.lower(), [(place, key.lower()) for place, key in keys]

    def fits(key: Any) -> bool:
        return bool(key == value or (search.relation != "=" and (key < value) == (search.relation == "<=")))

    if not search.is_sorted:
        candidates = [item for item in (keys[::-1] if search.from_end else keys) if fits(item[1])]
        nearest = max if search.relation == "<=" else min
        if search.bisects and search.relation == "<=" and all(key != value for _, key in candidates):
            candidates.reverse()
        return nearest(candidates, key=lambda item: item[1])[0] if candidates else None
    # Excel bisects. Probe the same keys, so as to give its answer even when they are out of order.
    low, high, best = 0, len(keys) - 1, None
    while low <= high:
        middle = (low + high) // 2
        if keys[middle][1] == value:
            while search.relation == "<=" and middle < high and keys[middle + 1][1] == value:
                middle += 1
            while search.relation == ">=" and middle > low and keys[middle - 1][1] == value:
                middle -= 1
            return keys[middle][0]
        if fits(keys[middle][1]):
            low, best = middle + 1, keys[middle][0]
        else:
            high = middle - 1
    return best


def _find(value: Any, keys: Keys, search: Search, result: Callable[[int | None], Any]) -> Any:
    """Search for `value` and return `result(position)`, or `result(None)` where it is not found."""
    if type(value) is Choice:
        return by_cases(lambda option: _find(option, keys, search, result), value)
    if type(value) is ErrorValue:
        return value
    if type(value) is Joined or (type(value) is str and any(type(key) is Joined for _, key in keys)):
        raise Unsupported("text made from a varying number")
    if value is None:
        return result(None)
    types = (float, Node) if type(value) in (float, Node) else (type(value),)
    keys = [(place, key) for place, key in keys if type(key) in (*types, Choice)]
    if any(type(key) in (Node, Choice) for _, key in keys):
        selector = _among_varying_keys(value, [key for _, key in keys], search, types)
        return branch(as_node(selector), [*(result(place) for place, _ in keys), result(None)])
    if type(value) is not Node:
        return result(_find_fixed(value, keys, search))
    # Between neighbouring keys the answer is fixed, so one probe of each stretch lists every outcome.
    edges = sorted({key for _, key in keys})
    probes = [-1.7e308]
    for edge, following in itertools.pairwise([*edges, 1.7e308]):
        limits.check_time()
        probes += [edge, edge / 2 + following / 2]
    places = [_find_fixed(probe, keys, search) for probe in probes]
    numbered = {place: float(number) for number, place in enumerate(dict.fromkeys(places))}
    stretch = apply(ops.RANK, value, detail=tuple(edges))
    selector = apply(ops.TABLE, stretch, detail=tuple(numbered[place] for place in places))
    return branch(as_node(selector), [result(place) for place in numbered])


def _among_varying_keys(value: Any, keys: list[Any], search: Search, types: tuple[type, ...]) -> Number:
    """Search keys that vary. Return the index of the key that is found, or len(keys) if none is."""
    if type(value) is str and search.wildcards and any(mark in value for mark in "*?~"):
        raise Unsupported("a wildcard search of varying cells")

    def related(relation: str) -> list[Number]:
        def relates(option: Any) -> Any:
            return type(option) in types and compare(relation, option, value)

        return [where(has_type(types, key), to_truth(by_cases(relates, key)), 0.0) for key in keys]

    fitting = related(search.relation)
    missing: Number = float(len(keys)) + (value * 0.0 if type(value) is Node else 0.0)
    if search.is_sorted:
        return _bisected([has_type(types, key) for key in keys], fitting, related("="), search.relation, missing)
    if search.relation != "=" and Node not in types:
        raise Unsupported("a search for the nearest text among varying cells")
    found: Number = missing
    best: Number = -1e300 if search.relation == "<=" else 1e300
    for number in range(len(keys)) if search.from_end else reversed(range(len(keys))):
        taken = fitting[number]
        if search.relation != "=":
            key = to_number(keys[number])
            taken = where(taken, compare_numbers(search.relation, best, key), 0.0)
            best = where(taken, key, best)
        found = where(taken, float(number), found)
    return found


def _bisected(
    counts: list[Number], fitting: list[Number], equal: list[Number], relation: str, missing: Number
) -> Number:
    """Bisect as `_find_fixed` does, but as a graph. A probe of an error or of another type moves to the next key."""
    size = len(counts)
    fitting, equal = [*fitting, 0.0], [*equal, 0.0]
    hit: list[Number] = [float(place) for place in range(size + 1)]  # the answer of a probe that finds the value itself
    for at in reversed(range(size)):
        for line in (fitting, equal, hit):
            line[at] = where(counts[at], line[at], line[at + 1])
    step = 1 if relation == "<=" else -1  # towards the one of several equal keys that is taken
    for at in range(size - 2, -1, -1) if step == 1 else range(1, size):
        hit[at] = where(equal[at + step], hit[at + step], hit[at])

    def bisect(low: int, high: int, best: Number) -> Number:
        if low > high:
            return best
        middle = (low + high) // 2
        onwards = where(fitting[middle], bisect(middle + 1, high, float(middle)), bisect(low, middle - 1, best))
        return where(equal[middle], hit[middle], onwards)

    return bisect(0, size - 1, missing)


def _place_number(place: int | None) -> Any:
    return _NOT_FOUND if place is None else place + 1.0


@function("MATCH", "sgc")
def _match(value: Any, vector: Grid, kind: Any = 1.0) -> Any:
    order = to_number(kind)
    search = _EXACT if order == 0 else _ASCENDING if order > 0 else Search(">=", is_sorted=True)  # type: ignore[operator]
    return _find(value, _vector_keys(vector), search, _place_number)


def _table_lookup(down: bool, value: Any, table: Any, index: Any, approximate: Any) -> Any:
    if type(value) is ErrorValue:
        return value
    if type(table) in (str, ErrorValue):
        return ErrorValue.VALUE if type(table) is str else table
    table = as_grid(table)
    count = table.width if down else table.height
    too_low = type(number := to_number(index)) is float and number < 1
    offset = position(number, count, ErrorValue.VALUE if too_low else ErrorValue.REF)

    def result(place: int | None) -> Any:
        if place is None:
            return _NOT_FOUND
        line = [(place, other) if down else (other, place) for other in range(count)]
        if isinstance(offset, Node):
            return branch(offset, [*(table.at(*at) for at in line), ErrorValue.REF])
        return table.at(*line[int(offset)])

    return _find(value, _keys(table, down), _ASCENDING if to_truth(approximate) else _EXACT, result)


function("VLOOKUP", "svsc")(lambda value, table, index, near=True: _table_lookup(True, value, table, index, near))
function("HLOOKUP", "svsc")(lambda value, table, index, near=True: _table_lookup(False, value, table, index, near))


@function("LOOKUP", "saq")
def _lookup(scope: Scope, value: Any, searched: Grid, source: Any = ...) -> Any:
    down = searched.height >= searched.width
    if source is ...:
        return _table_lookup(down, value, searched, float(min(searched.shape)), True)
    if type(source) is ErrorValue:
        return source
    results = as_grid(scope.read(source))
    if min(results.shape) > 1:
        raise Raised(ErrorValue.NA)

    def result(place: int | None) -> Any:
        if place is None:
            return _NOT_FOUND
        at = (0, place) if results.height == 1 else (place, 0)
        if place < max(results.shape):
            return results.at(*at)
        # Excel reads on past the end of a range that is too short, but not past that of an array.
        if is_linked(source) or (type(source) is Area and source.is_cell and down):
            raise Unsupported("LOOKUP past the end of a result range that is linked, or is one cell")
        if type(source) is not Area:
            return _NOT_FOUND
        cell = source.cell(*at)
        return scope.read(cell.area) if cell.row <= LAST_ROW and cell.column <= LAST_COLUMN else None

    return _find(value, _keys(searched, down), _ASCENDING, result)


def _modern_search(match_mode: Any, search_mode: Any) -> Search:
    mode, order = to_integer(match_mode), to_integer(search_mode)
    if mode == 3:
        raise Unsupported("a search by regular expression")
    if mode not in (-1, 0, 1, 2) or order not in (-2, -1, 1, 2) or mode == abs(order) == 2:
        raise Raised(ErrorValue.VALUE)
    relation = {-1: "<=", 1: ">="}.get(mode, "=")
    return Search(relation, wildcards=mode == 2, from_end=order < 0, bisects=abs(order) == 2)


def _find_modern(value: Any, keys: Keys, search: Search, result: Callable[[int | None], Any]) -> Any:
    """Search as XLOOKUP and XMATCH do.

    If no key of the value's own type fits, take the nearest of the next type, in the order numbers, text, logicals.
    """
    if type(value) is Choice:
        return by_cases(lambda option: _find_modern(option, keys, search, result), value)
    fixed = [(place, _ordinal(key)) for place, key in keys if type(key) in (float, str, bool)]
    if search.bisects and [key for _, key in fixed] != sorted((key for _, key in fixed), reverse=search.from_end):
        raise Unsupported("a binary search of keys that are out of order")
    if search.relation == "=" or type(value) not in TYPE_ORDER:
        return _find(value, keys, search, result)
    rank, side = TYPE_ORDER[type(value)], -1 if search.relation == "<=" else 1

    def is_beyond(key: Any) -> bool:
        return side * (TYPE_ORDER.get(type(key), rank) - rank) > 0

    varying = [o for _, key in keys if type(key) in (Node, Choice) for o in getattr(key, "options", [key])]
    if any(type(option) is Node and is_beyond(option) for option in varying):
        raise Unsupported("a search for the nearest key to a text among varying numbers")
    nearest_fixed = _find_fixed((rank,), [pair for pair in fixed if pair[1][0] != rank], search)
    others = list(filter(is_beyond, varying))
    if others and nearest_fixed is not None:
        others.append(dict(keys)[nearest_fixed])
    others = sorted(dict.fromkeys(others), key=_ordinal, reverse=side < 0)

    def or_else(tried: int, place: int | None) -> Any:
        if place is not None or tried == len(others):
            return result(nearest_fixed if place is None else place)
        return _find(others[tried], keys, search._replace(relation="="), partial(or_else, tried + 1))

    return _find(value, keys, search, partial(or_else, 0))


def _ordinal(key: Any) -> tuple[int, Any]:
    return TYPE_ORDER[type(key)], key.lower() if type(key) is str else key


@function("XMATCH", "saCC")
def _xmatch(value: Any, vector: Grid, match_mode: Any = 0.0, search_mode: Any = 1.0) -> Any:
    if min(vector.shape) > 1:
        raise Raised(ErrorValue.VALUE)
    return _find_modern(value, _vector_keys(vector), _modern_search(match_mode, search_mode), _place_number)


@function("XLOOKUP", "saaSCC")
def _xlookup(
    value: Any, vector: Grid, results: Grid, missing: Any = _NOT_FOUND, match_mode: Any = 0.0, search_mode: Any = 1.0
) -> Any:
    down = vector.width == 1 and vector.height == results.height
    if not down and (vector.height > 1 or vector.width != results.width):
        raise Raised(ErrorValue.VALUE)
    if value is None:
        raise Unsupported("XLOOKUP of a blank")

    def result(place: int | None) -> Any:
        if place is None:
            return missing
        if down:
            line = Grid.build(1, results.width, lambda _, c: results.at(place, c))
        else:
            line = Grid.build(results.height, 1, lambda r, _: results.at(r, place))
        return line.at(0, 0) if line.shape == (1, 1) else line

    return _find_modern(value, _keys(vector, down), _modern_search(match_mode, search_mode), result)
