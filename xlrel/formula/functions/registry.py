"""How a function declares its arguments, one letter each.

    n  a number              s  any single value      c  a single value, fixed in each case
    g  a grid                a  a grid, computed as an array formula
    v  a grid, or a value typed in the call
    r  a reference, unread   q  the same, computed as an array formula
    x  the expression itself, for the function to evaluate if it needs to

An array in place of n, s or c repeats the function over it. A capital letter takes the parameter's
default when the argument is left out. The letters after * repeat. A first parameter named `scope`
receives the formula's Scope.
"""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from xlrel.formula.functions.scope import Scope
from xlrel.formula.values import (
    Branches,
    ErrorValue,
    Grid,
    Unsupported,
    as_grid,
    by_cases,
    by_sizes,
    caught,
    elementwise,
    listed,
    to_number,
)
from xlrel.graph.nodes import Node

Implementation = TypeVar("Implementation", bound=Callable[..., Any])
FUNCTIONS: dict[str, "Function"] = {}


class Function:
    def __init__(self, name: str, kinds: str, implementation: Callable[..., Any]) -> None:
        self.name, self.implementation = name, implementation
        self._leading, _, self._repeated = kinds.partition("*")
        parameters = list(inspect.signature(implementation).parameters.values())
        self._takes_scope = bool(parameters) and parameters[0].name == "scope"
        positional = [p for p in parameters[self._takes_scope :] if p.kind is p.POSITIONAL_OR_KEYWORD]
        self.defaults = [p.default for p in positional]
        required = sum(p.default is p.empty for p in positional)
        self._fewest = len(self._leading + self._repeated) if self._repeated else required

    def kinds_for(self, count: int) -> str:
        extra = count - len(self._leading)
        if count < self._fewest or (extra > 0 and (not self._repeated or extra % len(self._repeated))):
            raise Unsupported(f"{self.name} with {count} argument{'s' * (count != 1)}")
        return (self._leading + self._repeated * count)[:count]

    def call(self, scope: Scope, kinds: str, args: list[Any]) -> Any:
        if not kinds.strip("x") or (not kinds.strip("nN") and {float, Node}.issuperset(map(type, args))):
            return caught(self.implementation, *([scope] * self._takes_scope), *args)  # there is nothing to convert
        defaulted = {place for place, kind in enumerate(kinds) if kind == "A" and args[place] is None}
        declared, kinds = kinds, kinds.lower()
        single = [place for place, kind in enumerate(kinds) if kind in "nsc"]
        if any(type(args[place]) is Branches for place in single):
            return by_sizes(lambda case: self.call(scope, declared, case), args)
        lifted = any(type(args[place]) is Grid for place in single)

        def fixed(*values: Any) -> Any:
            converted = []
            for place, (kind, value) in enumerate(zip(kinds, values, strict=True)):
                if kind in "ga" and place not in defaulted:
                    if type(value) is ErrorValue:
                        return value
                    value = as_grid(value)
                converted.append(to_number(value) if kind == "n" else value)
            return self.implementation(scope, *converted) if self._takes_scope else self.implementation(*converted)

        def once(*singles: Any) -> Any:
            values = list(args)
            for place, value in zip(single, singles, strict=True):
                values[place] = listed(value, f"an argument of {self.name}") if kinds[place] == "c" else value
            cases = [place for place, kind in enumerate(kinds) if kind == "c" or type(values[place]) is Branches]

            def in_case(*options: Any) -> Any:
                for place, option in zip(cases, options, strict=True):
                    values[place] = option
                return fixed(*values)

            result = by_cases(in_case, *[values[place] for place in cases]) if cases else caught(fixed, *values)
            return scope.read(result) if lifted else result

        return elementwise(once, [args[place] for place in single])


def function(names: str, kinds: str) -> Callable[[Implementation], Implementation]:
    def register(implementation: Implementation) -> Implementation:
        for name in names.split():
            FUNCTIONS[name] = Function(name, kinds, implementation)
        return implementation

    return register
