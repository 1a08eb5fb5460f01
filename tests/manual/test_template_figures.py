"""The figures on the page of templates are those that the templates hold.

tests/templates checks those stored values against the engine.
"""

import pytest

from tests.manual.pages import shows, stated, table
from tests.templates.stored import Sheet
from tests.templates.test_solved import SHAPE, SOIL, after_goal_seek
from xlrel.files.templates import TEMPLATES

PAGE = "reference/templates.md"


def agree(values, written, digits=0.5):
    written = written.split(", ") if isinstance(written, str) else written
    assert all(shows(value, text, digits) for value, text in zip(values, written, strict=True)), (values, written)


def compare(sheet, labels, printed, computed, nth=0, digits=0.5):
    agree([sheet.number(label, nth) for label in labels], printed)
    agree([sheet.computed(label, nth) for label in labels], computed, digits)


def test_every_template_is_in_the_table():
    assert {row[0][1:].partition("]")[0] for row in table(PAGE, "| Template |")} == set(TEMPLATES)


def test_the_slope():
    sheet = Sheet("slope", "Slope")
    agree([sheet.number("β by FORM")], stated(PAGE, "FORM gives β = {}. "))
    agree([Sheet("slope", "Varying soil").number("beta")], stated(PAGE, "over the slip: β is {}. "))
    cases = [dict(zip(SOIL + SHAPE, (600, 20, 120, ru, 40, 80, 20, 70, 80), strict=True)) for ru in (0, 0.25)]
    factors = [after_goal_seek(sheet, case, "Trial value, from Goal Seek", "Difference", (1, 3)) for case in cases]
    agree(factors, stated(PAGE, 'methods of analysis": {} and {}, for their'))


def test_the_existing_beam():
    sheet = Sheet("existing-beam", "Beam")
    agree([sheet.number("prior_beta"), sheet.number("beta")], stated(PAGE, "today's β from {} to {}. "), digits=1)
    found = [sheet.number("Target β, for one year"), sheet.number("First year below the target")]
    agree(found, stated(PAGE, "below EN 1990's {} in year {}. "))


def test_the_shear_beam():
    beta, alpha = table(PAGE, "| Result | Printed | Computed |")
    compare(Sheet("shear-beam", "Beam"), ["β"], *beta[1:])
    compare(Sheet("shear-beam", "Beam"), ["α1", "α2", "α3"], *alpha[1:])


def test_the_mathcad_beam():
    sheet = Sheet("mathcad-beam", "Beam")
    pf, target = table(PAGE, "| Result | Printed | Computed | Why")
    agree([sheet.named("P_f")], pf[2], digits=1)
    agree([sheet.named("beta_target")], target[2])
    agree([sheet.named("W_t")], stated(PAGE, "The sheet assumes {} cm³"))


def test_the_steel_components():
    sheet = Sheet("steel-components", "Summary")
    *members, agreeing, third = table(PAGE, "| β by FORM |")
    for nth, row in enumerate(members):
        compare(sheet, ["β by FORM"], *row[1:3], nth)
    compare(sheet, [f"β of g{mode} by FORM" for mode in (1, 2, 4)], *agreeing[1:3])
    compare(sheet, ["β of g3 by FORM"], *third[1:3])
    (bound,) = stated(PAGE, "the connection has β just below {}, less")
    assert 0 < float(bound) - sheet.computed("β of the connection") < 0.05


def test_the_floor_girder():
    sheet = Sheet("floor-girder", "Girder")
    for case, printed, pf, *betas in table(PAGE, "| Limit state, scenario |"):
        agree([sheet.number(f"{case}: Pf, counted")], printed)
        compare(sheet, [f"{case}: β, eq. 10"], *betas)
        sampled = sheet.computed(f"{case}: Pf, sampled")
        if pf.startswith("about "):  # a power of ten
            assert any(shows(sampled * factor, f"1·{pf.removeprefix('about ')}") for factor in (0.5, 1, 2))
        else:
            agree([sampled], pf, digits=1)
    one_span = sheet.computed("Deflection, dimensions: Pf with one span")
    agree([one_span], stated(PAGE, "with one span, P_f is {}. "), digits=1)
    found = [sheet.number("Deflection, eq. 4"), sheet.number("Mid-span deflection, by beam theory")]
    agree(found, stated(PAGE, "eq. 4 gives {} mm, and the true mid-span deflection is {} mm"))


def test_the_portal_frame():
    sheet = Sheet("portal-frame", "Summary")
    found = [sheet.computed("System Pf from its printed members"), sheet.computed("Its β")]
    agree(found, stated(PAGE, "system arithmetic, P_f {} and β {}. "))
    ratio = sheet.computed("System: Pf with its real dependence") / sheet.computed("System: Pf as independent parts")
    assert ratio == pytest.approx(float(*stated(PAGE, "the system fails about {} times as often")), rel=0.05)
