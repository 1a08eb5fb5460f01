"""What the graph itself says about a limit state: where it switches, steps or ends."""

import itertools
import math
from collections.abc import Collection, Iterator, Sequence

from xlrel.graph import ops
from xlrel.graph.nodes import NOT_AVAILABLE, Node, Number, apply, ordered, pick, rewrite_all, where
from xlrel.graph.ops import Kind
from xlrel.graph.solving.equations import equations_of

_MOST_OUTCOMES = 2048
_MOST_LOOKUP_KEYS = 256
_POLYNOMIAL = {ops.INPUT, ops.ADD, ops.SUBTRACT, ops.MULTIPLY}
_KEEPING_PRODUCTS = {ops.INPUT, ops.MULTIPLY, ops.DIVIDE, ops.NEGATE, ops.SQUARE, ops.CUBE, ops.SQRT}
_GENTLE = {*_POLYNOMIAL, ops.NEGATE, ops.SQUARE, ops.CUBE, ops.SQRT, ops.LN, ops.LOG10}  # these make no narrow peak
_SMOOTH_STEPS = {ops.TANH, ops.ATAN, ops.ERF, ops.ERFC, ops.NORMAL_CDF}
_SHOULDER = 2.0  # the argument at which such a step is nearly complete
# Each ends, or changes fastest, where its argument is 0.
_CENTRED_ON_ZERO = {ops.SQRT, ops.LN, ops.LOG10, ops.EXP, ops.COSH, *_SMOOTH_STEPS}
_MOST_TERMS = 16  # a peak's divisor is a short sum; a long one would be walked again for every division


def dependents(roots: Sequence[Node], names: Collection[str]) -> list[Node]:
    """The nodes under `roots` that vary with any of the named inputs."""
    found: dict[Node, None] = {}
    for node in ordered(roots):
        if (node.op is ops.INPUT and node.detail in names) or not found.keys().isdisjoint(node.args):
            found[node] = None
    return list(found)


def within_equations(nodes: Sequence[Node]) -> list[Node]:
    """The residuals of all that is solved among `nodes`, and of what is solved inside those."""
    found: list[Node] = []
    seen: set[Node] = set()
    while solved := [(node, equations) for node in nodes if node not in seen and (equations := equations_of(node))]:
        seen.update(node for node, _ in solved)
        found += [part for node, equations in solved for part in equations.at_solution(node, equations.residuals)]
        nodes = ordered(found)
    return found


def smoothly_varying(nodes: list[Node]) -> set[Node]:
    """Those of the varying `nodes` that have a slope somewhere, and are not just steps."""
    found: set[Node] = set()
    for node in nodes:
        sources = node.args[1:] if node.op in (ops.WHERE, ops.PICK) else node.args
        if node.op is ops.INPUT or (node.op.kind not in (Kind.STEP, Kind.ROUNDING) and not found.isdisjoint(sources)):
            found.add(node)
    return found


def switching_functions(nodes: list[Node]) -> list[Node]:
    """Return expressions that are zero where one of `nodes` changes branch, peaks, has a pole or leaves its domain.

    A search that goes to each of them finds failure modes that the gradient at the median hides.
    """
    varying, found = set(nodes), list[Number]()
    for node in nodes:
        if node.op not in _POLYNOMIAL:
            found += _of_branches(node, varying)
            # Leave out a bare variable, since the search looks along every axis anyway.
            found += [part for part in _of_smooth_features(node, varying) if isinstance(part, Node) and part.args]
    sloping = smoothly_varying(nodes) if found else set()
    return [e for e in dict.fromkeys(found) if isinstance(e, Node) and (e in sloping or not sloping.isdisjoint(e.args))]


def _of_branches(node: Node, varying: set[Node]) -> Iterator[Number]:
    op, args = node.op, node.args
    if op in (ops.MINIMUM, ops.MAXIMUM, ops.LESS, ops.AT_MOST):
        yield args[0] - args[1]
    elif op is ops.RANK and len(node.detail) <= _MOST_LOOKUP_KEYS:
        yield from (args[0] - key for key in node.detail)
    elif op in (ops.ABS, ops.SIGN):
        yield from _factors(args[0], varying)


def _of_smooth_features(node: Node, varying: set[Node]) -> Iterator[Number]:
    op, args = node.op, node.args
    if op is ops.MINIMUM or op is ops.MAXIMUM:
        yield from (arg for arg in args if arg in varying and arg.op is not op)
    elif op is ops.DIVIDE:
        yield from _factors(args[1], varying)
        yield from _troughs(args[1], varying)
    elif op in _CENTRED_ON_ZERO or _is_root_or_reciprocal(node):
        yield from _factors(args[0], varying)
        if op in _SMOOTH_STEPS:
            yield from (args[0] - _SHOULDER, args[0] + _SHOULDER)
        if op is ops.EXP or op is ops.POWER:
            yield from _troughs(args[0], varying)
    elif op is ops.TAN:
        yield apply(ops.COS, args[0])
    elif op in (ops.ASIN, ops.ACOS, ops.ATANH, ops.ACOSH):
        yield from (args[0] - 1.0, args[0] + 1.0)


def _troughs(expression: Node, varying: set[Node]) -> Iterator[Number]:
    """Yield what is squared in a sum. Where that is 0, a fraction such as 1/(1 + z²) has its peak."""
    stack, seen = _factors(expression, varying), set[Node]()
    while stack and len(seen) < _MOST_TERMS:
        node = stack.pop()
        if node.op in (ops.ADD, ops.SUBTRACT) and node not in seen:
            seen.add(node)
            for term in node.args:
                yield from _factors(term, varying, only_squared=True)
                stack += _factors(term, varying)
                if term.op is ops.EXP:  # the logistic 1/(1 + EXP(z)) is half as steep as TANH
                    yield from (term.args[0] - 2 * _SHOULDER, term.args[0] + 2 * _SHOULDER)


def sharp_inputs(nodes: list[Node]) -> set[str]:
    """The inputs along which g may turn sharply: beneath a switch, a function such as EXP, or a sum that divides."""
    varying, products, sharp = set(nodes), set[Node](), set[Node]()
    for node in nodes:
        op, args = node.op, node.args
        are_products = [arg in products or arg not in varying for arg in args]
        if all(are_products) and (op in _KEEPING_PRODUCTS or (op is ops.POWER and args[1] not in varying)):
            products.add(node)
        elif op is ops.DIVIDE:
            sharp.update(() if are_products[1] else args[1:])
        elif op not in _GENTLE and not (op is ops.POWER and args[1].op is ops.CONSTANT and args[1].detail > 0):
            sharp.update(args)
    for node in reversed(nodes):
        if node in sharp:
            sharp.update(node.args)
    return {node.detail for node in sharp & varying if node.op is ops.INPUT}


def staircases(nodes: list[Node]) -> list[Node]:
    """Return what is rounded, divided with a remainder, or looked up in a table too long to follow row by row."""
    found = (
        n
        for n in nodes
        if n.op.kind is Kind.ROUNDING or n.op is ops.MOD or (n.op is ops.RANK and len(n.detail) > _MOST_LOOKUP_KEYS)
    )
    return list(dict.fromkeys(node.args[0] for node in found))


def _is_root_or_reciprocal(node: Node) -> bool:
    if node.op is not ops.POWER:
        return False
    exponent = node.args[1]
    return not (exponent.op is ops.CONSTANT and exponent.detail > 0 and exponent.detail % 1 == 0)


def _factors(product: Node, varying: set[Node], only_squared: bool = False) -> list[Node]:
    stack, seen, found = [(product, not only_squared)], set(), []
    while stack:
        node, is_wanted = entry = stack.pop()
        if entry in seen or node not in varying or node.op is ops.EXP:
            continue
        seen.add(entry)
        if node.op in (ops.MULTIPLY, ops.DIVIDE):
            stack += [(arg, is_wanted or node.args[0] is node.args[1]) for arg in node.args]
        elif node.op in (ops.NEGATE, ops.SQUARE, ops.CUBE, ops.SQRT, ops.POWER):
            stack.append((node.args[0], is_wanted or node.op in (ops.SQUARE, ops.POWER)))
        elif is_wanted:
            found.append(node)
    return found


def _indices(nodes: Sequence[Node]) -> set[Node]:
    """The nodes whose value must stay whole: it picks an option, is tested for equality, or gives a remainder."""
    found: set[Node] = set()
    for node in reversed(nodes):
        if node.op in (ops.EQUAL, ops.MOD):
            found.update(node.args)
        elif node.op in (ops.PICK, ops.TABLE, ops.WHERE):
            found.add(node.args[0])
        elif equations := equations_of(node):
            inner = _indices(ordered(equations.residuals))
            found.update(
                arg for arg, stand_in in zip(node.args, equations.parameters, strict=True) if stand_in in inner
            )
        if node in found and node.op.kind not in (Kind.STEP, Kind.ROUNDING):
            found.update(node.args)
    return found


def without_rounding(root: Node, varying: Collection[Node]) -> Node:
    """The same graph with each staircase replaced by the line through the middle of its steps."""
    return _straightened([root], varying)[0]


def _straightened(roots: Sequence[Node], varying: Collection[Node]) -> list[Node]:
    indices = _indices(ordered(roots))

    def straighten(node: Node, args: tuple[Node, ...]) -> Number | None:
        if node not in varying or node in indices:
            return None
        if equations := equations_of(node):
            residuals = _straightened(equations.residuals, set(ordered(equations.residuals)))
            return None if residuals == equations.residuals else equations.with_residuals(residuals, args)
        if node.op.kind is not Kind.ROUNDING:
            return None
        if node.op in (ops.TOWARDS_ZERO, ops.FIX, ops.AWAY_FROM_ZERO):
            return args[0] + apply(ops.SIGN, args[0]) * (0.5 if node.op is ops.AWAY_FROM_ZERO else -0.5)
        return args[0] + {ops.ROUND: 0.0, ops.HALF_EVEN: 0.0, ops.FLOOR: -0.5, ops.INT: -0.5, ops.CEILING: 0.5}[node.op]

    return rewrite_all(roots, straighten)


def outcomes(root: Node) -> list[float] | None:
    """Every number that `root` can be, sorted, or None if they are too many to list."""
    result = possible_values(root)[root]
    return None if result is None else sorted(result)


def possible_values(root: Node) -> dict[Node, set[float] | None]:
    possible: dict[Node, set[float] | None] = {}
    for node in ordered([root]):
        found = _outcomes_of(node, [possible[arg] for arg in node.args])
        possible[node] = None if found is None else {x for x in found if not math.isnan(x)}
    return possible


def _outcomes_of(node: Node, args: list[set[float] | None]) -> set[float] | None:
    op = node.op
    if op is ops.CONSTANT:
        return {node.detail}
    if op in (ops.LESS, ops.AT_MOST, ops.EQUAL, ops.IS_ERROR):
        return {0.0, 1.0}
    if op is ops.SIGN:
        return {-1.0, 0.0, 1.0}
    if op is ops.TABLE:
        return set(node.detail)
    if op is ops.RANK:
        return set(map(float, range(2 * len(node.detail) + 1)))
    selects = op in (ops.WHERE, ops.PICK, ops.OR_ELSE)
    sources = args[1:] if op in (ops.WHERE, ops.PICK) else args
    known = [source for source in sources if source is not None]
    if not sources or len(known) < len(sources) or op is ops.INVERSE or equations_of(node):
        return None
    if selects:
        return set().union(*known)
    if math.prod(map(len, known)) > _MOST_OUTCOMES:
        return None
    results = (apply(op, *point, detail=node.detail) for point in itertools.product(*known))
    return {result for result in results if isinstance(result, float)}


def is_not_available(root: Node) -> Number:
    """1 where `root` is #N/A rather than a number or another error."""
    flags: dict[Node, Number] = {}
    for node in ordered([root]):
        inner = [flags[arg] for arg in node.args]
        if all(flag == 0.0 for flag in inner) or node.op is ops.IS_ERROR:
            flags[node] = 1.0 if node is NOT_AVAILABLE else 0.0
            continue
        flag: Number = 0.0
        strict = node.args
        if node.op is ops.WHERE:
            flag, strict = where(node.args[0], inner[1], inner[2]), node.args[:1]
        elif node.op is ops.PICK:
            flag, strict = pick(node.args[0], inner[1:]), node.args[:1]
        elif node.op is ops.OR_ELSE:
            flag, strict = where(apply(ops.IS_ERROR, node.args[0]), inner[1], 0.0), ()
        elif node.op is ops.ENTRY:
            flag, strict = inner[0], ()
        # The first argument that is an error decides which error the result is.
        for arg in reversed(strict):
            flag = where(apply(ops.IS_ERROR, arg), flags[arg], flag)
        flags[node] = flag
    return flags[root]
