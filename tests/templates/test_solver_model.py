"""The model that the shear beam stores for Excel's Solver, solved here by SciPy through the sheet's own formulas."""

import openpyxl
import pytest
from scipy.optimize import minimize

from tests.templates.stored import Sheet, cell_of
from xlrel.files.templates import template_path


@pytest.fixture(scope="module")
def model():
    names = openpyxl.load_workbook(template_path("shear-beam"))["Beam"].defined_names
    assert all(name.hidden for name in names.values())
    return {key.removeprefix("solver_"): name.attr_text for key, name in names.items()}


def solved(model, changes):
    sheet = Sheet("shear-beam", "Beam")
    first, last = model["adj"].split(":")
    top, bottom = cell_of(first), cell_of(f"Beam!{last}")
    changing = [top._replace(row=row) for row in range(top.row, bottom.row + 1)]

    def at(z, key):
        return sheet.changed(changes | dict(zip(changing, z.tolist(), strict=True))).value(cell_of(model[key]))

    constraint = {"type": "eq", "fun": lambda z: (at(z, "lhs1") - float(model["rhs1"])) / 1000}
    found = minimize(at, [1.0] * len(changing), ("opt",), "SLSQP", constraints=constraint, tol=1e-12)
    assert found.success
    return found, [sheet.value(cell) for cell in changing]


def test_it_minimises_under_one_equality_with_negative_values_allowed(model):
    assert {key: model[key] for key in ("typ", "num", "rel1", "rhs1", "neg", "eng", "ver")} == {
        **{"typ": "2", "num": "1", "rel1": "2", "rhs1": "0"},
        **{"neg": "2", "eng": "1", "ver": "3"},
    }
    assert {"opt", "adj", "lhs1", "val", "pre", "cvg", "itr", "tim", "scl", "drv"} <= model.keys()


def test_solving_it_gives_the_papers_answer(model):
    found, stored = solved(model, {})
    assert found.fun == pytest.approx(4.7941, abs=5e-5)
    assert found.x == pytest.approx([-3.556, -1.120, 3.014], abs=5e-4)
    assert stored == pytest.approx(found.x, abs=1e-4)


def test_it_follows_the_inputs_as_the_function_does(model):
    sheet = Sheet("shear-beam", "Beam")
    changes = {sheet.cell("Q"): 5000.0, sheet.cells("d")[1]: 4.0, sheet.cell("Web thickness"): 1.5}
    changed = sheet.changed(changes)
    assert solved(model, changes)[0].fun == pytest.approx(changed.number("beta"), abs=1e-5)
    assert changed.value(sheet.labels("equal to 0")[0]) == "solve again"
