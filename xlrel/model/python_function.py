"""A limit state that is given as a Python function of arrays."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xlrel.core.errors import ModelError
from xlrel.graph.nodes import Node, apply, as_node, input_node
from xlrel.graph.ops import Array, Op, finite

PYTHON_FUNCTION = "python function"


def python_node(function: Callable[..., ArrayLike], spreads: Mapping[str, float]) -> Node:
    """The function as one step of a graph, with derivatives by central differences."""
    parameters = inspect.signature(function).parameters.values()
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)
    names = [name for name in spreads if takes_all or name in {parameter.name for parameter in parameters}]
    for parameter in parameters:
        if (
            parameter.name not in names
            and parameter.default is parameter.empty
            and parameter.kind is not parameter.VAR_KEYWORD
        ):
            raise ModelError(f"the limit state's parameter {parameter.name} is not a variable")
    if not names:
        raise ModelError("the limit state's parameters must be named after the variables")
    return as_node(apply(_operation(function, {name: spreads[name] for name in names}), *map(input_node, names)))


def _operation(function: Callable[..., ArrayLike], spreads: Mapping[str, float]) -> Op:
    names = list(spreads)

    def value(*args: Any) -> Array:
        arrays = [np.array(array, ndmin=1) for array in np.broadcast_arrays(*args)]
        with np.errstate(all="ignore"):
            result = np.asarray(function(**dict(zip(names, arrays, strict=True))))
        if result.shape != arrays[0].shape or result.dtype.kind not in "fiu":
            raise ModelError("the limit state must take arrays and return one number for each of their points")
        return finite(result.astype(float))

    def pullback(adjoint: Any, result: Any, *args: Any) -> list[Any]:
        shares: list[Any] = [None] * len(args)
        for i, name in enumerate(names):
            if np.ndim(args[i]):
                step = 1e-5 * spreads[name] + 1e-9 * np.abs(args[i])
                high, low = (value(*args[:i], args[i] + change, *args[i + 1 :]) for change in (step, -step))
                shares[i] = np.where(adjoint == 0, 0.0, adjoint * (high - low) / (2 * step))
        return shares

    return Op(PYTHON_FUNCTION, value, pullback=pullback, made_by=(_operation, (function, spreads)))
