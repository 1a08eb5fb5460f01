"""What a limit state's graph shows before any point is evaluated: its branches, steps and sharp turns."""

from functools import cached_property
from typing import Any, NamedTuple

from xlrel.graph import ops, structure
from xlrel.graph.nodes import Node, ordered
from xlrel.graph.program import Program
from xlrel.graph.smoothing import SMOOTHED
from xlrel.graph.switches import Switch, is_switch, with_switches
from xlrel.model.python_function import PYTHON_FUNCTION


class Switched(NamedTuple):
    """Programs that also take the inputs that hold `switches`. `arguments` gives g, then each switch's argument."""

    switches: list[Switch]
    margin: Program
    arguments: Program
    states: Program


class GraphStructure:
    """What depends only on the graph and on which of its inputs are random."""

    def __init__(self, margin: Node, random: tuple[str, ...]) -> None:
        self.margin, self.random = margin, random
        self.program = Program([margin], random)

    def __reduce__(self) -> tuple[Any, ...]:  # all else follows from these, and programs cannot be pickled
        return GraphStructure, (self.margin, self.random)

    @cached_property
    def varying(self) -> list[Node]:
        """The nodes that depend on a random input, including those inside equations that are solved."""
        roots = [self.margin, *structure.within_equations(ordered([self.margin]))]
        return structure.dependents(roots, set(self.random))

    @cached_property
    def switching_functions(self) -> list[Node]:
        return structure.switching_functions(self.varying)

    @cached_property
    def switching_program(self) -> Program:
        return Program(self.switching_functions, self.random)

    @cached_property
    def sharp_axes(self) -> list[int]:
        """The axes along which g may turn sharply."""
        names = structure.sharp_inputs(self.varying)
        return [axis for axis, name in enumerate(self.random) if name in names]

    @cached_property
    def staircase_program(self) -> Program:
        return Program(structure.staircases(self.varying), self.random)

    @cached_property
    def has_switches(self) -> bool:
        return any(map(is_switch, self.varying))

    @cached_property
    def switched(self) -> Switched:
        margin, switches = with_switches(self.margin, structure.smoothly_varying(self.varying))
        arguments = Program([margin, *(switch.argument for switch in switches)], self.random)
        return Switched(switches, Program([margin]), arguments, Program([switch.state for switch in switches]))

    @cached_property
    def steps(self) -> list[Node]:
        return [node for node in self.varying if node.op.kind in (ops.Kind.STEP, ops.Kind.ROUNDING)]

    @cached_property
    def rounds(self) -> bool:
        return any(node.op.kind is ops.Kind.ROUNDING for node in self.steps)

    @cached_property
    def is_opaque(self) -> bool:
        """Whether g is a Python function, which shows no branches and may not be safe in threads."""
        return any(node.op.name == PYTHON_FUNCTION for node in self.varying)

    @cached_property
    def may_search(self) -> bool:
        """Whether g goes through a VBA loop that may be a search by bisection or stepping."""
        return any(node.op is ops.REPEATED for node in self.varying)

    @property
    def span(self) -> float:
        """The span in u of the differences that stand for g's slopes, or 0 if the slopes are exact."""
        return self.margin.detail if self.margin.op is SMOOTHED else 0.0
