"""The manual's formulas give what it says, on the sheet of their own page."""

import re
import runpy

import pytest

from tests.books import PAIR, ask, calculate, labelled, spread
from tests.manual.pages import DOCS, FORMULA, PAGES, fenced, sheet_of, shows, spans, stated, table
from tests.vba.books import ask_with, compiled, function
from xlrel import Lognormal, Problem, Solved, sample
from xlrel.formula.values import ErrorValue

SIMULATES = re.compile(r"RELIAB_(CHECK|MC|SYSTEM|GIVEN|LIFE|SAMPLE)")
TUTORIALS = ["tutorials/excel.md", "tutorials/libreoffice.md"]
EXAMPLES = [
    pytest.param(page, formula, expected, id=f"{page}:{formula[:40]}")
    for page in PAGES
    for formula, expected in FORMULA.findall(fenced(page, "excel"))
]


@pytest.mark.parametrize(("page", "formula", "expected"), EXAMPLES)
def test_worksheet_example(page, formula, expected, tmp_path):
    sheet, digits = sheet_of(page), 1 if SIMULATES.search(formula) else 0.5
    if " " not in expected:
        assert shows(value := calculate(formula, sheet), expected, digits), value
        return
    source = fenced(page, "vb")
    rows = labelled(ask_with(tmp_path / "book.xlsm", source, formula, sheet) if source else ask(formula, sheet))
    for label, written in map(str.split, expected.split(", ")):
        assert shows(rows[label], written, digits), (label, rows[label])


@pytest.mark.parametrize("page", TUTORIALS)
def test_what_a_tutorial_says_of_its_results(page):
    sheet = sheet_of(page)
    cell, mean, beta = stated(page, "Change {} to {}, and β becomes {}. ")
    assert shows(calculate("=RELIAB_BETA(C4, A1:D3)", sheet | {cell: float(mean)}), beta)
    rows = ask("=RELIAB_FORM(C4, A1:D3)", sheet).rows
    assert "A7:H16" in PAGES[page] and (len(rows), len(rows[0])) == (10, 8)
    (value,), (share,) = stated(page, "R and S are both {}. "), stated(page, "the load causes {}% of")
    assert shows(rows[-2][1], value) and shows(rows[-1][1], value) and shows(100 * rows[-1][4], share)
    assert re.fullmatch(r"FORM is within \d%", labelled(ask("=RELIAB_CHECK(C4, A1:D3)", sheet))["verdict"])


@pytest.mark.parametrize("page", TUTORIALS)
def test_a_tutorials_pictures_are_of_its_sheet_and_formulas(page):
    script = runpy.run_path(str(DOCS / "take_pictures.py"))
    assert spread({"A1": script["SHEET"]}) == spread(sheet_of(page))
    for name, cells, formula, _ in script["STEPS"]:
        assert f"/{name}.png" in PAGES[page] and cells in PAGES[page]
        assert formula in fenced(page, "excel").replace(" ", "")


def test_a_root_at_0_gives_way_to_another():
    zero, root = stated("theory/equations.md", "makes {} zero.") + stated("theory/equations.md", "xlrel takes x = {}. ")
    k, start_near_0 = Lognormal(4, 0.4), Solved(zero, start=0.5)
    found = sample(Problem("x", x=start_near_0, k=k), samples=20).values
    assert found == pytest.approx(sample(Problem(root, k=k), samples=20).values, abs=1e-8)


@pytest.mark.parametrize(("kind", "example", "options"), table("how-to/own-sheet.md", "| The cell is |"))
def test_each_ending_of_a_sheet_gives_the_margins_beta(kind, example, options):
    ending = spans(example)[0] if spans(example) else f"={example.split()[-1]}*ME/MR"
    options = '""' if options.startswith("None") else spans(options)[0]
    variables = [PAIR[0], ["R", "lognormal", 10, 1], ["S", "lognormal", 5, 1]]
    cells, names = {"A1": variables, "F1": ending, "F2": "=MR-ME"}, {"MR": "S!$C$2", "ME": "S!$C$3"}
    found = calculate(f"=RELIAB_BETA(F1, A1:D3,, {options})", cells, names)
    assert found == pytest.approx(calculate("=RELIAB_BETA(F2, A1:D3)", cells, names), abs=1e-4)


def test_the_sheet_is_as_goal_seek_left_it():
    assert calculate("=B4", sheet_of("how-to/goal-seek.md")) == pytest.approx(0, abs=1e-3)


def test_a_variable_typed_in_place_of_an_input():
    (formula,) = stated("how-to/own-sheet.md", "Type `{}` in place of an input. It shows the mean")
    sheet = sheet_of("how-to/own-sheet.md")
    in_table = calculate("=RELIAB_BETA(B5, D1:H3)", sheet | {"D2": [["fy", "constant", 355, 0]]})
    assert calculate("=B3", sheet | {"B3": formula}) == calculate("=F3", sheet)
    assert calculate("=RELIAB_BETA(B5)", sheet | {"B3": formula}) == pytest.approx(in_table)


def test_the_beam_passes_its_code_check():
    assert calculate("=B8", sheet_of("how-to/code-check.md")) > 0


def test_the_printed_targets():
    def agree(code, classes, years, betas):
        for period, listed in zip(years.split("; "), betas.split("; "), strict=True):
            found = [calculate(f'=RELIAB_CODE("{code}", "{name}", {period})') for name in classes]
            assert found == [float(beta) for beta in listed.split(", ")], code

    ultimate, ultimate_50, service, service_50, _, jcss_service, asce = table("how-to/target.md", "| Code | Classes |")
    for row, classes in (
        *((row, [f"{kind}{number}" for number in "123"]) for row in (ultimate, ultimate_50) for kind in ("RC", "CC")),
        *((row, ["RC2 serviceability"]) for row in (service, service_50)),
        (jcss_service, [f"serviceability {cost}" for cost in ("high", "normal", "low")]),
        (asce, ["I", "II", "III", "IV"]),
    ):
        agree(row[0], classes, *row[2:4])
    for cost, *betas in table("how-to/target.md", "| JCSS, one year"):
        word, letter = cost.rstrip(")").split(" (")
        for consequence, beta in zip(("minor", "moderate", "large"), betas, strict=True):
            agree("JCSS", [f"{consequence} {letter}"], "1", beta)
            assert shows(calculate(f'=RELIAB_TARGET("{consequence}", "{word}")'), beta)


def test_a_cell_formula_has_excels_meaning():
    formula, value = stated("reference/formulas.md", "what they mean in Excel: `{}` is {},")
    assert shows(calculate(f"={formula}"), value)


@pytest.mark.parametrize(("expressions", "expected"), table("reference/vba.md", "| VBA | Gives |"))
def test_vbas_meaning(expressions, expected):
    for expression in spans(expressions):
        body = f"Dim n As Integer\nn = {expressions.split(' stored')[0].split()[-1]}\nF = n"
        value = compiled(function(body if expression == "Integer" else f"F = {expression}"))
        assert value is ErrorValue.VALUE if "overflow" in expected else shows(float(value), expected)
