"""The manual's commands work, and print what it shows."""

import re
import shutil
from pathlib import Path

import openpyxl
import pytest

from tests.books import command, results
from tests.manual.commands import commands_in, parse, rule_for, run, words_of
from tests.manual.pages import PAGES, ROOT, fenced, prose, shows, spans, stated

SIMULATED = re.compile(r"lowest beta ([\d.]+)(: .* RELIAB_CHECK)")
SAMPLING_ERROR = 0.01  # in beta: the check's draws are not the same on every installation


@pytest.fixture(autouse=True)
def examples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "docs/examples", tmp_path / "examples"))


def is_same(shown, printed):
    if (one := SIMULATED.fullmatch(shown)) and (other := SIMULATED.fullmatch(printed)):
        return one[2] == other[2] and abs(float(one[1]) - float(other[1])) < SAMPLING_ERROR
    return shown == printed


@pytest.mark.parametrize("page", [page for page in PAGES if fenced(page, "console")])
def test_commands_print_the_lines_shown_in_their_order(page):
    for step in re.split(r"^\$ ", fenced(page, "console"), flags=re.MULTILINE)[1:]:
        line, shown = step.split("\n", 1)
        program, *args = words_of(line)
        if program == "cat":
            assert not Path(args[0]).exists() or Path(args[0]).read_text("utf-8") == shown
            Path(args[0]).write_text(shown, encoding="utf-8")
            continue
        assert rule_for(line).check is run, line
        status, out, err = command(*args)
        assert status == (" is below " in shown), err
        printed = iter((out + err).splitlines())
        for expected in shown.splitlines():
            assert any(is_same(expected, found) for found in printed), f"{expected}\nis not in\n{out}{err}"
        assert all(Path(name).stat().st_size for name in re.findall(r"--(?:out|report) (\S+)", line))


@pytest.mark.parametrize("page", [page for page in PAGES if fenced(page, "sh", "bat")])
def test_commands_shown_without_output(page):
    shutil.copytree(ROOT / "workbooks", "workbooks", ignore=shutil.ignore_patterns("*.py", "layout", "__pycache__"))
    for line in commands_in(fenced(page, "sh", "bat")):
        if check := rule_for(line).check:
            check(words_of(line))


@pytest.mark.parametrize("page", PAGES)
def test_commands_in_the_text_and_in_tables_are_accepted(page):
    for line in set(spans(prose(page))):
        if re.fullmatch(r"xlrel \w+", line):  # only a command's name
            assert command(line.split()[1], "--help")[0] == 0, line
        elif re.match(r"(xlrel|py|pip|pipx|sudo|pytest|python -m workbooks) ", line):
            assert (rule := rule_for(line)), line
            if check := parse if rule.check is run else rule.check:
                check(words_of(line))


@pytest.mark.parametrize("page", ["tutorials/command-line.md", "how-to/report.md", "reference/command-line.md"])
def test_flags_exist(page):
    helps = " ".join(command(name, "--help")[1] for name in ("run", "inputs", "verify"))
    assert set(re.findall(r"`(--[\w-]+)", prose(page))) <= set(re.findall(r"--[\w-]+", helps))


def test_the_function_lists_the_same_inputs_as_the_command():
    (formula,) = stated("reference/command-line.md", "In a sheet, `{}` gives the same table")
    book = openpyxl.load_workbook("beam.xlsx")
    book.active["H1"] = formula
    book.save("listed.xlsx")
    lines = fenced("tutorials/command-line.md", "console").splitlines()
    shown = [re.split(" {2,}", line) for line in lines if line.startswith("Beam!")]
    for row, (cell, label, *rest) in zip(results("listed.xlsx")[0]["values"][1:], shown, strict=True):
        assert (row[0].removeprefix("Beam!"), row[1]) == (cell.removeprefix("Beam!"), label)
        assert shows(row[4], [text for text in rest if text[-1].isdigit() and " " not in text][-1])


def test_a_model_uncertainty_that_the_sheet_lacks_lowers_beta():
    row, flag = stated("reference/command-line.md", "a row with no cell, such as `{}`, and `{}`")
    Path("more.csv").write_text(f"{Path('variables.csv').read_text('utf-8')}{row}\n", encoding="utf-8")
    without = results("beam.xlsx", "--margin", "B11", "--variables", "variables.csv")[0]
    found = results("beam.xlsx", *words_of(flag), "--variables", "more.csv")[0]
    assert not found["warnings"]
    assert 0 < without["values"][0][1] - found["values"][0][1] < 0.2
