import csv
import math
import random

import pytest

from tests.books import PAIR, command, results, write
from xlrel.batch import runner

CLEAN = "member,R,k\nB1,12.5,2\nPé 2,20,1.125\n"
BETAS = [20 / math.hypot(6, 4), 17.5 / math.hypot(3.375, 4)]


@pytest.fixture
def book(tmp_path):
    cells = {"A1": PAIR, "F1": '=k*C2-IF(F3="half", 0.5, 1)*C3', "F2": 1, "F3": "full", "H1": "=RELIAB_BETA(F1, A1:D3)"}
    return write(tmp_path / "b.xlsx", cells, {"k": "S!$F$2"})


def cases_file(book, content):
    path = book.with_name("cases.csv")
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def betas(book, content):
    return [found["error"] or found["values"][0][0] for found in results(book, "--cases", cases_file(book, content))]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN, CLEAN.encode("utf-8-sig"), CLEAN.encode("cp1252"), CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t").encode("utf-16"), CLEAN.encode("utf-16-be"), CLEAN.replace(",", ";"),
        CLEAN.replace(",", ";").replace(".", ","), "sep=;\n" + CLEAN.replace(",", ";"), CLEAN.replace(",", " , "),
        'member,R,k\nB1,"12,5",2\nPé 2,20,"1,125"\n', "Beams of level 2,,\n\n" + CLEAN.replace("\n", "\n,,\n"),
        "Beams; level 2\n" + CLEAN, "member,R (kN),k [-]\n,kN,-\nB1,12.5,2\nB2,20,1.125\n",
        "S!C2,F2,note\n12.5,2,first\n20,1.125,\n", ",R.mean,k\n0,12.5,2\n1,20,1.125\n",
    ],
    ids=lambda content: ascii(content)[:30],
)  # fmt: skip
def test_a_file_as_people_save_it(book, content):
    assert betas(book, content) == pytest.approx(BETAS)


def test_a_guessed_encoding_is_named(book):
    assert "Windows-1252" in command("run", book, "--cases", cases_file(book, CLEAN.encode("cp1252")))[2]


def test_one_column_with_decimal_commas(book):
    assert betas(book, "R\n12,5\n20\n") == pytest.approx([1.5, 3])


def test_a_workbook_of_cases_with_formulas_and_text(book):
    path = write(
        book.with_name("c.xlsx"), {"B1": "Members", "B3": [["id", "R", "F3"], [1, "=2*10", "full"], [2, 10, "half"]]}
    )
    found = results(book, "--cases", path, "--set", "S.sd=8")
    assert [(r["case"], r["values"][0][0]) for r in found] == [
        ("1", pytest.approx(15 / math.sqrt(73))),
        ("2", pytest.approx(1.5)),
    ]


@pytest.mark.parametrize(
    ("content", "mention"),
    [("member,R,kk\nB1,1,2\n", '"kk"'), ("R;k\n1,5;2.5\n", "mixes"), ("R,R.mean\n1,2\n", "two columns"),
     ("1,2\n3,4\n", "no header"),
     ("member,R\n", "no cases"), ("", "empty"), ("RR,k\n1,2\n", "did you mean R")],
)  # fmt: skip
def test_a_file_that_cannot_be_used_names_the_cause(book, content, mention):
    status, out, err = command("run", book, "--cases", cases_file(book, content))
    assert (status, out) == (2, "")
    assert mention in err


def test_a_bad_row_is_reported_in_its_place(book):
    found = betas(book, "member,R,R.sd\na,20,3\nb,abc,3\nc,,3\nd,20,-1\ne,20,3,5\nf,25,3\n")
    assert [found[0], found[5]] == pytest.approx([3, 4])
    assert all(
        text in error for text, error in zip(["row 3", "row 4", "negative", "decimal comma"], found[1:5], strict=True)
    )
    assert "thousands" in betas(book, "R;k\n4.000;1\n")[0]


def test_a_heading_that_is_a_variable_and_another_cell_is_refused(tmp_path):
    path = write(
        tmp_path / "b.xlsx",
        {"A1": [["C1", "normal", 3, 1], ["D1", "normal", 0, 1]], "H1": '=RELIAB_BETA("C1-D1", A1:D2)'},
    )
    assert "both a variable and the cell" in command("run", path, "--cases", cases_file(path, "D1\n5\n"))[2]


MANY = "R,k\n" + "".join(f"{10 + n},{1 + n / 100}\n" for n in range(60))
MANY_BETAS = [((10 + n) * (1 + n / 100) - 5) / math.hypot(3 * (1 + n / 100), 4) for n in range(60)]


def test_worker_processes_give_the_same_rows_in_order(book, monkeypatch):
    monkeypatch.setattr(runner, "_repays_processes", lambda *_: True)
    assert betas(book, MANY) == pytest.approx(MANY_BETAS)


def test_an_interrupt_keeps_the_finished_rows(book, monkeypatch):
    run_task, calls = runner.run_task, []

    def interrupted(task):
        if len(calls) == 2:
            raise KeyboardInterrupt
        calls.append(task)
        return run_task(task)

    monkeypatch.setattr(runner, "run_task", interrupted)
    monkeypatch.setattr(runner, "_repays_processes", lambda *_: False)
    assert command("run", book, "--cases", cases_file(book, MANY), "--out", book.with_name("out.csv"))[0] == 130
    rows = list(csv.DictReader(book.with_name("out.csv").read_text("utf-8-sig").splitlines()))
    assert [float(row["beta"]) for row in rows] == pytest.approx(MANY_BETAS[: sum(len(task.cases) for task in calls)])


def test_any_bytes_give_a_result_or_one_line(book):
    rng, statuses = random.Random(0), set()
    for _ in range(150):
        content = bytearray(CLEAN.encode())
        for _ in range(rng.randint(1, 4)):
            content.insert(rng.randrange(len(content)), rng.choice(b"\",;\t\n\r\0\xff.=!%[(' 1e-"))
        statuses.add(command("run", book, "--cases", cases_file(book, bytes(content)))[0])
    assert statuses == {0, 1, 2}
