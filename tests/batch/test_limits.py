"""Past a limit the refusal names it, in a process with little memory. `python -m benchmarks refusals` times these."""

import json
import sys
import zipfile

import pytest

from tests.batch.past_limits import BETA, QUICK, SLOW, run_capped, with_chain
from tests.books import PAIR, results, write
from xlrel.core import limits

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux resource limits")


def test_each_limit_that_is_met_at_once(tmp_path):
    books = {str(build(tmp_path / f"{name}.xlsx")): words for name, (build, words) in QUICK.items()}
    done = run_capped(*books, "--json")
    errors = {result["book"]: result["error"] for result in json.loads(done.stdout)["results"]}
    assert done.returncode == 1
    assert {book: errors[book] for book, words in books.items() if words not in errors[book]} == {}


@pytest.mark.long
@pytest.mark.parametrize("name", SLOW)
def test_each_limit_that_takes_a_large_workbook(tmp_path, name):
    build, words = SLOW[name]
    done = run_capped(build(tmp_path / "b.xlsx"))
    assert done.returncode in (1, 2)
    assert words in done.stdout + done.stderr


def test_formulas_count_only_on_the_sheets_that_a_call_leads_to(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FORMULAS", 50)
    assert results(with_chain(tmp_path / "a.xlsx", 60, margin="=C2-C3"))[0]["values"] == [[pytest.approx(1)]]
    assert results(with_chain(tmp_path / "b.xlsx", 48, step="+0"))[0]["values"] == [[pytest.approx(1)]]


def test_formulas_are_counted_while_tracing_too(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FORMULAS", 50)
    chain = [["=S!C2"], *([f"=A{row}+1"] for row in range(1, 60))]
    book = write(
        tmp_path / "b.xlsx", {"A1": PAIR, "F1": "=last", "H1": BETA, "Chain!A1": chain}, {"last": "Chain!$A$60"}
    )
    assert "more than 50 formulas" in results(book)[0]["error"]


def test_too_long_a_text_is_still_an_error_that_a_formula_can_catch(tmp_path):
    book = write(tmp_path / "b.xlsx", {"A1": PAIR, "F1": '=C2-C3+IFERROR(LEN(REPT("x",32768)),1)', "H1": BETA})
    assert results(book)[0]["values"] == [[pytest.approx(1.2)]]


def test_xml_entities_are_not_expanded(tmp_path):
    source, path = write(tmp_path / "a.xlsx", {"A1": "=RELIAB_TOPF(1)"}), tmp_path / "b.xlsx"
    entities = '<!ENTITY e0 "0123456789">' + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, f"<!DOCTYPE x [{entities}]><x>&e10;</x>" if "sheet1" in name else old.read(name))
    done = run_capped(path)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
