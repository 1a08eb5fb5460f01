import csv
import json
import os
import subprocess
import sys
import zipfile

import openpyxl
import pytest
import xlsxwriter

from tests.books import BEAM, PAIR, command, results, write, write_stored
from xlrel.core import safe_files

MODEL = {"A1": PAIR, "F1": "=k*C2-C3", "F2": 1, "H1": "=RELIAB_BETA(F1, A1:D3)"}


@pytest.fixture
def book(tmp_path):
    return write(tmp_path / "pair é.xlsx", MODEL, {"k": "S!$F$2"})


def first_value(path, *args):
    return results(path, *args)[0]["values"][0][0]


def test_readable_tables_and_json(tmp_path):
    path = write(tmp_path / "beam.xlsx", {"A1": BEAM, "F1": '=RELIAB_FORM("fs*1.25*d-Q/2", A1:D4)'})
    before, (status, out, err) = path.read_bytes(), command("run", path)
    assert (status, err, path.read_bytes()) == (0, "", before)
    assert all(figure in out.split() for figure in ("4.7941", "-0.742", "-0.234", "0.629"))
    (found,) = results(path)
    assert (found["book"], found["sheet"], found["cell"], found["error"]) == (str(path), "S", "F1", None)


def test_an_error_is_its_text_with_a_cause_and_status_1(tmp_path):
    path = write(tmp_path / "bad.xlsx", MODEL | {"F1": "=C2-C3", "D3": -4})
    assert command("run", path)[0] == 1
    assert (results(path)[0]["values"], results(path)[0]["error"]) == (
        [["#VALUE!"]],
        "S (D3): sd cannot be negative (-4)",
    )


@pytest.mark.parametrize(
    "prefix", ["[1]!", "'C:\\Users\\o''neil\\Add Ins\\xlrel.xlam'!", "xlrel.xlam!", "_xludf.", "_xll.", "_xldudf_", "@"]
)
def test_every_add_in_prefix(tmp_path, prefix):
    assert first_value(
        write(tmp_path / "b.xlsx", {"A1": PAIR, "H1": f'={prefix}reliab_beta("R-S", A1:D3)'})
    ) == pytest.approx(1)


def test_one_cell_feeds_another_through_its_spill(tmp_path):
    cells = {
        "A1": PAIR,
        "F1": "=RELIAB_TOPF(I1)",
        "F2": '=RELIAB_TOPF(2*VLOOKUP("beta", _xlfn.ANCHORARRAY(H1), 2, FALSE))',
    }
    found = results(write(tmp_path / "b.xlsx", cells | {"H1": '=RELIAB_FORM("R-S", A1:D3)'}))
    assert [found[0]["values"], found[2]["values"]] == [[[pytest.approx(0.158655254)]], [[pytest.approx(0.022750132)]]]


def test_tables_names_arrays_and_shared_formulas(tmp_path):
    path = tmp_path / "b.xlsx"
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("S")
        columns = [{"header": name} for name in PAIR[0]] + [{"header": "twice", "formula": "=2*Inputs[@mean]"}]
        sheet.add_table("A1:E3", {"name": "Inputs", "columns": columns, "data": PAIR[1:]})
        sheet.write_dynamic_array_formula("G1:G2", "=Inputs[twice]*{1;-1}")
        sheet.write_array_formula("H1:H2", "{=_xlfn.ANCHORARRAY(G1)/4}")
        book.define_name("S!left", "=S!XFD1")
        for address, formula in {
            "I1": "=2*left",
            "I2": "=2*H1:H2",
            "J1": "=I1+0",
            "J2": "=I2+0",
            "K1": "=SUM(J1:J2)",
        }.items():
            sheet.write_formula(address, formula)
        sheet.write_formula("L1", "=RELIAB_BETA(K1, Inputs[#All])")
    edited = tmp_path / "shared.xlsx"
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(edited, "w") as target:
        for name in source.namelist():
            content = source.read(name).replace(b"<f>I1+0</f>", b'<f t="shared" ref="J1:J2" si="0">I1+0</f>')
            target.writestr(name, content.replace(b"<f>I2+0</f>", b'<f t="shared" si="0"/>'))
    assert first_value(edited) == pytest.approx(1)


def test_stale_stored_values_stop_the_run_and_show_in_verify(tmp_path):
    cells = {
        "A1": PAIR,
        "F1": ("=F2-C3", 7),
        "F2": ("=C2*1", 12),
        "F3": ("=MyMacro()", 1),
        "H1": "=RELIAB_BETA(F1, A1:D3)",
    }
    path = write_stored(tmp_path / "stale.xlsx", cells | {"H1": (cells["H1"], "#VALUE!")})
    assert "S!F2 shows 12, but its formula gives 10" in results(path)[0]["error"]
    assert "S!F2 shows 12" in results(path, "--set", "C2=12")[0]["error"]
    differ = '[{"sheet": "S", "cell": "F2", "stored": 12.0, "computed": 10.0}]'
    assert command("verify", path, "--json")[:2] == (1, f'{{"agree": 2, "unsupported": 1, "differ": {differ}}}\n')


def test_set_recomputes_past_stored_values(tmp_path):
    cells = {"A1": PAIR, "F1": ("=F2+C2-C3", 5), "F2": ("=5*F3", 0), "F3": 0, "H1": ("=RELIAB_BETA(F1, A1:D3)", 1)}
    assert first_value(write_stored(tmp_path / "b.xlsx", cells), "--set", "F3=2") == pytest.approx(3)


@pytest.mark.parametrize(
    ("settings", "beta"),
    [
        (["C2=20"], 3),
        (["S!$C$2=20"], 3),
        (["R=20"], 3),
        (["k=0"], -1.25),
        (["s.sd=0", "R.cov=25%"], 2),
        (["C3=2,5"], 1.5),
    ],
)
def test_set(book, settings, beta):
    assert first_value(book, *(f"--set={setting}" for setting in settings)) == pytest.approx(beta)


@pytest.mark.parametrize("setting", ["Z99=1", "nothing=1", "C2=abc", "C2==1+1", "C2=4,000", "A1:B2=1", "C2", "C2="])
def test_a_bad_setting_is_refused(book, setting):
    status, out, err = command("run", book, "--set", setting)
    assert (status, out) == (2, "")
    assert "--set" in err


def test_a_setting_that_changes_nothing_warns(tmp_path):
    path = write(tmp_path / "b.xlsx", MODEL | {"F1": "=C2-C3"})
    assert "no result" in command("run", path, "--set", "F2=9")[2]
    assert command("run", path, "--set", "F2=9", "--min-beta", "0")[0] == 1


def test_a_change_that_a_variable_overrides_warns(tmp_path):
    cells = {"A1": PAIR, "E1": [["cell"], ["=G1"], ["=G2"]], "G1": [[10], [5], ["=G1-G2"]]}
    path = write(tmp_path / "b.xlsx", cells | {"H1": [["=RELIAB_FORM(G3, A1:E3)"], ["=RELIAB_TOPF(G1/G2)"]]})
    assert "has no effect" in results(path, "--set", "G2=50")[0]["values"][2][1]


def test_the_whole_sheet_follows_a_variable_that_is_set_by_name(tmp_path):
    path = write(
        tmp_path / "b.xlsx", {"A1": PAIR, "H1": [['=RELIAB_BETA("R-S", A1:D3)'], ["=RELIAB_RQ(C2, D2, C3, D3)"]]}
    )
    assert [found["values"][0][0] for found in results(path, "--set", "R=20")] == pytest.approx([3, 3])
    assert command("run", path, "--set", "R=20", "--set", "C2=12")[0] == 2


def test_min_beta(book, tmp_path):
    assert [command("run", book, "--min-beta", beta)[0] for beta in (0.99, 1.01)] == [0, 1]
    for options, status in (("", 1), ("warnings=allow", 0)):
        path = write(tmp_path / "w.xlsx", {"A1": PAIR, "H1": f'=RELIAB_FORM("9-ABS(R-10)", A1:D3,, "{options}")'})
        assert command("run", path, "--min-beta", 1)[0] == status
    assert command("run", write(tmp_path / "none.xlsx", {"A1": "=RELIAB_TOPF(3)"}), "--min-beta", 1)[0] == 1


COMPOUND = bytes.fromhex("d0cf11e0a1b11ae1") + bytes(600)


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "does not exist"), (b"", "empty"), (b"a,b\n", "not an .xlsx"), (b"PK\x03\x04junk", "corrupt"),
     (COMPOUND, "old .xls"),
     (COMPOUND + "EncryptedPackage".encode("utf-16-le"), "password")],
    ids=lambda value: value if isinstance(value, str) else "",
)  # fmt: skip
@pytest.mark.parametrize("verb", ["run", "verify"])
def test_an_unreadable_file_gets_one_line(tmp_path, content, cause, verb):
    path = tmp_path / "b.xlsx"
    if content is not None:
        path.write_bytes(content)
    status, out, err = command(verb, path)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_a_locked_file(book, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(safe_files.Path, "open", refuse)
    assert "locked" in command("run", book)[2]


def test_a_damaged_part_is_never_a_traceback(book, tmp_path):
    with zipfile.ZipFile(book) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    statuses = set()
    for damaged, content in parts.items():
        for broken in (content[: len(content) // 2], content.replace(b'"', b'"9'), content.replace(b"A1", b"A0")):
            with zipfile.ZipFile(tmp_path / "x.xlsx", "w") as target:
                for name, whole in parts.items():
                    target.writestr(name, broken if name == damaged else whole)
            statuses.add(command("run", tmp_path / "x.xlsx")[0])
    assert {0, 2} <= statuses <= {0, 1, 2}


def test_a_bad_workbook_is_reported_in_its_place(book, tmp_path):
    found = json.loads(command("run", tmp_path / "missing.xlsx", tmp_path / "pair*.xlsx", "--json")[1])["results"]
    assert ("does not exist" in found[0]["error"], found[1]["values"]) == (True, [[pytest.approx(1)]])
    assert command("run", tmp_path / "missing.xlsx", book)[0] == 2


HOSTILE = "=cmd|' /C calc'!A0<script>alert(1)</script>\x1b[2J"


@pytest.fixture
def hostile(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "b.xlsx", {"strings_to_formulas": False}) as book:
        sheet = book.add_worksheet("=1+1<b>")
        for number, row in enumerate([PAIR[0], [HOSTILE, *PAIR[1][1:]], PAIR[2]]):
            sheet.write_row(number, 0, row)
        for address, formula in {
            "F1": "=C2-C3",
            "H1": "=RELIAB_FORM(F1, A1:D3)",
            "H20": '=RELIAB_PF("<img src=x>", A1:D3)',
        }.items():
            sheet.write_formula(address, formula)
    return path


def test_text_stays_text_in_every_output(hostile, tmp_path):
    for name in ("out.csv", "out.xlsx"):
        _, out, _ = command("run", hostile, "--out", tmp_path / name, "--report", tmp_path / "r.html")
        assert "\x1b" not in out
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert (rows[0]["sheet"], float(rows[0]["beta"]), rows[1]["beta"]) == ("'=1+1<b>", pytest.approx(1), "#VALUE!")
    cells = [
        cell for sheet in openpyxl.load_workbook(tmp_path / "out.xlsx") for row in sheet.iter_rows() for cell in row
    ]
    assert {cell.data_type for cell in cells} - {"inlineStr"} == {"s", "n", "e"}
    assert any(str(cell.value).startswith("=cmd") for cell in cells)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "&lt;script&gt;" in page
    assert not any(markup in page for markup in ("<script", "<b>", "<img src=x", "http://", "https://"))


def test_an_input_is_never_written_to_and_a_failed_write_leaves_the_old_file(book, tmp_path):
    assert command("run", book, "--out", book)[0] == 2
    old = tmp_path / "old.csv"
    old.write_text("old")
    with pytest.raises(safe_files.FileError), safe_files.replacing(old) as temporary:
        temporary.write_text("half")
        raise OSError(28, "No space left on device")
    assert (old.read_text(), len(list(tmp_path.iterdir()))) == ("old", 2)


def test_a_console_without_greek_letters(tmp_path):
    path = write(tmp_path / "b.xlsx", {"A1": [["τ", "normal", 3, 1]], "F1": '=RELIAB_FORM("τ", A1:D1)'})
    done = subprocess.run(
        [sys.executable, "-m", "xlrel", "run", path],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert rb"\u03c4" in done.stdout


@pytest.mark.parametrize(
    ("formula", "text"),
    [
        ("=RELIAB_FORM(F1,A1:D3)", "never reaches S"),
        ("=INDEX(RELIAB_FORM(F1,A1:D3),1,2)", "never reaches S"),
        ("=INDEX(RELIAB_FORM(F1,A1:D3),3,2)", "never reaches S"),
        ('=RELIAB_SWEEP("R",{10},F1,A1:D3)', "never reaches S"),
        ("=RELIAB_BETA(F1,A1:D3)", "never reaches S"),
        ('=RELIAB_FORM("R-q",A1:D3)', "not a variable"),
        ('=RELIAB_PRIOR("cheese")', "error:"),
    ],
)
def test_a_warning_or_an_error_is_printed_once_whether_or_not_the_table_shows_it(tmp_path, formula, text):
    _, out, _ = command("run", write(tmp_path / "b.xlsx", {"A1": PAIR, "F1": "=C2-1", "H1": formula}))
    assert out.count(text) == 1
