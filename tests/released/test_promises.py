"""Each folder here holds what one release gave its users. Its files are never edited; a release may add a folder."""

import copy
import csv
import dataclasses
import json
import pickle
import shutil
from pathlib import Path

import openpyxl
import pytest

import xlrel
from tests.books import ask, command
from tests.released import surface
from xlrel.batch.headless import Headless
from xlrel.formula.values import ErrorValue

HERE = Path(__file__).parent
STORED = {path.parent.name: json.loads(path.read_text("utf-8")) for path in HERE.glob("*/surface.json")}
each_release = pytest.mark.parametrize("release", STORED)
# They count the work done, or put a simulation into words.
FREE_ROWS = ("iterations", "evaluations", "verdict", "cov", "samples", "failures")
# Results that were wrong. The extrapolation's interval left out the doubt about the tail.
CORRECTED = {"RELIAB_EXTRAPOLATE": ("pf_low", "pf_high", "beta_low", "beta_high")}
ADAPTIVE = ("RELIAB_CHECK", "RELIAB_SYSTEM", "RELIAB_MC", "RELIAB_GIVEN", "RELIAB_LIFE", "method=")


@each_release
def test_python_names_keep_their_signatures(release):
    now = surface.python_names()
    for name, old in STORED[release]["python_names"].items():
        new = now[name]
        assert set(old["bases"]) <= set(new["bases"]), name
        assert [p for p in old["parameters"] if p not in new["parameters"]] == [], name
        before, after = ([p for p in each["parameters"] if "POSITIONAL" in p[1]] for each in (old, new))
        assert after[: len(before)] == before, name
        added = [p for p in new["parameters"] if p not in old["parameters"]]
        assert all(default is not None or kind.startswith("VAR") for _, kind, default in added), name


@each_release
@pytest.mark.parametrize("part", [surface.python_objects, surface.excel_functions, surface.flags, surface.json_keys])
def test_attributes_flags_and_json_keys_remain(release, part):
    now = part()
    assert {name: set(old) - set(now[name]) for name, old in STORED[release][part.__name__].items()} == dict.fromkeys(
        STORED[release][part.__name__], set()
    )


@each_release
def test_worksheet_functions_keep_their_arguments(release):
    now = surface.worksheet_functions()
    for name, old in STORED[release]["worksheet_functions"].items():
        assert now[name][: len(old)] == old
        assert all(optional for _, optional, _ in now[name][len(old) :])
        assert any(call.startswith(f"={name}(") for call in STORED[release]["tables"])


def differences(formula, old, new, free_rows=FREE_ROWS):
    """Every label must be in its place, and every number the same but for sampling error."""
    is_sampled = any(word in formula for word in ADAPTIVE)
    is_own_history = "RELIAB_HISTORY" in formula and "solver=" not in formula
    free_rows = () if "RELIAB_STATS" in formula else free_rows
    free_rows += tuple(label for name, labels in CORRECTED.items() if name in formula for label in labels)
    found = []
    for r, row in enumerate(old[:1] if is_own_history else old):
        for c, before in enumerate(row):
            now = new[r][c] if r < len(new) and c < len(new[r]) else ""
            if before == "" or (c and row[0] in free_rows):
                continue
            if type(before) is float:
                # A history ends in rounding noise, and a mode's share of a system's failures can be next to 0.
                floor = 1e-7 if "RELIAB_HISTORY" in formula else 0.02 if is_sampled and c == 3 else 0
                same = now == pytest.approx(before, rel=0.1 if is_sampled else 1e-4, abs=floor)
            else:  # a warning's words may improve
                same = str(now) == before or all(str(text).startswith("warning:") for text in (before, now))
            if not same:
                found.append((formula, r, c, before, now))
    return found


@each_release
def test_calls_give_the_same_tables(release):
    tables = STORED[release]["tables"]
    assert [found for call, old in tables.items() for found in differences(call, old, surface.table_of(call))] == []


def test_the_comparison_sees_a_moved_row_a_changed_number_and_a_new_warning():
    old = [["beta", 3.0], ["pf", 0.00135], ["status", "ok"]]
    assert differences("", old, [*old, ["more", 1.0]]) == []
    for new in (old[::-1], old[:2], [["beta", 3.01], *old[1:]], [*old[:2], ["status", "warning: new"]]):
        assert differences("", old, new)
    assert differences("", [["status", "warning: old"]], [["status", "ok"]])


@pytest.mark.parametrize(
    "path",
    [path for path in sorted(HERE.glob("*/*.xlsx")) if path.stem != "results"],
    ids=lambda path: f"{path.parent.name}/{path.stem}",
)
def test_released_templates_give_their_stored_results(path):
    headless = Headless(path)
    (records,) = headless.run([headless.book.unchanged])
    assert records
    for formula, record in zip(headless.formulas, records, strict=True):
        area = formula.area
        stored = [[headless.file.shown(area.cell(r, c)) for c in range(area.width)] for r in range(area.height)]
        assert not record.error
        assert not any(type(value) is ErrorValue for row in stored for value in row)
        # The frame's two columns tie for governing.
        assert differences(formula.text, stored, record.values, (*FREE_ROWS, "governing")) == []


def result_rows():
    with Path("results.csv").open(encoding="utf-8-sig", newline="") as file:
        return [[float(text) if text[:1].isdigit() else text for text in row] for row in csv.reader(file)]


@each_release
def test_a_released_cases_file_gives_its_result_file(release, tmp_path, monkeypatch):
    for name in ("shear-beam.xlsx", "cases.csv", "results.csv", "results.xlsx"):
        shutil.copy(HERE / release / name, tmp_path)
    monkeypatch.chdir(tmp_path)

    def sheets():
        book = openpyxl.load_workbook("results.xlsx")
        return {sheet.title: [[as_stored(value) for value in row] for row in sheet.values] for sheet in book}

    def as_stored(value):
        return "" if value is None else float(value) if type(value) is int else value

    old, old_sheets = result_rows(), sheets()
    for name in ("results.csv", "results.xlsx"):
        assert command("run", "shear-beam.xlsx", "--cases", "cases.csv", "--out", name)[0] == 0
    assert differences("", old, result_rows()) == []
    for title, new in sheets().items():
        assert differences("", old_sheets.pop(title, []), new) == []
    assert old_sheets == {}


@pytest.mark.parametrize("folder", sorted(HERE.glob("*/variables")), ids=lambda folder: folder.parent.name)
def test_a_released_variables_file_gives_its_result_file(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(folder, tmp_path / "copy"))
    old = result_rows()
    assert (
        command("run", "beam.xlsx", "--margin", "B11", "--variables", "variables.csv", "--out", "results.csv")[0] == 0
    )
    new = result_rows()
    assert differences("", old[:2], new) == []
    assert differences("RELIAB_CHECK", old, new) == []


@pytest.mark.parametrize("release", [path.parent.name for path in HERE.glob("*/spellings.json")])
def test_headings_and_distributions_keep_their_spellings(release):
    spellings = json.loads((HERE / release / "spellings.json").read_text("utf-8"))
    row = {"name": "R", "distribution": "normal", "mean": 10, "sd": 2, "cov": 0.2, "nominal": 8, "bias": 1.25}
    row |= {"min": 1, "max": 13, "value": 10}
    needs = {"cov": ("mean",), "nominal": ("bias", "sd"), "bias": ("nominal", "sd")}

    def read(table):
        answer = ask('=RELIAB_FORM("R-4",A1:F2)', {"A1": table})
        return answer.error, answer.warnings, answer.study and answer.study.problem.variables["R"]

    for role, words in spellings["headings"].items():
        roles = list(dict.fromkeys(["name", "distribution", *needs.get(role, ("mean", "sd")), role]))
        usual, *others = (
            read([[word if each == role else each for each in roles], [row[each] for each in roles]])
            for word in [role, *words]
        )
        assert usual[:2] == (None, ())
        assert [word for word, other in zip(words, others, strict=True) if other != usual] == []
    for label, words in spellings["distributions"].items():
        bounds = {"uniform": [None, 3, 17], "triangular": [None, 3, 17], "beta": [2, 3, 17], "constant": []}
        given = ["name", "distribution", "mean", "sd", "min", "max"]
        tables = ([given, ["R", word, 10, *bounds.get(label, [2])], ["S", "normal", 4, 1]] for word in words)
        studies = [ask('=RELIAB_FOSM("R-S",A1:F3)', {"A1": table}).study for table in tables]
        assert {study.problem.variables["R"].label for study in studies} == {label}


def test_problems_and_results_can_be_copied_and_pickled():
    problem = xlrel.Problem("R-S", R=xlrel.Normal(10, 3), S=xlrel.Normal(5, 4))
    assert copy.deepcopy(problem).variables == problem.variables
    assert dataclasses.asdict(xlrel.form(problem))["beta"] == pytest.approx(1)
    for result in (xlrel.form(problem), xlrel.sorm(problem), xlrel.check(problem), *xlrel.sweep(problem, "R", [9])):
        assert pickle.loads(pickle.dumps(result)).beta == result.beta
