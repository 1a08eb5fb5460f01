"""An input that makes a template's own working meaningless is named on the sheet."""

import openpyxl
import pytest

from tests.templates.stored import Sheet
from xlrel.cli import main
from xlrel.files.templates import template_path


def message(template, name, usual, changes):
    sheet = Sheet(template, name)
    return sheet.changed({sheet.cell(label): value for label, value in changes.items()}).value(sheet.labels(usual)[0])


@pytest.mark.parametrize("target", [None, "3.8 or so"])
def test_the_starter_makes_no_decision_without_a_target(target):
    assert message("starter", "Problem", "meets the target", {"Target reliability index": target}) == "type a target β"


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"Radius": 5.0}, "This circle is no slip"),
        ({"Centre, upwards; at least H": 8.0}, "This circle is no slip"),
        ({"Centre, upwards; at least H": 10.0, "Radius": 60.0}, "The circle leaves the ground too steeply"),
        ({"Trial value, from Goal Seek": 0.0}, "The working has an error"),
        ({"Effective cohesion": 20.0}, "The working and its outcome at the means are out of date"),
    ],
)
def test_the_slope_says_what_is_wrong_with_its_working(changes, expected):
    assert message("slope", "Slope", "The trial value is up to date.", changes).startswith(expected)


def test_the_girder_notices_a_span_that_is_changed_alone():
    usual = "The loads' positions fit the span."
    assert message("floor-girder", "Girder", usual, {"L": 10.0}).startswith("The lengths do not fit")
    thirds = {"L": 10.0, "La": 10.0, "a1": 3.33, "b1": 6.66, "a2": 6.67, "b2": 3.33}
    assert message("floor-girder", "Girder", usual, thirds) == usual


def test_the_mathcad_beam_says_when_no_trial_fails():
    found = message("mathcad-beam", "Beam", "Both methods have a result.", {"W_t := ": 4000.0})
    assert found.startswith("The trials give no β")


def test_the_starter_makes_no_decision_without_a_span():
    assert message("starter", "Problem", "meets the target", {"Span": None}) == "see the message"


def test_the_starters_options_reach_its_analyses():
    sheet = Sheet("starter", "Problem")
    options = sheet.labels("Options, such as threshold=1 for a safety factor")[0]._replace(column=5)
    at_the_means = sheet.changed({options: f"threshold={sheet.number('Margin; fails at ≤ 0')}"})
    assert abs(at_the_means.number("form_beta")) < 0.2


def test_a_solver_model_that_is_a_little_out_of_date_is_not_taken_for_goal_seek(tmp_path, capsys):
    sheet, book = Sheet("shear-beam", "Beam"), openpyxl.load_workbook(template_path("shear-beam"))
    book["Beam"][sheet.cells("d")[1].address] = 2.625
    book.save(tmp_path / "edited.xlsx")
    assert main(["run", str(tmp_path / "edited.xlsx"), "--min-beta", "4"]) == 0
    assert "warning" not in capsys.readouterr().out
