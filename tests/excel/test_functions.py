"""The functions through xlwings' own CallUDF, converters and all."""

import gc
import io
import sys
from datetime import UTC, datetime
from decimal import Decimal
from statistics import NormalDist
from types import SimpleNamespace

import pytest
import xlsxwriter

from tests.excel.com import ERROR_CODES, OMITTED, Dispatch, Excel
from tests.excel.windows import MODULE
from xlrel.batch.headless import Headless
from xlrel.files.templates import template_path
from xlrel.formula.values import ErrorValue
from xlrel.sheet.functions import FUNCTIONS

PROBLEM = ("@E3", "@A1:D3")
MARGINS = {"E3": "=C2-C3", "E4": "=1.5*C2-C3^2/4"}
SAMPLE = [4.1, 5.3, 4.8, 6.0, 5.1, 3.9, 5.6, 4.4, 5.0, 6.4, 4.6, 5.2, 3.5, 5.8, 4.9, 5.4, 4.2, 6.9, 4.7, 5.5] * 3
CALLS = {
    "RELIAB_VAR": ("uniform", 4.0, OMITTED, "x", 3.0, 5.0),
    "RELIAB_RQ": ("@C2", "@D2", "@C3", "@D3", "lognormal"),
    "RELIAB_SERIES": (0.1, 0.2),
    "RELIAB_PARALLEL": (0.1, 0.2),
    "RELIAB_TOBETA": (0.001,),
    "RELIAB_TOPF": ("@D2",),
    "RELIAB_PERIOD": (4.7, 1.0, 50.0),
    "RELIAB_TARGET": ("moderate", "normal"),
    "RELIAB_SWEEP": ("@C2", "@G1:G3", *PROBLEM),
    "RELIAB_DESIGN": ("R", 3.0, *PROBLEM),
    "RELIAB_VARIABLES": ("@A1:D3",),
    "RELIAB_BETA": PROBLEM,
    "RELIAB_PF": ("R - S", "@A1:D3", OMITTED, "method=sorm"),
    "RELIAB_FORM": PROBLEM,
    "RELIAB_DESIGNPOINT": PROBLEM,
    "RELIAB_HISTORY": (*PROBLEM, OMITTED, "solver=hlrf"),
    "RELIAB_FOSM": PROBLEM,
    "RELIAB_SORM": PROBLEM,
    "RELIAB_MC": (*PROBLEM, OMITTED, "samples=20000"),
    "RELIAB_CHECK": (*PROBLEM, OMITTED, "cov=0.1"),
    "RELIAB_SYSTEM": ("@E3:E4", "@A1:D3", OMITTED, "cov=0.1"),
    "RELIAB_SAMPLE": (*PROBLEM, OMITTED, "samples=5"),
    "RELIAB_STATS": ("@G:G",),
    "RELIAB_HIST": ("@G1:G60", 4.0),
    "RELIAB_FIT": ("@G1:G60", "normal"),
    "RELIAB_EXTRAPOLATE": ("@G1:G60",),
    "RELIAB_INPUTS": ("@E3",),
    "RELIAB_PRIOR": ("steel yield", "S355"),
    "RELIAB_CODE": ("EN 1990", "RC2", 50.0),
    "RELIAB_CHARACTERISTIC": ("@G1:G5", OMITTED, "lognormal"),
    "RELIAB_FIELD": ("@A2:A3", "@G1:G2", 2.0),
    "RELIAB_AVERAGING": (10.0, 2.0, "gaussian"),
    "RELIAB_GIVEN": ("R - 8", *PROBLEM, OMITTED, "cov=0.1"),
    "RELIAB_LIFE": (OMITTED, 3.0, "S", *PROBLEM, OMITTED, "cov=0.1"),
}


def status(result):
    return result[2][1]


def written(arg):
    return "" if arg == OMITTED else str(arg) if type(arg) is float else arg[1:] if arg[0] == "@" else f'"{arg}"'


@pytest.fixture(scope="module")
def headless(tmp_path_factory):
    """A workbook with one call of each function, and what xlrel run gives for them."""
    path = tmp_path_factory.mktemp("every") / "every.xlsx"
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for row, entries in enumerate(
            [["name", "distribution", "mean", "sd"], ["R", "lognormal", 10, 1.2], ["S", "gumbel", 5, 1.6]]
        ):
            sheet.write_row(row, 0, entries)
        sheet.write_column("E3", MARGINS.values())
        sheet.write_column("G1", SAMPLE)
        for place, (name, args) in enumerate(CALLS.items()):
            sheet.write_formula(100 * place, 9, f"={name}({','.join(map(written, args))})")
    run = Headless(path)
    return path, {record.function: record for record in run.run([run.book.unchanged])[0]}


def as_returned(values):
    rows = [[value.value if type(value) is ErrorValue else value for value in row] for row in values]
    return rows if len(rows) > 1 else rows[0] if len(rows[0]) > 1 else rows[0][0]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_function_equals_the_headless_result(name, headless, excel, call):
    path, records = headless
    excel.model = excel.app.open_workbook(path)
    excel.enter(MARGINS)  # the file has no stored values
    assert records[name].error is None
    assert call(name, *CALLS[name]) == as_returned(records[name].values)


def test_an_argument_that_is_computed_in_the_call_follows_a_sweep(margin, call):
    margin.enter({"G1": 1, "Z1": '=RELIAB_DESIGN(G1,1,E3,A1:D3,,"threshold="&G1)'})
    assert call("RELIAB_DESIGN", "@G1", 1.0, *PROBLEM, OMITTED, "threshold=1") == pytest.approx(3, rel=1e-4)


def test_the_shear_beam_gives_its_published_beta(xlwings):
    path = template_path("shear-beam")
    run, excel = Headless(path), Excel(path)
    formula = next(formula for formula in run.formulas if formula.text.startswith("=RELIAB_FORM("))
    (request,) = run.requests(formula, run.book.unchanged)
    ranges = [excel.range(f"{area.sheet}!{area.address}") for area in (formula.area, *request.args)]
    result = xlwings.com_server.XLPython().CallUDF(MODULE, "RELIAB_FORM", tuple(ranges))
    assert result[0][:2] == ["beta", pytest.approx(4.7941, abs=5e-5)]


@pytest.mark.parametrize("limit_state", ["R - S", "@E3", "@F1"])
@pytest.mark.parametrize("rest", [(), (OMITTED, OMITTED), (None, ""), ("@H1", "@H2:I4")])
def test_omitted_and_blank_arguments(margin, call, limit_state, rest):
    margin.enter({"F1": "R - S"})
    assert call("RELIAB_BETA", limit_state, "@A1:D3", *rest) == pytest.approx(2.5)


def test_a_missing_argument_is_an_error(margin, call):
    assert call("RELIAB_TOPF", OMITTED) == call("RELIAB_TOPF", "@H1") == call("RELIAB_TOPF") == "#VALUE!"


def test_arrays(call):
    table = (("R", "normal", 10.0, 1.2), ("S", "normal", 5.0, 1.6))
    assert call("RELIAB_BETA", "R - S", table) == pytest.approx(2.5)
    assert call("RELIAB_BETA", "R - 7", table[0]) == pytest.approx(2.5)
    assert call("RELIAB_BETA", "R - S", table, ("R", "S", 0.5)) == pytest.approx(5 / (4 - 1.2 * 1.6) ** 0.5)


@pytest.mark.parametrize("error", ERROR_CODES)
def test_an_error_is_never_a_number_or_a_blank(call, error):
    assert call("RELIAB_TOPF", ERROR_CODES[error]) == "#VALUE!"
    assert error in status(call("RELIAB_FORM", "R", ("R", "normal", ERROR_CODES[error], 1.0)))


def test_an_error_newer_than_xlrel_is_no_number(call):
    assert call("RELIAB_TOPF", -2146826239) == "#VALUE!"  # #FIELD!


def test_an_error_cell_is_named(margin, call):
    margin.enter({"D3": "=1/0"})
    result = call("RELIAB_FORM", *PROBLEM)
    assert result[:2] == [["beta", "#VALUE!"], ["pf", "#VALUE!"]]
    assert "D3" in status(result) and "#DIV/0!" in status(result)


def test_currency_and_dates_are_their_numbers(margin, call):
    margin.enter({"D2": 1.200049, "H1": 2})
    margin.enter({"C2:D2": "$#,##0.00", "H1": "yyyy-mm-dd"}, "NumberFormat")
    assert call("RELIAB_BETA", *PROBLEM) == pytest.approx(5 / (1.200049**2 + 1.6**2) ** 0.5, rel=1e-9)
    for two in ("@H1", Decimal("2.0000"), datetime(1900, 1, 1, tzinfo=UTC), 2):
        assert call("RELIAB_TOPF", two) == pytest.approx(NormalDist().cdf(-2))


def test_a_repeated_argument_takes_numbers_ranges_and_arrays(excel, call):
    excel.enter({"A1": 0.2, "A3": 0.3})
    args = (0.1, "@A1:A3", OMITTED, (0.4, 0.5))
    assert call("RELIAB_SERIES", *args) == pytest.approx(1 - 0.9 * 0.8 * 0.7 * 0.6 * 0.5)
    assert call("RELIAB_PARALLEL", *args) == pytest.approx(0.1 * 0.2 * 0.3 * 0.4 * 0.5)
    assert call("RELIAB_SERIES") == "#VALUE!"


def test_marked_cells_need_no_table(excel, call):
    excel.enter({"A1": '=RELIAB_VAR("normal",10,1.2)', "A3": "=A1-A2"})
    excel.enter({"A2": '=RELIAB_VAR("normal",5,1.6)'}, "Formula")  # which Formula2 shows behind an @
    assert call("RELIAB_BETA", "@A3") == pytest.approx(2.5)


def test_a_range_of_another_workbook_is_not_read_from_the_callers(margin, call):
    other = margin.app.add_workbook()
    margin.fill(
        "A1", [["name", "distribution", "mean", "sd"], ["R", "normal", 11, 1.2], ["S", "normal", 5, 1.6]], other
    )
    margin.enter({"E3": "=C2-C3"}, book=other)
    for table in ("A1:D3", "A:D"):
        assert call("RELIAB_BETA", "R - S", margin.range(table, other)) == pytest.approx(3.0)
    assert call("RELIAB_TOPF", margin.range("D2", other)) == pytest.approx(NormalDist().cdf(-1.2))
    assert call("RELIAB_BETA", margin.range("E3", other), "@A1:D3") == "#VALUE!"
    assert call("RELIAB_BETA", "@E3", margin.range("A1:D3", other)) == "#VALUE!"


def test_several_ranges_in_one_argument_are_refused(margin, call):
    assert "several ranges" in status(call("RELIAB_FORM", "R - S", "@A2:D2,A3:D3"))


def test_xlwings_own_import_sees_the_declared_arguments(xlwings, call):
    call("RELIAB_TOPF", 1.0)
    source = io.StringIO()
    xlwings.udfs.generate_vba_wrapper(MODULE, sys.modules[MODULE], source, SimpleNamespace(Name="book.xlsm"))
    assert "Function RELIAB_SERIES(ParamArray pfs())" in source.getvalue()
    assert '"RELIAB_TOPF", Array(Application.Caller, beta)' in source.getvalue()


@pytest.mark.parametrize("formula", ["=C2-C3", "=C2-C3*H9", "=C2-Loads", '=C2-INDIRECT("C"&C3)'])
@pytest.mark.parametrize("name", ["RELIAB_FORM", "RELIAB_SWEEP"])
def test_no_object_of_excels_is_held_after_a_call(margin, call, name, formula):
    """Excel would stay running, hidden, when the user closes it."""
    margin.enter({"E3": formula, "G1": 9})
    gc.collect()
    gc.disable()
    try:
        call(name, *CALLS[name])
        assert not [held for held in gc.get_objects() if type(held) is Dispatch and vars(held)["_excel"] is margin]
    finally:
        gc.enable()
