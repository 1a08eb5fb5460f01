"""Splits equations into the smallest blocks that must be solved together. A block of one can use bracketing."""

from collections.abc import Sequence
from graphlib import TopologicalSorter

import numpy as np

from xlrel.core.errors import ModelError, listing
from xlrel.graph import ops
from xlrel.graph.nodes import Node, Number, apply, as_node, substituted
from xlrel.graph.solving.equations import Unknown, solution
from xlrel.graph.solving.residuals import reading, set_bits

_HIDING_THE_SIGN = (ops.ABS, ops.SQUARE)


def solve(unknowns: Sequence[Unknown], is_loop: bool = False) -> dict[str, Number]:
    """Each unknown's value, by name."""
    unknowns = [each._replace(residual=with_its_sign(each.residual)) for each in unknowns]
    masks = reading([each.residual for each in unknowns], [each.name for each in unknowns])
    reads = [set_bits(masks[each.residual]) for each in unknowns]
    if not all(place in read for place, read in enumerate(reads)):
        rows = _paired(unknowns, reads)
        unknowns = [
            each._replace(residual=unknowns[row].residual, slope=0) for each, row in zip(unknowns, rows, strict=True)
        ]
        reads = [reads[row] for row in rows]
    values: dict[str, Number] = {}
    for places in _in_order(reads):
        block = [unknowns[place] for place in places]
        residuals = substituted([each.residual for each in block], values)
        block = [each._replace(residual=residual) for each, residual in zip(block, residuals, strict=True)]
        values.update(zip((each.name for each in block), solution(block, is_loop), strict=True))
    return values


def with_its_sign(residual: Node) -> Node:
    """Strip squares and ABS from a residual. People add them for Solver, but they hide its change of sign."""
    factors, stack = {residual}, [residual]
    while stack:
        new = set(_zero_with(stack.pop())) - factors
        factors |= new
        stack += new
    signed: dict[Node, Number] = {}
    for node in sorted(factors, key=lambda node: node.serial):  # arguments are older than their nodes
        args = [*(signed[arg] for arg in _zero_with(node)), *node.args[len(_zero_with(node)) :]]
        if node.op in _HIDING_THE_SIGN or (node.op is ops.MULTIPLY and args[0] is args[1]):
            signed[node] = args[0]
        elif args == list(node.args):
            signed[node] = node
        else:
            signed[node] = args[0] if node.op is ops.SQRT else apply(node.op, *args, detail=node.detail)
    return as_node(signed[residual])


def _zero_with(node: Node) -> Sequence[Node]:
    """Return the leading arguments that make the node 0 when they are 0."""
    if node.op in (*_HIDING_THE_SIGN, ops.SQRT, ops.DIVIDE, ops.NEGATE, ops.ROUND):
        return node.args[:1]
    return node.args if node.op is ops.MULTIPLY else ()


def _matrix(reads: Sequence[Sequence[int]]) -> object:
    from scipy.sparse import csr_matrix

    entries = np.array([(row, column) for row, read in enumerate(reads) for column in read], np.int32).reshape(-1, 2)
    return csr_matrix((np.ones(len(entries)), tuple(entries.T)), shape=(len(reads),) * 2)


def _paired(unknowns: Sequence[Unknown], reads: Sequence[Sequence[int]]) -> list[int]:
    """Match each unknown to a different residual that depends on it, and return the residuals' indices."""
    from scipy.sparse.csgraph import maximum_bipartite_matching

    rows = maximum_bipartite_matching(_matrix(reads), perm_type="row").tolist()
    if left := [each.name for each, row in zip(unknowns, rows, strict=True) if row < 0]:
        which = "its zero does not depend on it" if len(unknowns) == 1 else "no zero that is left depends on it"
        raise ModelError(f"{listing(left)} cannot be solved, because {which}")
    return rows


def _in_order(reads: Sequence[Sequence[int]]) -> list[list[int]]:
    if len(reads) == 1:
        return [[0]]
    from scipy.sparse.csgraph import connected_components

    labels = connected_components(_matrix(reads), connection="strong")[1].tolist()
    blocks: dict[int, list[int]] = {}
    for place, label in enumerate(labels):
        blocks.setdefault(label, []).append(place)
    needs = {
        label: {labels[other] for place in places for other in reads[place]} - {label}
        for label, places in blocks.items()
    }
    return [blocks[label] for label in TopologicalSorter(needs).static_order()]
