"""Warns of numbers that are hard to believe under their heading, and easy to believe as something else."""

from collections.abc import Mapping

from xlrel.core.diagnostics import Concern, Diagnostic
from xlrel.core.errors import ModelError
from xlrel.sheet.cells.workspace import own_call
from xlrel.sheet.tables.layout import Layout

Numbers = Mapping[int, Mapping[str, float]]  # by row, then by role

_USUAL_BIASES = (0.1, 3.0)
# A load at an arbitrary time may average a tenth of its nominal value, so one row alone must be further off.
_FAR_IN_A_COLUMN, _FAR_IN_ONE_ROW = 5.0, 25.0
USUAL_COVS = (0.02, 0.5)


def number_diagnostics(layout: Layout, numbers: Numbers) -> list[Diagnostic]:
    return [*_means_like_biases(layout, numbers), *_fractions_among_percentages(layout, numbers)]


def _means_like_biases(layout: Layout, numbers: Numbers) -> list[Diagnostic]:
    pairs = {
        row: (given["mean"], abs(given["nominal"]))
        for row, given in numbers.items()
        if given.get("nominal") and "mean" in given and "bias" not in given
    }
    like_biases = {row: pair for row, pair in pairs.items() if _USUAL_BIASES[0] <= pair[0] <= _USUAL_BIASES[1]}
    far = _FAR_IN_A_COLUMN if len(like_biases) == len(pairs) > 1 else _FAR_IN_ONE_ROW
    for row, (mean, nominal) in like_biases.items():
        if not 1 / far < mean / nominal < far:
            where = layout.block.where(row, layout.columns["mean"])
            text = (
                f"the mean {mean:g} in {where} is far from its nominal value {nominal:g}, and looks like their ratio; "
                "if it is, head the column bias, and if not, head the nominal values as a note"
            )
            return [Diagnostic(Concern.VALUES_DISAGREE, text, [where])]
    return []


def _fractions_among_percentages(layout: Layout, numbers: Numbers) -> list[Diagnostic]:
    for row in numbers if layout.header("cov").is_percent else ():
        typed = layout.block.at(row, layout.columns["cov"])
        if type(typed) is str and "%" in typed:
            continue
        cov = numbers[row].get("cov", 0.0)
        if cov != typed and USUAL_COVS[0] <= 100 * cov < USUAL_COVS[1]:
            where = layout.block.where(row, layout.columns["cov"])
            text = f"the cov in {where} was taken as {100 * cov:g}%, but looks like a fraction; type its % sign"
            return [Diagnostic(Concern.UNHEADED_SPREAD, text, [where])]
    return []


def check_defaults(layout: Layout) -> None:
    """A row that RELIAB_PRIOR fills has a mean and an sd, whatever the headings over them say."""
    block, first = layout.block, layout.columns.get("distribution")
    roles = {column: role for role, column in layout.columns.items()}
    wrong = [(step, due) for step, due in ((1, "mean"), (2, "sd")) if roles.get((first or 0) + step, due) != due]
    if first is None or not wrong or block.area is None:
        return
    host = block.scenario.host
    for row in layout.rows:
        formula = host.formula(block.cell(row, first))  # type: ignore[arg-type]
        if formula is None or (call := own_call(formula)) is None or call.name != "RELIAB_PRIOR":
            continue
        for step, due in wrong:
            cell = block.cell(row, first + step)
            is_filled = cell and (formula.area.holds(cell) or host.shown(cell) is None)
            if is_filled and block.at(row, first + step) is not None:
                raise ModelError(
                    f"RELIAB_PRIOR puts the {due} in {block.where(row, first + step)}, which is read as "
                    f"{roles[first + step]}; head the columns distribution, mean, sd, or pick its numbers with INDEX"
                )
