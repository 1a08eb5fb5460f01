"""The stored results against figures computed with SciPy and OpenTURNS from the papers' inputs."""

import numpy as np
import openpyxl
import pytest
from pytest import approx

import xlrel
from tests.templates.stored import Sheet
from xlrel.cli import main
from xlrel.files.templates import template_path


def test_the_shear_beam_prints_the_papers_result(capsys):
    assert main(["run", str(template_path("shear-beam"))]) == 0
    rows = {words[0]: words[1:] for words in map(str.split, capsys.readouterr().out.splitlines()) if words}
    assert rows["beta"] == ["4.7941"]
    assert [rows[name][2] for name in ("fs", "d", "Q")] == ["-0.742", "-0.234", "0.629"]


def test_the_shear_beam_with_a_web_that_follows_the_depth(tmp_path, capsys):
    sheet, book = Sheet("shear-beam", "Beam"), openpyxl.load_workbook(template_path("shear-beam"))
    book["Beam"][sheet.cell("Web thickness").address] = f"={sheet.cell('d').address}/40"
    book.save(tmp_path / "edited.xlsx")
    assert main(["run", str(tmp_path / "edited.xlsx")]) == 0
    assert "4.4252" in capsys.readouterr().out


def test_the_starter_agrees_with_the_same_problem_in_python():
    problem = xlrel.Problem(
        "fy*Z/1000 - (G + Q)*7.5^2/8",
        fy=xlrel.Lognormal(390, cov=0.07),
        Z=xlrel.Normal(1020, cov=0.04),
        G=xlrel.Normal(15, cov=0.1),
        Q=xlrel.Gumbel(10, cov=0.25),
        correlation={("G", "Q"): 0.3},
    )
    sheet = Sheet("starter", "Problem")
    assert sheet.number("form_beta") == approx(xlrel.form(problem).beta, abs=1e-5)
    assert sheet.labels("meets the target")


def test_the_starter_takes_a_cleared_correlation_and_judges_a_harder_target():
    sheet = Sheet("starter", "Problem")
    rho = sheet.cell("Q", 1)
    cleared = sheet.changed({rho._replace(column=column): None for column in (1, 2, 3)})
    assert cleared.number("form_beta") > sheet.number("form_beta") + 0.05
    verdict = sheet.labels("meets the target")[0]
    assert sheet.changed({sheet.cell("Target reliability index"): 5.0}).value(verdict) == "below the target"


def test_the_mathcad_beam():
    sheet = Sheet("mathcad-beam", "Beam")
    assert sheet.named("trials") == 10**6
    assert sheet.named("P_f") == approx(0.149, abs=0.002)
    assert sheet.named("beta_target") == approx(3.209, abs=0.001)
    assert sheet.computed("β of the printed probability") == approx(3.998, abs=0.001)
    assert sheet.named("M_Rd") == approx(400 * 917 / 1480 * 0.405 / 1.1)
    assert [sheet.named(name) for name in ("holes_ok", "code_check", "target_met")] == ["no", "pass", "no"]
    stronger = sheet.changed({sheet.cell("W_t := "): sheet.named("W_needed")})
    assert stronger.named("beta_form") == approx(3.209, abs=0.001)


@pytest.mark.parametrize(
    ("index", "name", "beta", "pf"),
    [(0, "Bar", 1.6043, 0.05954), (1, "Column", 2.5845, 0.006265), (2, "Beam", 2.2562, 0.01282)],
)
def test_a_steel_component(index, name, beta, pf):
    assert Sheet("steel-components", "Summary").computed("β by FORM", index) == approx(beta, abs=1e-4)
    sheet = Sheet("steel-components", name)
    assert sheet.number("pf", 1) == approx(pf, rel=0.05)
    assert [sheet.computed(solver) for solver in ("HL-RF", "Gradient", "MHL-RF")] == approx([beta] * 3, abs=1e-4)
    load = {"Bar": "q", "Column": "P", "Beam": "W"}[name]
    redesigned = sheet.changed({sheet.cell(load): sheet.number("The mean that gives the target β")})
    assert redesigned.number("beta") == approx(3, abs=1e-4)


def test_the_connection():
    sheet = Sheet("steel-components", "Summary")
    by_form = [sheet.computed(f"β of g{mode} by FORM") for mode in (1, 2, 3, 4)]
    assert by_form == approx([3.3438, 3.1445, 9.5767, 4.3702], abs=1e-4)
    simulated = [sheet.computed(f"β of g{mode} by simulation") for mode in (1, 2, 4)]
    assert simulated == approx([3.288, 3.106, 4.338], abs=0.01)
    assert Sheet("steel-components", "Connection").number("pf") == approx(0.001394, rel=0.05)


def test_a_summary_shows_that_a_sheet_has_failed():
    summary, connection = (Sheet("steel-components", name) for name in ("Summary", "Connection"))
    broken = summary.changed({connection.cells("Ab")[1]: -1.0})
    assert broken.value(summary.labels("No warnings on the sheet Connection.")[0]).startswith(
        "See the warning or error"
    )
    assert type(broken.computed("β of g1 by FORM")) is not float


@pytest.mark.parametrize(
    ("case", "cov", "pf", "beta"),
    [
        ("Deflection, dimensions", 0.071, 0.0109, 2.322),
        ("Deflection, loads", 0.147, 0.0703, 1.417),
        ("Moment, dimensions", 0.0073, 0, 15.35),
        ("Moment, loads", 0.090, 0, 7.875),
    ],
)
def test_a_scenario_of_the_floor_girder(case, cov, pf, beta):
    sheet = Sheet("floor-girder", "Girder")
    assert sheet.computed(f"{case}: CoV") == approx(cov, rel=0.04)
    assert sheet.computed(f"{case}: Pf, counted") == approx(pf, abs=4 * np.sqrt(pf / 2_000))
    assert sheet.computed(f"{case}: Pf, sampled") == approx(pf, rel=0.04, abs=1e-12)
    assert sheet.computed(f"{case}: β, eq. 10") == approx(beta, rel=0.04)


def test_the_rest_of_the_floor_girder():
    sheet = Sheet("floor-girder", "Girder")
    assert sheet.computed("Deflection, dimensions: Pf with one span") == approx(0.0411, abs=0.001)
    assert sheet.computed("Mid-span deflection (mm)") == approx(31.7, abs=0.05)
    assert sheet.number("Moment capacity, eq. 6") == approx(1303, abs=0.5)
    assert sheet.computed("Moment of inertia: CoV") == approx(0.035, abs=0.003)
    assert Sheet("floor-girder", "Section").number("Nominal moment of inertia") == approx(78670, rel=0.02)


def test_the_portal_frames_reproducible_figures():
    sheet = Sheet("portal-frame", "Summary")
    assert sheet.computed("System Pf from its printed members") == approx(8.836e-5, rel=1e-4)
    assert sheet.computed("Its β") == approx(3.75, abs=0.005)
    assert sheet.computed("β of the deflection's printed Pf, 0.9944") == approx(-2.54, abs=0.005)
    covs = [sheet.computed("    first-order", index) for index in range(5)]
    assert covs == approx([0.047, 0.048, 0.052, 0.048, 0.043], abs=0.004)
