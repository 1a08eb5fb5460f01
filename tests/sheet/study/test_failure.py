"""What counts as failure: utilisations and verdicts."""

import numpy as np
import pytest
from scipy import stats

import xlrel
from tests.books import area, ask, calculate, call_live, labelled
from xlrel import Lognormal, Normal, Problem
from xlrel.graph.program import Program

# R - S has beta 4, and Vr - V has 6.
TABLE = [
    ["name", "distribution", "mean", "sd", "cell"],
    ["R", "normal", 200, 20, "=A1"],
    ["S", "normal", 100, 15, "=A2"],
    ["Vr", "normal", 80, 3, "=A3"],
    ["V", "normal", 50, 4, "=A4"],
]
INPUTS = {"A1": [[200], [100], [80], [50]], "P1": TABLE}


def form(formula, options="", variables=2, function="RELIAB_FORM", **cells):
    return ask(f'={function}(B1,P1:T{1 + variables},,"{options}")', {**INPUTS, "B1": formula, **cells})


def clean_beta(answer):
    assert (answer.error, answer.warnings) == (None, ())
    return answer.beta


@pytest.mark.parametrize("function", ["RELIAB_FORM", "RELIAB_SORM", "RELIAB_CHECK", "RELIAB_BETA"])
def test_a_utilisation_fails_above(function):
    assert clean_beta(form("=A2/A1", "fails=Above, threshold=1", function=function)) == pytest.approx(4, abs=0.01)


def test_failing_above_reports_the_utilisation_itself():
    assert labelled(form("=A2/A1", "fails=above, threshold=1", function="RELIAB_FOSM"))["mean"] == pytest.approx(0.5)
    history = form("=A2/A1", "fails=above, threshold=1", function="RELIAB_HISTORY").rows
    assert (history[1][2], history[-1][2]) == pytest.approx((0.5, 1), abs=1e-3)
    drawn = form("=A2", "fails=above, threshold=1", function="RELIAB_SAMPLE").rows
    assert np.mean(drawn) == pytest.approx(100, abs=2)


def test_a_sample_of_utilisations_is_extrapolated_upwards():
    values = 0.7 + 0.1 * stats.norm.ppf(np.arange(1, 200) / 200)
    assert xlrel.extrapolate(values, threshold=1, fails="above").beta == pytest.approx(
        xlrel.extrapolate(1 - values).beta
    )


@pytest.mark.parametrize(
    "formula",
    [
        "=A2/A1",
        "=(A2+A4)/(A1+A3)",
        "=(1.35*40+1.5*A2)/A1+A4/A3/10",
        "=MAX(A2/A1,A4/A3)",
        "=ROUND(ABS(A2)/A1,2)",
        "=SQRT((A2/A1)^2+3*(A4/A3)^2)/2",
        "=A2/(A1*(1-A3/1000))",
        "=A2*(1-A3/1000)/A1",
        "=IF(A2>20,A2/A1,0.5*A2/A1)",
        "=100*A2/A1",
        "=A2*0.005",
    ],
)
def test_a_utilisation_read_as_a_margin_is_flagged(formula):
    answer = form(formula, variables=4)
    assert "fails=above" in " ".join([answer.error or "", *answer.warnings])


def test_a_flag_that_is_0_while_the_structure_holds_is_flagged():
    assert "fails=1" in form("=IF(A2>A1,1,0)").warnings[0]
    assert clean_beta(form("=IF(A2>A1,0,1)")) == pytest.approx(4, abs=1e-4)


def test_a_forgotten_threshold_is_flagged():
    assert "threshold=1" in form("=A1/A2").warnings[0]
    assert "threshold=1" in form("=A2/A1", "fails=above").warnings[0]


@pytest.mark.parametrize(
    "formula", ["=(A1-A2)/A1", "=A1/A2-1", "=1-A2/A1", "=LN(A1/A2)", "=(A1-A2)/25", "=(A1+-A2)/A1", "=A1*(1-A2/A1)/500"]
)
def test_a_proper_margin_is_not(formula):
    assert clean_beta(form(formula)) == pytest.approx(4, abs=1e-4)


def test_the_library_flags_a_utilisation_too():
    assert "fails=above" in xlrel.form(Problem("S/R", R=Normal(200, 20), S=Normal(100, 15))).status
    with pytest.raises(xlrel.AnalysisError, match="fails=above"):
        xlrel.form(Problem("S/R", R=Lognormal(200, 20), S=Lognormal(100, 15)))
    for text, settings in (("S/R", {"fails": "above", "threshold": 1}), ("S <= R", {"fails": False})):
        result = xlrel.form(Problem(text, R=Normal(200, 20), S=Normal(100, 15), **settings))
        assert (result.beta, result.status) == (pytest.approx(4), "ok")


@pytest.mark.parametrize(
    ("holds", "fails"),
    [
        ("OK", "NG"),
        ("O.K.", "N.G."),
        ("ok!", "Not OK"),
        ("Pass", "FAIL"),
        ("Hence safe", "unsafe"),
        ("ADEQUATE", "NOT ADEQUATE"),
        ("Adequate", "Inadequate"),
        ("✓", "✗"),
        ("<< OK", "<< No Good"),
    ],
)
def test_the_usual_words_need_no_option(holds, fails):
    assert clean_beta(form(f'=IF(A2>A1,"{fails}","{holds}")')) == pytest.approx(4, abs=1e-6)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ('=IF(A2<=A1,"erfüllt","verstärken")', "fails=Verstärken"),
        ("=A2<=A1", "fails=FALSE"),
        ("=NOT(A2/A1<1)", "fails=true"),
        ("=IF(A2>A1,1,0)", "fails=1"),
        ('=IF(A2>A1,"NG",A1-A2+1)', "fails=NG"),
        ('=IF(IF(A2>A1,">","<")=">","NG","OK")', ""),
        ('=IF(A2<A1,"OK",IF(A2>=A1,"NG"))', ""),
        ('=IF(A2>A1,"NG",IF(A2=A1,"NG","OK"))', ""),
        ('=LOOKUP(A2/A1,{-9,0.9,1},{"fine","near","over"})', "fails=over"),
        ('=CHOOSE(2+SIGN(A1-A2),"NG","NG","OK")', ""),
        ('=IF(MAX(0,A2-A1)>0,"NG","OK")', ""),
        ('=IF(MIN(A2/A1,1)<1,"OK","NG")', ""),
        ('=IFERROR(IF(A2/A1<=1,"OK","NG"),"NG")', ""),
        ('=IF(A2<=0,"OK",IF(A1/SQRT(A2)^2>=1,"OK","NG"))', ""),
        ('=IF(A1>=A2,"OK","NG")', "threshold=1"),
        ('="Bending "&IF(A2>A1,"fails","holds")', "fails=bending fails"),
    ],
)
def test_a_verdict_gives_the_beta_of_its_comparison(formula, options):
    assert clean_beta(form(formula, options)) == pytest.approx(4, abs=1e-5)


@pytest.mark.parametrize(
    ("formula", "beta"),
    [
        ('=IF(AND(A2<=A1,A4/A3<1),"Pass","FAIL")', 4),
        ('=IF(OR(A2<=A1,A4<=A3),"OK","NG")', np.hypot(4, 6)),
        ('=IF(A4>A3,"NG",IF(A2>A1,"NG","OK"))', 4),
        ('=IF(COUNTIF(C1:C2,"NG")>0,"NG","OK")', 4),
        ('=IF(COUNTIF(C1:C2,"OK")=2,"OK","NG")', 4),
        ('=IF((A2>A1)+(A4>A3)=0,"OK","NG")', 4),
        ('=IF(AND(C1="OK",C2="OK"),"OK","NG")', 4),
    ],
)
def test_verdicts_join(formula, beta):
    answer = form(formula, variables=4, C1='=IF(A2>A1,"NG","OK")', C2='=IF(A4>A3,"NG","OK")')
    assert clean_beta(answer) == pytest.approx(beta, abs=1e-5)


def test_where_a_verdict_is_an_error_it_is_not_safe():
    answer = form('=LOOKUP(A2/A1,{0.4,1},{"OK","NG"})', function="RELIAB_MC")
    assert answer.result.pf == pytest.approx(stats.norm.cdf(-20 / 17), rel=0.05)
    assert "undefined" in answer.warnings[0]


def test_a_rounded_ratio_passes_on_the_limit():
    """It fails from 1.05 on, and R·1.05 - S is normal."""
    answer = form('=IF(ROUND(A2/A1,1)<=1,"OK","NG")', function="RELIAB_CHECK")
    assert answer.beta == pytest.approx(110 / np.hypot(21, 15), abs=0.01)


@pytest.mark.parametrize(
    ("formula", "options", "mention"),
    [
        ("=A2<=A1", "", "fails=TRUE or fails=FALSE"),
        ('=IF(A2<=A1,"OK","Revise")', "", "fails=Revise"),
        ('=IF(A2<=A1,"Yes","No")', "", "fails="),
        ('=IF(A2<=A1,"OK","NG")', "fails=bad", 'never shows "bad"; it can show'),
        ("=A1-A2", "fails=NG", "is a number"),
        ("=A1-A2", "fails=abvoe", "did you mean above"),
        ("=A2/A1", "fails=1", "threshold=1"),
        ('=IF(A2>A1,"NG",IF(A2>0.9*A1,"NG - tight","OK"))', "fails=NG", "fails=NG|NG - tight"),
    ],
)
def test_what_is_unclear_shows_the_option(formula, options, mention):
    answer = form(formula, options)
    assert mention in " ".join([answer.error or "", *answer.warnings])


def test_a_system_mixes_verdicts_and_utilisations():
    cells = {"B1": '=IF(A2>A1,"redo","fine")', "B2": '=IF(A4>A3,"FAIL","pass")', "B3": "=A1/A2", **INPUTS}
    rows = labelled(ask('=RELIAB_SYSTEM(B1:B3,P1:T5,,"fails=redo, threshold=1, cov=0.1")', cells))
    assert [rows[f"mode_{n}"] for n in (1, 2, 3)] == pytest.approx([4, 6, 4], abs=1e-4)


def test_a_live_verdict_is_checked_against_what_it_shows():
    def status(shown):
        table = [[(entry, row[2]) if str(entry).startswith("=") else entry for entry in row] for row in TABLE[:3]]
        cells = {**INPUTS, "P1": table, "B1": ('=IF(A2>A1,"NG","OK")', shown)}
        return call_live("RELIAB_FORM", [area("B1"), area("P1:T3")], cells)[2][1]

    assert status("OK") == "ok"
    assert 'shows "NG", but its formula gives "OK"' in status("NG")


def random_condition(rng, depth):
    if not depth:
        a, b = rng.choice(["A1", "2*A2", "2.5*A3", "4*A4", "ROUND(A1,-1)", "MIN(2*A2,200)", "200"], 2, replace=False)
        return f"({a}{rng.choice(['<', '<=', '>', '>=', '=', '<>'], p=[0.2] * 4 + [0.1] * 2)}{b})"
    a, b, c = (random_condition(rng, depth - 1) for _ in range(3))
    forms = [f"AND({a},{b})", f"OR({a},{b},{c})", f"NOT({a})", f"XOR({a},{b})", f"IF({a},{b},{c})", f"({a}+{b}+{c}>=2)"]
    return rng.choice(forms)


def test_the_margin_of_a_random_verdict_is_negative_just_where_the_sheet_shows_failure():
    rng, compared = np.random.default_rng(3), 0
    for _ in range(40):
        formula = f'=IF({random_condition(rng, 2)},"OK","NG")'
        if (study := form(formula, "samples=2, warnings=allow", 4, "RELIAB_MC").study) is None:
            continue
        points = {row[0]: rng.normal(row[2], row[3], 25) for row in TABLE[1:]}
        (margins,) = Program([study.problem.margin]).values(points, 25)
        shown = [calculate(formula, {"A1": [[float(x[i])] for x in points.values()]}) for i in range(25)]
        assert ["NG" if margin <= 0 else "OK" for margin in margins] == shown, formula
        compared += 1
    assert compared > 30
