"""The `correlation` argument: a matrix, a triangle, or rows of name, name, rho."""

from collections.abc import Sequence

from xlrel.core.errors import ModelError, quoted, suggestion
from xlrel.formula.text import find_name
from xlrel.model.dependence.correlation import Pairs
from xlrel.sheet.tables.arguments import Block
from xlrel.sheet.tables.number_text import looks_numeric
from xlrel.sheet.tables.units import without_unit
from xlrel.sheet.tables.variables import Variable

_LEFT_OUT = ("-", "sym", "sym.", "symm", "symm.", "symmetric")
_RHO_HEADINGS = ("rho", "ρ", "corr")
Place = tuple[int, int]


def read_correlation(block: Block, variables: Sequence[Variable], has_order: bool) -> Pairs:
    """`has_order` is False when there is no table whose order a bare matrix could follow."""
    filled = [
        place
        for place in block.places
        if (value := block.at(*place)) is not None and str(value).lower() not in _LEFT_OUT
    ]
    labels = {place for place in filled if type(value := block.at(*place)) is str and not looks_numeric(value)}
    numbers = {place: block.number(*place) for place in filled if place not in labels}
    names = tuple(variable.name for variable in variables)
    if not labels:
        if numbers and not has_order:
            raise ModelError("with no variables table, the correlation must name its variables")
        return _bare_matrix(block, numbers, variables) if numbers else {}
    is_headed = _is_headed_as_list(block, labels, numbers, names)
    if is_headed and not numbers and len({row for row, _ in labels}) == 1:
        return {}
    if any(is_headed or {(row, column - 1), (row, column - 2)} <= labels for row, column in numbers):
        return _listed_pairs(block, numbers, labels, names)
    if not numbers:
        raise ModelError("the correlation has names but no numbers")
    top, left = min(row for row, _ in numbers), min(column for _, column in numbers)
    across = {
        column: _name(block, (row, column), names)
        for row, column in sorted(labels)
        if row == top - 1 and column >= left
    }
    down = {
        row: _name(block, (row, column), names) for row, column in sorted(labels) if column == left - 1 and row >= top
    }
    across = across or {left + row - top: name for row, name in down.items()}
    down = down or {top + column - left: name for column, name in across.items()}
    for heads in (across, down):
        if len(set(heads.values())) < len(heads):
            raise ModelError("the correlation matrix names a variable twice")
    return _matrix(block, numbers, down, across)


def _is_headed_as_list(block: Block, labels: set[Place], numbers: dict[Place, float], names: tuple[str, ...]) -> bool:
    """Whether the first texts are the headings of name, name, rho, with every number under the last."""
    headings = sorted(place for place in labels if place[0] == min(labels)[0])
    texts = [without_unit(block.text(*place)) for place in headings]
    is_rho = texts[-1].lower().startswith(_RHO_HEADINGS) and all(place[1] == headings[-1][1] for place in numbers)
    return is_rho and len(texts) == 3 and not any(find_name(text, names) for text in texts)


def _name(block: Block, place: Place, names: tuple[str, ...]) -> str:
    if block.at(*place) is None:
        raise ModelError(f"{block.where(*place)} should name a variable of the correlation, and is empty")
    written = without_unit(block.text(*place))
    if name := find_name(written, names):
        return name
    raise ModelError(
        f"the correlation names {quoted(written)} in {block.where(*place)}, "
        f"which is not a variable{suggestion(written, names)}"
    )


def _listed_pairs(block: Block, numbers: dict[Place, float], labels: set[Place], names: tuple[str, ...]) -> Pairs:
    pairs: Pairs = {}
    first_row, last = min(numbers)
    for row in block.columns_by_row:
        places = [(row, last - 2), (row, last - 1)]
        is_heading = row < first_row and not all(
            place in labels and find_name(block.text(*place), names) for place in places
        )
        if is_heading or not any(place in labels or place in numbers for place in (*places, (row, last))):
            continue
        a, b = sorted(_name(block, place, names) for place in places)
        rho = block.number(row, last)
        if pairs.setdefault((a, b), rho) != rho:
            raise ModelError(f"the correlation of {a} and {b} is given twice, with different values")
    if stray := [place for place in numbers if place[1] != last]:
        raise ModelError(f"{block.where(*stray[0])} lies outside the correlation's columns of name, name, rho")
    return {(a, b): rho for (a, b), rho in pairs.items() if a != b or rho != 1}


def _bare_matrix(block: Block, numbers: dict[Place, float], variables: Sequence[Variable]) -> Pairs:
    random = [variable.name for variable in variables if variable.distribution.sd]
    if block.is_single and len(random) == 2:
        return {(random[0], random[1]): numbers[0, 0]}
    top, left = min(row for row, _ in numbers), min(column for _, column in numbers)
    used = (max(row for row, _ in numbers) - top + 1, max(column for _, column in numbers) - left + 1)
    for corner, shape in (((top, left), used), ((0, 0), (block.height, block.width))):
        for names in ([variable.name for variable in variables], random):
            if shape == (len(names), len(names)) and (corner == (0, 0) or numbers.get(corner) == 1):
                return _matrix(block, numbers, *(dict(enumerate(names, start)) for start in corner))
    raise ModelError(
        f"the correlation matrix is {block.height} by {block.width}, but the table has {len(variables)} variables; "
        "head it with names to leave some out"
    )


def _matrix(block: Block, numbers: dict[Place, float], down: dict[int, str], across: dict[int, str]) -> Pairs:
    order = {name: index for index, name in enumerate(dict.fromkeys([*across.values(), *down.values()]))}
    lower: dict[tuple[str, str], Place] = {}
    upper: dict[tuple[str, str], Place] = {}
    for place, rho in numbers.items():
        if place[0] not in down or place[1] not in across:
            raise ModelError(f"the correlation in {block.where(*place)} has no variable's name above it or beside it")
        a, b = down[place[0]], across[place[1]]
        if a == b and rho != 1:
            raise ModelError(f"the correlation matrix needs 1 on its diagonal, and {block.where(*place)} holds {rho:g}")
        if a != b:
            (lower if order[a] > order[b] else upper)[min(a, b), max(a, b)] = place
    # One triangle full of zeros is a triangle that was left out.
    triangles = [triangle for triangle in (lower, upper) if any(numbers[place] for place in triangle.values())]
    for pair in lower.keys() & upper.keys() if len(triangles) == 2 else ():
        if abs(numbers[lower[pair]] - numbers[upper[pair]]) > 1e-9:
            raise ModelError(
                f"the correlation matrix is not symmetric: "
                f"{block.where(*lower[pair])} differs from {block.where(*upper[pair])}"
            )
    return {pair: numbers[place] for triangle in triangles for pair, place in triangle.items()}
