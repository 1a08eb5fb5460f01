"""Each folder here holds what one release gave its users. Its files are never edited; a release may add a folder."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from tests.books import command
from tests.released import surface
from xlrel.batch.headless import Headless
from xlrel.formula.values import ErrorValue

HERE = Path(__file__).parent
STORED = {path.parent.name: json.loads(path.read_text("utf-8")) for path in HERE.glob("*/surface.json")}
each_release = pytest.mark.parametrize("release", STORED)
# They count the work done, break a tie, or put a simulation into words.
FREE_ROWS = ("iterations", "evaluations", "governing", "verdict", "cov", "samples", "failures")
ADAPTIVE = ("RELIAB_CHECK", "RELIAB_SYSTEM", "RELIAB_MC", "method=")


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
@pytest.mark.parametrize("part", [surface.python_objects, surface.flags, surface.json_keys])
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


def differences(formula, old, new):
    """Every label must be in its place, and every number the same but for sampling error."""
    is_sampled = any(word in formula for word in ADAPTIVE)
    is_own_history = "RELIAB_HISTORY" in formula and "solver=" not in formula
    found = []
    for r, row in enumerate(old[:1] if is_own_history else old):
        for c, before in enumerate(row):
            now = new[r][c] if r < len(new) and c < len(new[r]) else ""
            if before == "" or (c and row[0] in FREE_ROWS and "RELIAB_STATS" not in formula):
                continue
            if type(before) is float:
                # A history ends in rounding noise, and a mode's share of a system's failures can be next to 0.
                floor = 1e-7 if "RELIAB_HISTORY" in formula else 0.02 if is_sampled and c == 3 else 0
                same = now == pytest.approx(before, rel=0.1 if is_sampled else 1e-4, abs=floor)
            else:  # a warning's words may improve, and a needless one may go
                same = str(now) == before or (before.startswith("warning:") and str(now).startswith(("warning:", "ok")))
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
        assert differences(formula.text, stored, record.values) == []


@each_release
def test_a_released_cases_file_gives_its_result_file(release, tmp_path, monkeypatch):
    for name in ("shear-beam.xlsx", "cases.csv", "results.csv", "results.xlsx"):
        shutil.copy(HERE / release / name, tmp_path)
    monkeypatch.chdir(tmp_path)

    def rows():
        with Path("results.csv").open(encoding="utf-8-sig", newline="") as file:
            return [[float(text) if text[:1].isdigit() else text for text in row] for row in csv.reader(file)]

    old = rows()
    for name in ("results.csv", "results.xlsx"):
        assert command("run", "shear-beam.xlsx", "--cases", "cases.csv", "--out", name)[0] == 0
    assert differences("", old, rows()) == []
