"""Variables with a parameter, such as "Fy.sd", that a scenario changes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from xlrel.core.errors import ModelError
from xlrel.formula.text import find_name
from xlrel.formula.values import Constant
from xlrel.model.distributions.fields import FIELDS
from xlrel.model.problem import split_parameter
from xlrel.sheet.cells.scenario import Scenario
from xlrel.sheet.tables.entries import LARGEST_COV
from xlrel.sheet.tables.variables import Variable


def variable_in(parameter: str, variables: Sequence[Variable]) -> tuple[Variable, str] | None:
    """The variable and field that a parameter such as "Fy.sd" means, if it is one of these."""
    names = tuple(variable.name for variable in variables)
    if not any(find_name(text.strip(), names) for text in (parameter, parameter.rpartition(".")[0])):
        return None
    stem, _, field = parameter.rpartition(".")
    field = field.strip().lower().replace(" ", "_")
    name = find_name(stem.strip(), names) if field in FIELDS and not find_name(parameter.strip(), names) else None
    if name is None:
        name, field = split_parameter(parameter, names)
    return variables[names.index(name)], field


def overridden(variables: list[Variable], scenario: Scenario) -> list[Variable]:
    changes: dict[str, dict[str, Constant]] = {}
    for parameter, value in scenario.parameters.items():
        if found := variable_in(parameter, variables):
            changes.setdefault(found[0].name, {})[found[1]] = value
    return [
        changed(variable, changes[variable.name]) if variable.name in changes else variable for variable in variables
    ]


def changed(variable: Variable, changes: dict[str, Any]) -> Variable:
    if changes.get("cov", 0) >= LARGEST_COV:
        raise ModelError(f"{variable.name}: cov {changes['cov']:g} is ambiguous; give a fraction")
    before, nominal = variable.distribution, variable.nominal
    if "nominal" in changes and nominal and "fractile" not in before.given | changes:  # the bias stays
        changes = dict(changes)
        new_nominal = changes.pop("nominal")
        changes.setdefault("mean", before.mean * new_nominal / nominal)
        return replace(changed(variable, changes), nominal=new_nominal)
    try:
        distribution = before.varied(changes)
    except ModelError as error:
        raise ModelError(f"{variable.name}: {error}") from None
    if nominal is not None and before.mean:
        nominal *= distribution.mean / before.mean
    return replace(variable, distribution=distribution, nominal=distribution.given.get("nominal", nominal))
