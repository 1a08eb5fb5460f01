"""What a variables file may have left behind: constants that reach nothing, and design factors that still stand."""

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import attempt, listing
from xlrel.formula.addresses import Cell
from xlrel.model.space import inputs_of
from xlrel.sheet.cells.recalculation import Recalculation
from xlrel.sheet.cells.scenario import Scenario
from xlrel.sheet.review.design_factors import looks_like_a_factor, numbers_in_formulas
from xlrel.sheet.study.input_cells import input_cell_of
from xlrel.sheet.study.problems import Study
from xlrel.sheet.tables.captions import Captions

_MOST_NAMED = 6


def idle_constants(study: Study) -> list[Diagnostic]:
    """Warn of a variables file's constants that g never reads. Unlike a sheet's, they can have no other use."""
    read = inputs_of(study.problem.expression)
    constants = (variable for variable in study.variables if not variable.distribution.sd)
    # A factor that is set to 1 in a cell which this margin happens not to read does no harm.
    idle = [x.name for x in constants if x.name not in read and (x.distribution.mean != 1 or "value" not in x.cells)]
    text = f"the limit state never reaches the constant {listing(idle)}; give its cell, or delete its row"
    return [Diagnostic(Concern.UNREACHED_VARIABLE, text, idle)] if idle else []


def factors_left(scenario: Scenario, study: Study, captions: Captions) -> str | None:
    """Describe the design factors still in the sheet. This is no warning: beta is right, and they may be meant."""
    means = {cell: row.distribution.mean for row in study.variables if (cell := input_cell_of(scenario, row))}
    sheet = Recalculation(scenario, means)
    for label in study.labels:
        if isinstance(label, Cell):
            attempt(sheet.get, label)
    typed = {cell: value for cell in sheet.read_alone if type(value := sheet.constants[cell]) is float}
    found = [f"{value:g} in {cell}" for cell, value in typed.items() if looks_like_a_factor(value, captions.of(cell))]
    for cell, numbers in numbers_in_formulas(scenario.host, sheet.results).factors.items():
        found += [f"{number:g} in the formula of {cell}" for number in numbers]
    if not found:
        return None
    return (
        f"these may be design factors, and were left in: {listing(found, _MOST_NAMED)}. "
        "If they are, beta is that of failing the design check, and not that of the member"
    )
